#include "rigscope/fusion/score.hpp"

#include <algorithm>
#include <tuple>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope {
namespace {

/// Between two points, on a parabola that their velocities bend.
TrackPoint point_at(const std::vector<TrackPoint>& points, double time) {
  const auto after =
      std::ranges::lower_bound(points.begin() + 1, points.end() - 1, time, {}, &TrackPoint::time);
  const TrackPoint& a = after[-1];
  const TrackPoint& b = *after;
  const double dt = b.time - a.time;
  const double s = (time - a.time) / dt;
  TrackPoint point = s < 0.5 ? a : b;
  point.position =
      a.position + s * (b.position - a.position) + s * (1 - s) * dt / 2 * (a.velocity - b.velocity);
  point.orientation = a.orientation.slerp(s, b.orientation);
  return point;
}

bool was_used(const std::vector<Innovation>& innovations, double time) {
  using fusion::same_time;
  const auto next = std::ranges::lower_bound(innovations, time - same_time, {}, &Innovation::time);
  return next != innovations.end() && next->time < time + same_time;
}

Score score_fixes(const FilterRun& run, const std::vector<Fix>& fixes, const Vector3& factors,
                  const PoseConvention& convention) {
  Score score;
  std::vector<double> distances;
  std::vector<double> valid_distances;
  std::vector<double> angles;
  for (const Fix& given : fixes) {
    const Fix fix = convention.to_ours(given);
    const TrackPoint point = point_at(run.points, fix.time);
    if (!point.has_pose() || !fix.position.allFinite()) continue;
    const Vector3 error = point.position - fix.position.cwiseProduct(factors);
    score.errors.push_back({fix.time, error, point.position_sd});
    score.coverage += (error.array().abs() <= z95 * point.position_sd.array()).count();
    distances.push_back(error.norm());
    if (point.valid) valid_distances.push_back(error.norm());
    if (fix.orientation) angles.push_back(point.orientation.angularDistance(*fix.orientation));
  }
  const Moments spread = moments(distances);
  score.samples = distances.size();
  score.coverage /= 3.0 * score.samples;
  score.position_rms = root_mean_square(distances);
  score.position_variance = square(spread.sd);
  score.position_max = spread.max;
  score.angle_rms = root_mean_square(angles);
  score.valid_position_rms = root_mean_square(valid_distances);
  return score;
}

}  // namespace

Score score_run(const FilterRun& run, const OpticalTrack& reference, const Mounting& mounting) {
  const std::vector<Fix> within =
      run.points.size() < 2 || run.innovations.empty()
          ? std::vector<Fix>()
          : thin_fixes(reference.fixes, 0, run.innovations.front().time, run.points.back().time);
  std::vector<Fix> scored = within;
  std::erase_if(scored, [&run](const Fix& fix) { return was_used(run.innovations, fix.time); });
  if (scored.empty()) scored = within;
  const Vector3 signs = mounting.optical_factors.cwiseSign();
  const std::optional<Unit> unit = find_unit(reference.unit);
  // The reference may share the faults of the fixes' file, or be free of them.
  std::vector<Vector3> factors{mounting.optical_factors, Vector3::Constant(unit ? unit->to_si : 1)};
  if (unit) factors.emplace_back(unit->to_si * signs);
  std::vector<PoseConvention> conventions{mounting.convention};
  if (mounting.convention != PoseConvention{}) conventions.emplace_back();
  factors.erase(std::unique(factors.begin(), factors.end()), factors.end());
  Score score;
  for (const Vector3& factor : factors) {
    for (const PoseConvention& convention : conventions) {
      Score trial = score_fixes(run, scored, factor, convention);
      if (score.samples == 0 || std::tie(trial.position_rms, trial.angle_rms) <
                                    std::tie(score.position_rms, score.angle_rms))
        score = std::move(trial);
    }
  }
  if (score.samples == 0) {
    throw InputError(reference.source +
                     ": no sample falls within the trajectory; it must be on the optical clock");
  }
  score.withheld_only = scored.size() < within.size();
  return score;
}

}  // namespace rigscope
