#include "rigscope/camera/solve/outlier_rejection.hpp"

#include <algorithm>
#include <utility>

#include "rigscope/camera/solve/board_dents.hpp"
#include "rigscope/camera/start/single_camera.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

/// The median length of a two-dimensional normal error, in deviations: √(2 ln 2).
constexpr double median_distance_per_sd = 1.1774;
/// No detector is better than this; it keeps exact simulated corners from being split hairs over.
constexpr double least_noise_px = 0.005;

/// Gives a view a board of its own if others share its frame, and otherwise rejects it.
void set_aside(Bundle& bundle, ViewFit& view) {
  view.kept = std::ranges::count_if(bundle.views, [&](const ViewFit& other) {
                return other.kept && other.frame == view.frame;
              }) > 1;
  if (!view.kept) return;
  const Pose pose = *bundle.world_from_board[view.frame];
  bundle.detached_from.push_back(std::exchange(view.frame, bundle.world_from_board.size()));
  bundle.world_from_board.emplace_back(pose);
  view.detached = true;
  for (CornerFit& corner : view.corners) corner.kept = true;
}

double median_distance(const ViewFit& view) {
  std::vector<double> distances;
  for (const CornerFit& corner : view.corners) distances.push_back(corner.residual.norm());
  return median(std::move(distances));
}

/// Each camera's noise on one axis, from the corners within `sigmas` of it. It is found from
/// below, starting at the median, so that gross errors cannot hide one another.
std::vector<double> estimate_noise(const Bundle& bundle, double sigmas) {
  std::vector<std::vector<double>> distances(bundle.cameras.size());
  for (const ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (const CornerFit& c : view.corners) distances[view.camera].push_back(c.residual.norm());
  }
  std::vector<double> noise;
  for (const std::vector<double>& own : distances) {
    double sd = own.empty() ? 1 : std::max(median(own) / median_distance_per_sd, least_noise_px);
    for (int iteration = 0; iteration < 5 && !own.empty(); ++iteration) {
      double sum = 0;
      double count = 0;
      for (const double distance : own) {
        if (sigmas > 0 && distance > std::max(sigmas * sd, harmless_px)) continue;
        sum += square(distance);
        ++count;
      }
      sd = std::max(std::sqrt(sum / count / 2), least_noise_px);
    }
    noise.push_back(sd);
  }
  return noise;
}

/// Sets aside the worst view of each frame in which most of some view's corners are outliers. One
/// at a time, since a wrong view drags the board away from the right ones too.
bool reject_views(Bundle& bundle, double sigmas) {
  std::vector<std::pair<double, ViewFit*>> worst(bundle.world_from_board.size(), {1, nullptr});
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    const double excess =
        median_distance(view) / std::max(sigmas * bundle.noise_px[view.camera], harmless_px / 2);
    if (excess > worst[view.frame].first) worst[view.frame] = {excess, &view};
  }
  bool any = false;
  for (const auto& [excess, view] : worst) {
    if (view == nullptr) continue;
    set_aside(bundle, *view);
    any = true;
  }
  return any;
}

/// Judges every corner afresh, and returns how many verdicts changed.
std::size_t reject_corners(Bundle& bundle, double sigmas) {
  std::size_t changes = 0;
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (CornerFit& corner : view.corners) {
      const bool kept = corner.residual.norm() <=
                        std::max(sigmas * bundle.noise_px[view.camera], corner.slack_px);
      changes += std::exchange(corner.kept, kept) != kept ? 1 : 0;
    }
    view.kept = std::ranges::count(view.corners, true, &CornerFit::kept) >= 5;
  }
  return changes;
}

}  // namespace

void adjust_without_outliers(Bundle& bundle, double sigmas, bool fit_dents) {
  constexpr int most_rounds = 10;
  constexpr int learning_rounds = 2;
  const double rough_px = rough_fit_softness_px(bundle.cameras.front().lens);
  bundle.noise_px = estimate_noise(bundle, sigmas);
  for (int round = 0; sigmas > 0 && round < most_rounds && reject_views(bundle, sigmas); ++round) {
    adjust(bundle, {.soft_px = rough_px, .tolerance = 1e-3});
    bundle.noise_px = estimate_noise(bundle, sigmas);
  }
  const auto soft_px = [&] { return sigmas * median(bundle.noise_px); };
  if (fit_dents) allow_dents(bundle);
  if (bundle.dents.size() == 0) adjust(bundle, {.soft_px = soft_px(), .tolerance = 1e-4});
  for (int round = 0; round < most_rounds; ++round) {
    // A deep dent looks like outliers until it is fitted, so the first rounds reject no corners.
    const bool is_early = round < learning_rounds && bundle.dents.size() > 0;
    bundle.noise_px = estimate_noise(bundle, sigmas);
    const bool changed = sigmas > 0 && (reject_views(bundle, sigmas) ||
                                        (!is_early && reject_corners(bundle, sigmas) > 1));
    double gain = 0;
    if (bundle.dents.size() > 0) {
      gain = step_with_dents(bundle, is_early ? soft_px() : 0, round < learning_rounds);
    } else {
      adjust(bundle, {});
    }
    // The step after one that gains a few units of χ² would be a small part of a deviation.
    if (round >= learning_rounds && !changed && gain < 20) break;
  }
}

}  // namespace rigscope::camera
