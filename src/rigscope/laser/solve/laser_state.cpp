#include "rigscope/laser/solve/laser_state.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/segments/flats.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"
#include "rigscope/laser/solve/search.hpp"
#include "rigscope/laser/solve/zhang_pless.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// The part of all lasers' covariance that is between two of them.
auto block_of(auto& covariance, std::size_t a, std::size_t b) {
  return covariance.template block<6, 6>(6 * a, 6 * b);
}

double plane_rms(const Pose& camera_from_laser, const Crossing& crossing, double range_offset) {
  const Pose board_from_laser = crossing.camera_from_board.pose.inverse() * camera_from_laser;
  return root_mean_square(values_of(crossing.segment->points, [&](const Vector3& point) {
    return (board_from_laser * (point - range_offset * point.normalized())).z();
  }));
}

/// `without(i)` gives the pose fitted without crossing i, where there is one.
void record_errors(LaserState& laser,
                   const std::function<std::optional<Pose>(std::size_t)>& without) {
  LaserResult& result = laser.result;
  Vector3 sums = Vector3::Zero();  // Over the points: their count, and both squared errors.
  result.views.clear();
  for (std::size_t i = 0; i < laser.fit.crossings.size(); ++i) {
    const Crossing& crossing = laser.fit.crossings[i];
    const std::optional<Pose> other = without(i);
    LaserViewFit& view = result.views.emplace_back(LaserViewFit{
        crossing.view, crossing.segment->points,
        plane_rms(result.best_fit->pose, crossing, result.noise.correction()),
        other ? plane_rms(*other, crossing, result.noise.correction()) : missing_value});
    if (crossing.segment->flat) view.edges = 2 * crossing.segment->flat->edges.size();
    sums += view.points.size() * Vector3(1, square(view.rms), square(view.left_out_rms));
  }
  result.rms = std::sqrt(sums[1] / sums[0]);
  result.left_out_rms = std::sqrt(sums[2] / sums[0]);
  result.accuracy = accuracy_of(result.best_fit->covariance);
}

void record_joint_fit(const JointFit& joint, std::size_t index, LaserState& laser) {
  LaserResult& result = laser.result;
  const std::vector<Crossing>& crossings = laser.fit.crossings;
  result.best_fit = {joint.camera_from_laser[index], block_of(joint.covariance, index, index)};
  result.accuracy_floor = accuracy_of(block_of(joint.systematic_covariance, index, index));
  result.accuracy_after.assign(crossings[fewest_views - 1].view, {});
  for (std::size_t view = result.accuracy_after.size(); view < joint.covariance_after.size();
       ++view)
    result.accuracy_after.push_back(
        accuracy_of(block_of(joint.covariance_after[view], index, index)));
  record_errors(laser, [&](std::size_t i) -> std::optional<Pose> {
    if (crossings.size() <= fewest_views) return std::nullopt;
    return joint.without_view[crossings[i].view][index];
  });
}

/// A laser that is undetermined for want of views keeps that finding, which is the deeper cause.
void check_convergence(StopReason stop, LaserResult& result) {
  if (stop == StopReason::converged) return;
  if (stop != StopReason::not_finite && !result.is_determined()) return;
  result.status = LaserStatus::not_converged;
  result.finding = fmt::format(
      "Its fit did not converge: {}. Record more boards, tilted in different directions.",
      describe(stop));
}

/// The joint fit has found the board and judged the views; the baseline then starts afresh.
void replace_by_baseline(LaserState& laser) {
  LaserResult& result = laser.result;
  const std::optional<PoseEstimate> joint = result.best_fit;
  LaserResult failure{.finding = fmt::format(
                          "Zhang and Pless's method needs the board crossed in {} views or more.",
                          zhang_pless_views)};
  const auto solve = [&](std::span<const Crossing> crossings) -> std::optional<PoseEstimate> {
    try {
      return solve_zhang_pless(crossings, laser.fit.noise);
    } catch (const UndeterminedError& error) {
      failure = {.status = LaserStatus::not_converged, .finding = error.what()};
      return std::nullopt;
    }
  };
  result.noise.corrects_offset = false;
  result.best_fit = solve(laser.fit.crossings);
  result.accuracy_after.clear();
  if (!result.best_fit) {
    result = result.is_determined() ? failure : LaserResult{.finding = result.finding};
    return;
  }
  record_errors(laser, [&](std::size_t i) {
    std::vector<Crossing> others = laser.fit.crossings;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(i));
    const std::optional<PoseEstimate> fit = solve(others);
    return fit ? std::optional(fit->pose) : std::nullopt;
  });
  // Two fits of the same points differ by less than the error of the worse one.
  constexpr double chi_squared_99 = 16.8;  // For 6 degrees of freedom.
  constexpr double surely_same = degree,
                   surely_apart = 5 * degree;  // Whatever the χ².
  const Vector6 step = result.best_fit->pose.step_to(joint->pose);
  const double apart = step.head<3>().norm();
  const std::optional<Matrix> weighted = solve_positive(result.best_fit->covariance, step);
  const bool is_significant = !weighted || step.dot(weighted->col(0)) > chi_squared_99;
  if (result.is_determined() && apart > (is_significant ? surely_same : surely_apart)) {
    result.status = LaserStatus::ambiguous;
    result.finding = fmt::format(
        "Zhang and Pless's method ended in a false minimum, {:.0f}° from a pose that fits better. "
        "Use the default solver, or record more views.",
        apart / degree);
  }
}

/// Whether both pairs of the panel's edges were found, in enough views to check each other.
bool has_edges(const LaserFit& fit) {
  return std::ranges::all_of(std::array{0, 1}, [&](int axis) {
    return std::ranges::count_if(fit.crossings, [&](const Crossing& crossing) {
             const std::optional<Flat>& flat = crossing.segment->flat;
             return flat && std::ranges::count(flat->edges, axis, &PanelCrossing::axis) > 0;
           }) >= 2;
  });
}

/// Views in which the beams must have crossed the middle of the pattern.
std::vector<std::size_t> find_missed_views(const LaserState& laser) {
  constexpr double middle_part = 0.6;  // Of the panel. Nearer its edge a chord may be too short.
  std::vector<std::size_t> missed;
  const Pose laser_from_camera = laser.result.best_fit->pose.inverse();
  for (const LaserView& view : laser.evidence.views) {
    if (std::ranges::count(laser.fit.crossings, view.view, &Crossing::view) > 0 ||
        std::ranges::count(laser.result.rejected_views, view.view) > 0) {
      continue;
    }
    const std::vector<Vector3> places =
        expected_returns(*view.scan, middle_part * laser.evidence.panel.inner_half,
                         laser_from_camera * view.camera_from_board.pose);
    const auto is_in_sight = [&](const Vector3& place) {
      return view.scan->cloud || view.scan->beam_at(std::atan2(place.y(), place.x())).searched;
    };
    if (!places.empty() && std::ranges::all_of(places, is_in_sight)) missed.push_back(view.view);
  }
  return missed;
}

/// A hand, a body or a stand in line with the board passes for part of it. Once the pose is known,
/// beams that pass outside the panel can be dropped. If that would be many of them, the sheet is
/// larger than its pattern, and the segment stays whole.
std::optional<Segment> trim_to_panel(const Match& match, const Pose& camera_from_laser,
                                     const Panel& panel) {
  constexpr double least_kept = 0.7;  // Of the beams: more than a hand at each end leaves.
  const Segment& segment = *match.candidate->segment;
  const Pose board_from_laser = match.view->camera_from_board.pose.inverse() * camera_from_laser;
  std::vector<std::size_t> beams;
  for (std::size_t i = 0; i < segment.points.size(); ++i) {
    const Vector2 place = place_on_board(board_from_laser, segment.points[i]);
    if ((place.cwiseAbs() - panel.inner_half).maxCoeff() < 0) beams.push_back(segment.beams[i]);
  }
  const double kept = static_cast<double>(beams.size()) / static_cast<double>(segment.beams.size());
  if (kept == 1 || kept < least_kept) return std::nullopt;
  return fit_segment(*match.view->scan, beams);
}

}  // namespace

LaserState find_laser(LaserEvidence evidence, Random& random) {
  LaserState laser;
  laser.evidence = std::move(evidence);
  laser.hypotheses = search_poses(laser.evidence, random);
  if (laser.hypotheses.empty()) return laser;
  LaserFit& fit = laser.fit;
  const PoseHypothesis& best = laser.hypotheses.front();
  const Panel& panel = laser.evidence.panel;
  fit.camera_from_laser = best.camera_from_laser;
  const bool is_placed = is_convincing(laser.evidence, best);
  for (const LaserView& view : laser.evidence.views) {
    const auto match = std::ranges::find(best.matches, &view, &Match::view);
    const Segment* segment = match == best.matches.end() ? nullptr : match->candidate->segment;
    std::optional<Segment> trimmed;
    if (view.scan->cloud && is_placed) {
      const Pose laser_from_board = best.camera_from_laser.inverse() * view.camera_from_board.pose;
      trimmed = cut_out_board(*view.scan->cloud, laser_from_board, panel, segment);
    } else if (!view.scan->cloud && segment != nullptr) {
      trimmed = trim_to_panel(*match, best.camera_from_laser, panel);
    }
    if (trimmed) segment = &laser.trimmed.emplace_back(std::move(*trimmed));
    if (segment != nullptr) fit.crossings.push_back({view.view, view.camera_from_board, segment});
  }
  fit.noise = measure_range_noise(fit.crossings);
  fit.noise.corrects_offset = laser.evidence.range_offset.has_value();
  fit.noise.range_offset = laser.evidence.range_offset.value_or(0);
  if (fit.crossings.size() >= fewest_views) {
    if (laser.evidence.is_3d() && !edges_agree(fit.camera_from_laser, fit.crossings, fit.noise)) {
      for (Segment& board : laser.trimmed) board.flat->edges.clear();
    }
    laser.result.rejected_views =
        measure_view_noise(fit.camera_from_laser, fit.crossings, fit.noise);
  }
  laser.result.noise = fit.noise;
  return laser;
}

LaserSolution solve_lasers(std::span<const BoardMeasurement> boards, std::span<LaserState> lasers,
                           LaserSolver solver) {
  // Each laser is judged alone first, so that a doubtful one cannot move the others' boards.
  std::vector<std::size_t> trusted;
  std::vector<LaserFit> fits;
  for (std::size_t l = 0; l < lasers.size(); ++l) {
    LaserState& laser = lasers[l];
    const bool can_fit = laser.fit.crossings.size() >= fewest_views;
    const JointFit alone = can_fit ? refine_jointly(boards, {&laser.fit, 1}) : JointFit{};
    if (can_fit) record_joint_fit(alone, 0, laser);
    std::tie(laser.result.status, laser.result.finding) =
        verdict_on(laser.evidence, laser.hypotheses, laser.result.best_fit, has_edges(laser.fit));
    check_convergence(alone.stop, laser.result);
    if (solver == LaserSolver::zhang_pless) replace_by_baseline(laser);
    if (!laser.result.is_determined()) continue;
    laser.result.missed_views = find_missed_views(laser);
    laser.fit.camera_from_laser = laser.result.best_fit->pose;
    trusted.push_back(l);
    fits.push_back(laser.fit);
  }

  LaserSolution solution{
      Matrix::Zero(6 * std::ssize(lasers), 6 * std::ssize(lasers)),
      values_of(boards, [](auto& board) { return board.camera_from_board.pose; })};
  if (solver == LaserSolver::zhang_pless || trusted.empty()) {
    for (const std::size_t l : trusted) {
      block_of(solution.covariance, l, l) = lasers[l].result.best_fit->covariance;
    }
    return solution;
  }
  const JointFit joint = refine_jointly(boards, fits);
  for (const std::size_t l : trusted) check_convergence(joint.stop, lasers[l].result);
  if (joint.stop != StopReason::converged) return solution;
  solution.camera_from_board = joint.camera_from_board;
  for (std::size_t a = 0; a < trusted.size(); ++a) {
    record_joint_fit(joint, a, lasers[trusted[a]]);
    for (std::size_t b = 0; b < trusted.size(); ++b) {
      block_of(solution.covariance, trusted[a], trusted[b]) = block_of(joint.covariance, a, b);
    }
  }
  return solution;
}

}  // namespace rigscope
