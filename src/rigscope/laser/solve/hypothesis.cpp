#include "rigscope/laser/solve/hypothesis.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"

namespace rigscope {
namespace {

using namespace laser;

// The score only ranks hypotheses. Its constants are judgements, wide enough to keep the true one.
constexpr double plane_gate = 40;  ///< χ² with 2 degrees of freedom: 6.3 SD from the plane.
constexpr double contradiction_cost = 3;  ///< Log odds: one view in 20 may have a moved board.
constexpr double open_end_gain = 1;       ///< Log odds of an open end, on a panel of known size.
constexpr double least_incidence = 0.08;  ///< Cosine: at 85° a board gives no usable returns.
constexpr double centre_sd = 0.8;         ///< Of a segment's middle, in half panels: a weak pull.
constexpr double flat_centre_sd = 0.3;    ///< A cloud shows most of the panel.
/// A hypothesis stands for the poses about this near; others cover the rest.
constexpr double local_rotation_sd = 0.35, local_position_sd = 2;  // rad, m.

/// A distance in metres and its derivative by a step about the pivot.
struct Term {
  double value = 0;
  Vector6 row = Vector6::Zero();
};

/// The geometry of one match under one pose.
struct MatchTerms {
  const LaserEvidence& evidence;
  const Pose& laser;
  const Match& match;
  const Pose& board = match.view->camera_from_board.pose;
  const Segment& segment = *match.candidate->segment;

  [[nodiscard]] Term off_plane(int node) const { return coordinate(laser * segment.node(node), 2); }
  [[nodiscard]] Term off_centre(int axis) const {
    return coordinate(laser * segment.middle(), axis);
  }

  /// An end may not lie outside the panel, nor an open end inside it.
  [[nodiscard]] Term off_edge(std::size_t end) const {
    const Vector3 point = laser * segment.ends[end];
    const Vector2 place = (board.rotation.transpose() * (point - board.translation)).head<2>();
    int axis = 0;
    double excess = (place.cwiseAbs() - evidence.panel.outer_half).maxCoeff(&axis);
    if (excess < 0) {
      excess = (place.cwiseAbs() - evidence.panel.inner_half).maxCoeff(&axis);
      if (excess > 0 || !segment.open[end] || segment.flat) return {};
    }
    return {excess, std::copysign(1.0, place[axis]) * coordinate(point, axis).row};
  }

  /// The laser sees the side that the camera sees, and not edge on.
  [[nodiscard]] bool faces_laser() const {
    const Vector3 normal = board.rotation.col(2);
    const double depth = normal.dot(board.translation - laser.translation);
    return depth * std::copysign(1.0, normal.dot(board.translation)) >
           least_incidence * segment.middle().norm();
  }

  [[nodiscard]] Term coordinate(const Vector3& point, int axis) const {
    const Vector3 direction = board.rotation.col(axis);
    return {direction.dot(point - board.translation),
            plane_jacobian(point - evidence.pivot, direction)};
  }
};

// Edges and the mounting distance follow Student's t with 3 degrees of freedom, because hands, dark
// ends and long vehicles are common. `z2` is a squared, standardised error.
double heavy_tail_cost(double z2, double dimensions) {
  return (3 + dimensions) / 2 * std::log1p(z2 / 3);
}
double heavy_tail_weight(double z2, double dimensions) { return (3 + dimensions) / (3 + z2); }

/// Sets the hypothesis's information, and gives the gradient.
Vector6 linearise(const LaserEvidence& evidence, PoseHypothesis& hypothesis) {
  NormalEquations sums{Matrix6::Identity() / square(local_position_sd)};
  sums.information.diagonal().head<3>().fill(1 / square(local_rotation_sd));
  const auto add = [&](const Term& term, double weight) { sums.add(term.value, term.row, weight); };
  const Pose& pose = hypothesis.camera_from_laser;
  for (const Match& match : hypothesis.matches) {
    const MatchTerms terms{evidence, pose, match};
    const double edge_variance = square(match.candidate->edge_sd);
    if (terms.segment.flat) add(terms.off_plane(2), 1 / square(match.candidate->plane_sd));
    for (int k = 0; k < 2; ++k) {
      add(terms.off_plane(k), 1 / square(match.candidate->plane_sd));
      add(terms.off_centre(k), 1 / square((terms.segment.flat ? flat_centre_sd : centre_sd) *
                                          evidence.panel.outer_half[k]));
      const Term edge = terms.off_edge(k);
      add(edge, heavy_tail_weight(square(edge.value) / edge_variance, 1) / edge_variance);
    }
  }
  const double variance = square(evidence.typical_offset());
  const double weight = heavy_tail_weight(pose.translation.squaredNorm() / variance, 3) / variance;
  for (int axis = 0; axis < 3; ++axis) {
    add({pose.translation[axis],
         plane_jacobian(pose.translation - evidence.pivot, Vector3::Unit(axis))},
        weight);
  }
  hypothesis.information = sums.information;
  return sums.gradient;
}

/// The log odds that a match adds, for a pose that is uncertain by `covariance` (if given). Lines
/// of clutter are taken to be spread over a square metre of node positions, and the board's to
/// follow Student's t with 4 degrees of freedom.
double match_gain(const LaserEvidence& evidence, const Pose& pose, const Match& match,
                  const Matrix6* covariance) {
  const MatchTerms terms{evidence, pose, match};
  if (!terms.faces_laser()) return -infinity;
  const Candidate& candidate = *match.candidate;
  const auto spread = [&](const Term& a, const Term& b) {
    return covariance == nullptr ? 0 : a.row.dot(*covariance * b.row);
  };
  const Term first = terms.off_plane(0);
  const Term second = terms.off_plane(1);
  const double shared = spread(first, second);
  Matrix2 innovation;
  innovation << spread(first, first), shared, shared, spread(second, second);
  innovation.diagonal().array() += square(candidate.plane_sd);
  const Vector2 error(first.value, second.value);
  const double chi_squared = error.dot(innovation.inverse() * error);
  if (!(chi_squared < plane_gate)) return -infinity;

  double gain = candidate.log_odds - std::log(2 * pi * std::sqrt(innovation.determinant())) -
                3 * std::log1p(chi_squared / 4);
  if (terms.segment.flat) {
    const Term third = terms.off_plane(2);
    const double variance = square(candidate.plane_sd) + spread(third, third);
    if (!(square(third.value) < plane_gate * variance)) return -infinity;
    gain -= std::log(2 * pi * variance) / 2 + heavy_tail_cost(square(third.value) / variance, 1);
  }
  for (std::size_t end = 0; end < 2; ++end) {
    const Term edge = terms.off_edge(end);
    const double variance = square(candidate.edge_sd) + spread(edge, edge);
    gain -= heavy_tail_cost(square(edge.value) / variance, 1);
    if (evidence.panel.is_measured() && candidate.segment->open[end]) gain += open_end_gain;
  }
  return gain;
}

/// Laplace's approximation: the gains, less the share of all poses that the matches rule out.
double score_of(const LaserEvidence& evidence, const PoseHypothesis& hypothesis) {
  const Eigen::LLT<Matrix6> factor(hypothesis.information);
  if (factor.info() != Eigen::Success) return -infinity;
  const Pose& pose = hypothesis.camera_from_laser;
  const double offset = evidence.typical_offset();
  double score = -heavy_tail_cost(pose.translation.squaredNorm() / square(offset), 3) -
                 std::log(factor.matrixLLT().diagonal().prod()) - 3 * std::log(offset) -
                 contradiction_cost * hypothesis.contradictions;
  for (const Match& match : hypothesis.matches) score += match_gain(evidence, pose, match, nullptr);
  return score;
}

bool is_matched(const PoseHypothesis& hypothesis, const LaserView& view) {
  return std::ranges::find(hypothesis.matches, &view, &Match::view) != hypothesis.matches.end();
}

/// The best match of each view that has a good one, the surest first. With a covariance, only of
/// the views still unmatched.
std::vector<Match> best_matches(const LaserEvidence& evidence, const PoseHypothesis& hypothesis,
                                const Matrix6* covariance) {
  const Pose& pose = hypothesis.camera_from_laser;
  constexpr double search_radius = 0.5;  // Board distances past the panel; it only saves time.
  const double reach = evidence.panel.outer_half.norm() + search_radius * evidence.board_distance;
  std::vector<std::pair<double, Match>> found;
  for (const LaserView& view : evidence.views) {
    if (covariance != nullptr && is_matched(hypothesis, view)) continue;
    std::pair<double, Match> best;
    for (const Candidate& candidate : view.candidates) {
      const Vector3 middle = pose * candidate.segment->middle();
      if ((middle - view.camera_from_board.pose.translation).norm() > reach) continue;
      const double gain = match_gain(evidence, pose, {&view, &candidate}, covariance);
      if (gain > best.first) best = {gain, {&view, &candidate}};
    }
    if (best.first > 0) found.push_back(best);
  }
  std::ranges::stable_sort(found, {}, [](const auto& entry) { return -entry.first; });
  return values_of(found, [](const auto& entry) { return entry.second; });
}

bool passes_through(const LaserEvidence& evidence, const Pose& laser_from_camera,
                    const LaserView& view) {
  constexpr double sure_part = 0.75;  // Of the panel, so that a rough pose still crosses it.
  constexpr double behind = 0.15;     // m: well over range noise and a rough pose's error.
  const std::vector<Vector3> probes =
      expected_returns(*view.scan, sure_part * evidence.panel.inner_half,
                       laser_from_camera * view.camera_from_board.pose);
  return !probes.empty() && std::ranges::all_of(probes, [&](const Vector3& point) {
    return view.scan->range_towards(point) > point.norm() + behind;
  });
}

}  // namespace

Pose step_about(const Vector3& pivot, const Pose& pose, const Vector6& step) {
  const Matrix3 turn = exp_rotation(step.head<3>());
  return {turn * pose.rotation, pivot + turn * (pose.translation - pivot) + step.tail<3>()};
}

Vector6 step_between(const Vector3& pivot, const Pose& from, const Pose& to) {
  const Matrix3 turn = to.rotation * from.rotation.transpose();
  const Vector3 shift = to.translation - pivot - turn * (from.translation - pivot);
  return (Vector6() << log_rotation(turn), shift).finished();
}

// A few damped steps, which only seed the checked joint fit. With `minimise` in their place, a
// whole solve takes 1.6 times as long and some lasers with few views get another status.
void fit_hypothesis(const LaserEvidence& evidence, PoseHypothesis& hypothesis, int max_iterations) {
  constexpr double longest_turn = 0.6;    // rad: about as far as the linearisation holds.
  constexpr double shortest_step = 2e-3;  // rad and m: less than the planes' own slack.
  double damping = 1;
  for (int iteration = 0; iteration < max_iterations; ++iteration, damping *= 2) {
    const Vector6 gradient = linearise(evidence, hypothesis);
    // Growing damping stops the drift along free directions, so the stiff planes end up satisfied.
    const Eigen::LLT<Matrix6> factor(hypothesis.information + damping * Matrix6::Identity());
    if (factor.info() != Eigen::Success) break;  // The score then rejects the hypothesis.
    Vector6 step = -factor.solve(gradient);
    step *= longest_turn / std::max(step.head<3>().norm(), longest_turn);
    hypothesis.camera_from_laser = step_about(evidence.pivot, hypothesis.camera_from_laser, step);
    if (step.norm() < shortest_step) break;
  }
  hypothesis.score = score_of(evidence, hypothesis);
}

void grow_hypothesis(const LaserEvidence& evidence, PoseHypothesis& hypothesis) {
  constexpr std::size_t few = 5;    // With fewer matches, a single wrong one could turn the pose.
  constexpr int max_rematches = 3;  // The matches may go round in a circle.
  // Steps of the fit while a new match moves the pose far, once it does not, and after rematching.
  constexpr int early_steps = 12, late_steps = 4, rematch_steps = 6;
  while (const auto inverse = solve_positive(hypothesis.information, Matrix6::Identity())) {
    const Matrix6 covariance = *inverse;
    const std::vector<Match> found = best_matches(evidence, hypothesis, &covariance);
    if (found.empty()) break;
    const std::size_t have = hypothesis.matches.size();
    const std::size_t taken = std::min(found.size(), have < few ? 1 : have);
    hypothesis.matches.insert(hypothesis.matches.end(), found.begin(),
                              found.begin() + static_cast<std::ptrdiff_t>(taken));
    PoseHypothesis grown = hypothesis;
    fit_hypothesis(evidence, grown, have + 1 < few ? early_steps : late_steps);
    if (std::isinf(grown.score) && have < few) {
      hypothesis.matches.resize(have);
      break;
    }
    hypothesis = std::move(grown);
  }
  for (int pass = 0; pass < max_rematches; ++pass) {
    std::vector<Match> matches = best_matches(evidence, hypothesis, nullptr);
    if (std::ranges::is_permutation(matches, hypothesis.matches)) break;
    hypothesis.matches = std::move(matches);
    fit_hypothesis(evidence, hypothesis, rematch_steps);
  }
  std::ranges::sort(hypothesis.matches, {}, &Match::view);
  hypothesis.contradictions = count_contradictions(evidence, hypothesis);
  hypothesis.score = score_of(evidence, hypothesis);
}

int count_contradictions(const LaserEvidence& evidence, const PoseHypothesis& hypothesis) {
  const Pose laser_from_camera = hypothesis.camera_from_laser.inverse();
  return static_cast<int>(std::ranges::count_if(evidence.views, [&](const LaserView& view) {
    return !is_matched(hypothesis, view) && passes_through(evidence, laser_from_camera, view);
  }));
}

double edge_cost(const LaserEvidence& evidence, const Pose& camera_from_laser,
                 const std::vector<Match>& matches) {
  double cost = 0;
  for (const Match& match : matches) {
    const MatchTerms terms{evidence, camera_from_laser, match};
    for (std::size_t end = 0; end < 2; ++end) {
      cost += heavy_tail_cost(square(terms.off_edge(end).value / match.candidate->edge_sd), 1);
    }
  }
  return cost;
}

}  // namespace rigscope
