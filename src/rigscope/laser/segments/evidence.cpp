#include "rigscope/laser/segments/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

constexpr std::size_t max_candidates = 12;   ///< In a view. More would slow the search.
constexpr std::size_t max_comparisons = 16;  ///< Other views in which a segment is looked for.
constexpr std::size_t probe_count = 7;       ///< Its beams that are looked at there.
constexpr int probes_if_gone = 3, probes_if_stayed = 5;  ///< Allows for a partly hidden segment.

// Log odds that a segment is the board. They are judgements, which only order the search.
constexpr double always_gone = 1.5, mostly_gone = 0.5, mostly_stayed = -2, always_stayed = -4;
constexpr double open_end = 1;  ///< And as much against it for an end that is not open.
constexpr double too_short = -2.5, short_length = 0.7;  ///< Below this share of the short side.

double range_sd(const Segment& segment) {
  return std::sqrt(segment.sum_squares / segment.degrees_of_freedom());
}

/// Furniture is found again in other views, while the board leaves a hole. Views in which
/// something hides the place say nothing.
double movement_log_odds(const Segment& segment, const LaserView& view,
                         const std::vector<LaserView>& views) {
  constexpr double range_drift = 0.015;  // m, that a still surface's range may change by.
  const double tolerance = range_drift + laser::noise_sds * range_sd(segment);
  int stayed = 0;
  int left = 0;
  const std::size_t stride = 1 + views.size() / max_comparisons;
  for (std::size_t i = 0; i < views.size(); i += stride) {
    if (!planes_differ(view.camera_from_board.pose, views[i].camera_from_board.pose)) continue;
    int same = 0;
    int farther = 0;
    for (std::size_t k = 0; k < probe_count; ++k) {
      const Vector3& p = segment.points[(2 * k + 1) * segment.points.size() / (2 * probe_count)];
      const double change = views[i].scan->range_towards(p) - p.norm();
      same += std::abs(change) <= tolerance ? 1 : 0;
      farther += change > tolerance ? 1 : 0;
    }
    left += farther >= probes_if_gone ? 1 : 0;
    stayed += same >= probes_if_stayed ? 1 : 0;
  }
  if (stayed == 0) return left > 0 ? always_gone : 0;
  if (left == 0) return always_stayed;
  return stayed > left ? mostly_stayed : mostly_gone;
}

Candidate weigh(const Segment& segment, const LaserView& view, const LaserEvidence& evidence) {
  const Panel& panel = evidence.panel;
  const double range = segment.middle().norm();
  Candidate candidate{&segment, movement_log_odds(segment, view, evidence.views)};
  for (const bool open : segment.open) candidate.log_odds += open ? open_end : -open_end;
  if (segment.length() < short_length * panel.short_side()) candidate.log_odds += too_short;

  double board_variance = 0;
  for (const Vector3& corner : rectangle_corners(panel.inner_half)) {
    board_variance +=
        plane_variance(view.camera_from_board, view.camera_from_board.pose * corner) / 4;
  }
  constexpr double flatness = 0.003, range_scale_sd = 0.002;  // m, and m/m: unmodelled errors.
  const double slack = flatness + range_scale_sd * range;
  const double beams = std::min(segment.node_beams[0], segment.node_beams[1]);
  candidate.plane_sd =
      std::sqrt(square(range_sd(segment)) / beams + board_variance + square(slack));
  constexpr double hand = 0.025, size_sd = 0.03, lost_beams = 2;  // m, m/m, beams: at each end.
  candidate.edge_sd = hand + size_sd * panel.short_side() + lost_beams * range * view.scan->spacing;
  return candidate;
}

}  // namespace

LaserEvidence weigh_evidence(const Panel& panel, std::vector<LaserView> views) {
  LaserEvidence evidence{panel, std::move(views)};
  if (evidence.views.empty()) return evidence;
  evidence.board_distance = median(values_of(
      evidence.views, [](auto& view) { return view.camera_from_board.pose.translation.norm(); }));
  for (LaserView& view : evidence.views) {
    const Vector3& centre = view.camera_from_board.pose.translation;
    evidence.pivot += centre / static_cast<double>(evidence.views.size());
    view.candidates = values_of(view.segments, [&](auto& s) { return weigh(s, view, evidence); });
    // Among equals the one at the board's distance goes first.
    std::ranges::stable_sort(view.candidates, {}, [&](const Candidate& candidate) {
      return std::log1p(std::abs(candidate.segment->middle().norm() - centre.norm())) -
             candidate.log_odds;
    });
    if (view.candidates.size() > max_candidates) view.candidates.resize(max_candidates);
    view.draw_weights = values_of(view.candidates, [&](const Candidate& candidate) {
      constexpr double tempering = 0.6;  // The odds are rough, so unlikely ones get a turn too.
      const double gap = candidate.segment->middle().norm() - centre.norm();
      return std::exp(tempering * candidate.log_odds) /
             (1 + square(gap / (2 * evidence.typical_offset())));
    });
  }
  return evidence;
}

double plane_variance(const PoseEstimate& camera_from_board, const Vector3& point) {
  const Vector3 normal = camera_from_board.pose.rotation.col(2);
  const Vector6 row = laser::plane_jacobian(point - camera_from_board.pose.translation, normal);
  return row.dot(camera_from_board.covariance * row);
}

bool planes_differ(const Pose& a, const Pose& b) {
  constexpr double angle = 3 * degree, distance = 0.05;  // m. A held board sways by less.
  const Vector3 normal = a.rotation.col(2);
  return std::abs(normal.dot(b.rotation.col(2))) < std::cos(angle) ||
         std::abs(normal.dot(b.translation - a.translation)) > distance;
}

}  // namespace rigscope
