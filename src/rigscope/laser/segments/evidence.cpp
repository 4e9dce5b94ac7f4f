#include "rigscope/laser/segments/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope {
namespace {

using namespace laser;

constexpr std::size_t max_candidates = 12;
constexpr std::size_t max_comparisons = 16;
constexpr int probe_count = 7;

struct Probe {
  double angle = 0;
  double range = 0;
};
using Probes = std::array<Probe, probe_count>;

double range_sd(const Segment& segment) {
  return std::sqrt(segment.sum_squares / segment.degrees_of_freedom());
}

Probes probes_along(const Segment& segment) {
  Probes probes;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    const Vector3& point =
        segment.points[(2 * k + 1) * segment.points.size() / (2 * probes.size())];
    probes[k] = {std::atan2(point.y(), point.x()), point.norm()};
  }
  return probes;
}

/// Furniture is found again in other views, while the board leaves a hole. Views in which
/// something hides the place say nothing.
double movement_log_odds(const Segment& segment, const LaserView& view,
                         const std::vector<LaserView>& views) {
  const Probes probes = probes_along(segment);
  const double tolerance = 0.015 + 4 * range_sd(segment);
  int stayed = 0;
  int left = 0;
  const std::size_t stride = 1 + views.size() / max_comparisons;
  for (std::size_t i = 0; i < views.size(); i += stride) {
    if (!planes_differ(view.camera_from_board.pose, views[i].camera_from_board.pose)) continue;
    int same = 0;
    int farther = 0;
    for (const Probe& probe : probes) {
      const double change = views[i].scan->beam_at(probe.angle).range - probe.range;
      same += std::abs(change) <= tolerance ? 1 : 0;
      farther += change > tolerance ? 1 : 0;
    }
    if (farther >= 3) {
      ++left;
    } else if (same >= probe_count - 2) {
      ++stayed;
    }
  }
  if (stayed == 0) return left > 0 ? 1.5 : 0;
  if (left == 0) return -4;
  return stayed > left ? -2 : 0.5;
}

Candidate weigh(const Segment& segment, const LaserView& view, const LaserEvidence& evidence) {
  const Panel& panel = evidence.panel;
  const double range = segment.middle().norm();
  Candidate candidate{&segment, movement_log_odds(segment, view, evidence.views)};
  for (const bool open : segment.open) candidate.log_odds += open ? 1 : -1;
  if (segment.length() < 0.7 * panel.short_side()) candidate.log_odds -= 2.5;

  double board_variance = 0;
  for (const Vector3& corner : rectangle_corners(panel.inner_half)) {
    board_variance +=
        plane_variance(view.camera_from_board, view.camera_from_board.pose * corner) / 4;
  }
  const double slack = 0.003 + 0.002 * range;
  const double beams = std::min(segment.node_beams[0], segment.node_beams[1]);
  candidate.plane_sd =
      std::sqrt(square(range_sd(segment)) / beams + board_variance + square(slack));
  candidate.edge_sd = 0.025 + 0.03 * panel.short_side() + 2 * range * view.scan->spacing;
  return candidate;
}

}  // namespace

LaserEvidence weigh_evidence(const Panel& panel, std::vector<LaserView> views) {
  LaserEvidence evidence{panel, std::move(views)};
  if (evidence.views.empty()) return evidence;
  std::vector<double> distances;
  for (LaserView& view : evidence.views) {
    const Vector3& centre = view.camera_from_board.pose.translation;
    evidence.pivot += centre / static_cast<double>(evidence.views.size());
    distances.push_back(centre.norm());
    for (const Segment& segment : view.segments) {
      view.candidates.push_back(weigh(segment, view, evidence));
    }
    // Among equals the one at the board's distance goes first.
    std::ranges::stable_sort(view.candidates, {}, [&](const Candidate& candidate) {
      return std::log1p(std::abs(candidate.segment->middle().norm() - centre.norm())) -
             candidate.log_odds;
    });
    if (view.candidates.size() > max_candidates) view.candidates.resize(max_candidates);
  }
  evidence.board_distance = median(distances);
  return evidence;
}

double plane_variance(const PoseEstimate& camera_from_board, const Vector3& point) {
  const Vector3 normal = camera_from_board.pose.rotation.col(2);
  const Vector6 row = stack((point - camera_from_board.pose.translation).cross(normal), normal);
  return row.dot(camera_from_board.covariance * row);
}

bool planes_differ(const Pose& a, const Pose& b) {
  const Vector3 normal = a.rotation.col(2);
  return std::abs(normal.dot(b.rotation.col(2))) < std::cos(3 * degree) ||
         std::abs(normal.dot(b.translation - a.translation)) > 0.05;
}

}  // namespace rigscope
