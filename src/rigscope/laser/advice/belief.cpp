#include "rigscope/laser/advice/belief.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/solve/sampling.hpp"

namespace rigscope::laser {
namespace {

constexpr double wall_clearance = 0.2;  ///< m. A board nearer to a wall merges with it.
constexpr double prior_angle = 0.02;    ///< rad, and board distances: what a few views give.
/// While a laser is undetermined, and once it is not. More cost the planner time.
constexpr std::size_t open_guesses = 6, open_samples = 96, settled_samples = 24;
/// Log odds at which a segment is taken to stay put, and from which it may be the board.
constexpr double furniture_log_odds = -2, board_log_odds = -1;
/// Hypotheses' scores are rough, so unlikely ones get more weight than they claim.
constexpr double tempering = 0.6;

double bin_angle(std::size_t bin) { return (static_cast<double>(bin) - 179.5) * degree; }

/// Whether the beam ends on something that may be the board, which will not stay there.
bool hits_candidate(const LaserView& view, const Vector3& direction) {
  return std::ranges::any_of(view.candidates, [&](const Candidate& candidate) {
    const auto& [first, last] = candidate.segment->ends;
    const double slack = 4 * view.scan->spacing + degree;  // Its lost end beams, and a bin.
    return candidate.log_odds > board_log_odds && direction.dot(first + last) > 0 &&
           first.normalized().cross(direction).z() > -slack &&
           direction.cross(last.normalized()).z() > -slack;
  });
}

std::array<double, 360> measure_free_range(const LaserEvidence& evidence) {
  std::array<double, 360> free_range{};
  for (std::size_t bin = 0; bin < free_range.size(); ++bin) {
    const Vector3 direction(std::cos(bin_angle(bin)), std::sin(bin_angle(bin)), 0);
    bool is_searched = false;
    for (const LaserView& view : evidence.views) {
      const Beam beam = view.scan->beam_at(bin_angle(bin));
      is_searched = is_searched || beam.searched;
      if (beam.searched && beam.range > free_range[bin] && !hits_candidate(view, direction)) {
        free_range[bin] = beam.range;
      }
    }
    if (is_searched && free_range[bin] == 0) free_range[bin] = infinity;
  }
  return free_range;
}

/// A cell of the sky is wider than the gap between a lidar's rings.
constexpr double sky_cell = 3 * degree;
constexpr std::size_t sky_columns = 120, sky_rows = 60;

std::size_t sky_cell_of(const Vector3& point) {
  const auto step = [](double angle, std::size_t count) {
    return std::min(static_cast<std::size_t>(angle / sky_cell), count - 1);
  };
  return step(std::asin(point.z() / point.norm()) + pi / 2, sky_rows) * sky_columns +
         step(std::atan2(point.y(), point.x()) + pi, sky_columns);
}

/// Beams without a return leave no point, so a cell is in sight if its row and its column are.
void measure_free_sky(const LaserEvidence& evidence, LaserBelief& belief) {
  constexpr std::size_t last_views = 4, most_points = 30'000;  // Enough to map a room.
  constexpr double holder = 0.5;  // m around the panel, in which a person moves with it.
  belief.free_sky.assign(sky_rows * sky_columns, 0);
  std::array<bool, sky_rows> rows{};
  std::array<bool, sky_columns> columns{};
  for (const LaserView& view :
       std::span(evidence.views).last(std::min(last_views, evidence.views.size()))) {
    std::vector<double> nearest(belief.free_sky.size(), infinity), beams(nearest.size());
    const std::vector<Vector3> points = view.scan->points(most_points);
    for (const Vector3& point : points) {
      const std::size_t cell = sky_cell_of(point);
      rows[cell / sky_columns] = columns[cell % sky_columns] = true;
      beams[cell] += point.norm() / point.head<2>().norm() / square(sky_cell);
      const bool will_move = std::ranges::any_of(view.candidates, [&](const Candidate& candidate) {
        return candidate.log_odds > board_log_odds && (point - candidate.segment->middle()).norm() <
                                                          evidence.panel.inner_half.norm() + holder;
      });
      if (!will_move) nearest[cell] = std::min(nearest[cell], point.norm());
    }
    for (std::size_t cell = 0; cell < nearest.size(); ++cell) {
      if (nearest[cell] < infinity)
        belief.free_sky[cell] = std::max(belief.free_sky[cell], nearest[cell]);
    }
    std::erase(beams, 0);
    belief.density = median(beams) * static_cast<double>(view.scan->cloud->size()) /
                     static_cast<double>(points.size());
  }
  for (std::size_t cell = 0; cell < belief.free_sky.size(); ++cell) {
    if (belief.free_sky[cell] == 0 && rows[cell / sky_columns] && columns[cell % sky_columns])
      belief.free_sky[cell] = infinity;
  }
}

LaserGuess make_guess(const Pose& pose, const std::vector<Crossing>& crossings,
                      const LaserBelief& belief, double board_distance) {
  LaserGuess guess{pose, pose.inverse()};
  guess.prior_information << Vector3::Constant(1 / square(prior_angle)),
      Vector3::Constant(1 / square(prior_angle * board_distance));
  SumsOfSquares<7> sums;
  sums.information.diagonal() << guess.prior_information, 1 / square(typical_range_offset);
  for (const Crossing& crossing : crossings) {
    const Pose& board = crossing.camera_from_board.pose;
    const Segment& segment = *crossing.segment;
    const auto add = [&](const Vector3& point, int axis, double variance) {
      const Vector3 normal = board.rotation.col(axis);
      const double weight = 1 / (variance + square(belief.view_sd));
      guess.constraints.push_back({point, normal, normal.dot(board.translation), weight, axis < 2});
      sums.add(0, guess.constraints.back().row(pose), weight);
    };
    const std::vector<BeamResidual> beams = beam_residuals(crossing, pose, board);
    for (int k = 0; k < segment.node_count(); ++k) {
      add(segment.node(k), 2,
          square(belief.range_sd * beams[k].cosine) / segment.beams_of(k) +
              plane_variance(crossing.camera_from_board, pose * segment.node(k)));
    }
    if (!segment.flat) continue;
    for (const PanelCrossing& edges : segment.flat->edges)
      add((edges.beams[0] + edges.beams[1]) / 2, edges.axis, square(edges.sd));
  }
  guess.covariance = covariance_from_information(sums.information.topLeftCorner<6, 6>());
  guess.with_offset = covariance_from_information(sums.information);
  return guess;
}

/// Without a Cholesky factor, all samples fall on the mean.
Matrix6 root_of(const Matrix& covariance) { return cholesky(covariance).value_or(Matrix6::Zero()); }

void sample_result(const LaserState& laser, Random& random, LaserBelief& belief) {
  const PoseEstimate& estimate = *laser.result.best_fit;
  belief.guesses.push_back(
      make_guess(estimate.pose, laser.fit.crossings, belief, laser.evidence.board_distance));
  constexpr double widening = 1.5;  // So that few samples still reach into the tails.
  const Matrix6 root = widening * root_of(estimate.covariance + 1e-12 * Matrix6::Identity());
  while (belief.samples.size() < settled_samples) {
    belief.samples.push_back(estimate.pose.perturbed(random_step(root, random)).inverse());
  }
}

/// A draw around a hypothesis that keeps its segments on the panels, if a few tries find one.
Pose draw_near(const LaserEvidence& evidence, const PoseHypothesis& hypothesis, Random& random) {
  constexpr int tries = 8;  // Of rejection sampling, in which an edge cost of 1 is free.
  const Matrix6 root = root_of(
      solve_positive(hypothesis.information, Matrix6::Identity()).value_or(Matrix6::Zero()));
  const double least = edge_cost(evidence, hypothesis.camera_from_laser, hypothesis.matches);
  for (int attempt = 0; attempt < tries; ++attempt) {
    Pose pose = step_about(evidence.pivot, hypothesis.camera_from_laser, random_step(root, random));
    const double excess = edge_cost(evidence, pose, hypothesis.matches) - least;
    if (random.uniform() < std::exp(1 - excess)) return pose;
  }
  return hypothesis.camera_from_laser;
}

void sample_hypotheses(const LaserState& laser, Random& random, LaserBelief& belief) {
  const auto weights = values_of(laser.hypotheses, [&](const PoseHypothesis& hypothesis) {
    return std::exp(tempering * (hypothesis.score - laser.hypotheses.front().score));
  });
  while (belief.samples.size() < open_samples) {
    const PoseHypothesis& drawn = laser.hypotheses[weighted_index(weights, random)];
    belief.samples.push_back(draw_near(laser.evidence, drawn, random).inverse());
    if (belief.guesses.size() == open_guesses) continue;
    const auto crossings = values_of(drawn.matches, [](const Match& match) {
      return Crossing{match.view->view, match.view->camera_from_board, match.candidate->segment};
    });
    belief.guesses.push_back(
        make_guess(drawn.camera_from_laser, crossings, belief, laser.evidence.board_distance));
  }
}

/// For a laser that has not met the board: it is near the camera and looks about the same way,
/// mostly level, and its beams missed the boards so far.
void sample_prior(const LaserEvidence& evidence, Random& random, LaserBelief& belief) {
  constexpr double level_share = 0.7;    // The others are rolled by any angle.
  const Vector3 turn_sd(0.2, 0.6, 0.2);  // rad: the heading varies most.
  constexpr std::size_t tries = 30;      // For each sample; then contradicted poses will do.
  const Matrix3 level = (Matrix3() << 0, -1, 0, 0, 0, -1, 1, 0, 0).finished();
  for (std::size_t attempt = 0; belief.samples.size() < open_samples; ++attempt) {
    const double roll = random.uniform() < level_share ? 0 : random.uniform(0, pi);
    const Matrix3 turn = exp_rotation(random_vector(random).cwiseProduct(turn_sd));
    const PoseHypothesis unseen{{turn * level * exp_rotation(roll * Vector3::UnitX()),
                                 random_vector(random, offset_spread * evidence.typical_offset())}};
    if (attempt < tries * open_samples && count_contradictions(evidence, unseen) > 0) continue;
    belief.samples.push_back(unseen.camera_from_laser.inverse());
    if (belief.guesses.size() == open_guesses) continue;
    belief.guesses.push_back(
        make_guess(unseen.camera_from_laser, {}, belief, evidence.board_distance));
  }
}

}  // namespace

bool LaserBelief::is_in_free_space(const Vector3& point) const {
  if (!free_sky.empty()) return point.norm() + wall_clearance < free_sky[sky_cell_of(point)];
  const auto bin = static_cast<std::size_t>(std::atan2(point.y(), point.x()) / degree + 180);
  return point.norm() + wall_clearance < free_range[std::min(bin, free_range.size() - 1)];
}

LaserBelief form_belief(const LaserState& laser, Random& random) {
  constexpr double typical_range_sd = 0.01;  // m, until a segment shows this laser's own.
  const Scan& scan = *laser.evidence.views.back().scan;
  LaserBelief belief{.range_sd = laser.hypotheses.empty() ? typical_range_sd : 0,
                     .view_sd = laser.result.is_determined() ? laser.fit.noise.view_sd : 0,
                     .spacing = scan.spacing,
                     .elevation = scan.elevation};
  // Until the views show an offset. More weight would finish sooner, but with a less exact pose.
  constexpr double unseen_offset_chance = 0.05;
  if (laser.result.is_determined() && !laser.evidence.range_offset) {
    belief.offset_chance = laser.fit.noise.corrects_offset ? 1 : unseen_offset_chance;
  }
  if (scan.cloud) {
    measure_free_sky(laser.evidence, belief);
  } else {
    belief.free_range = measure_free_range(laser.evidence);
  }
  for (const Crossing& crossing : laser.fit.crossings) {
    belief.range_sd += crossing.range_sd / static_cast<double>(laser.fit.crossings.size());
  }
  // The search always finds something. Segments that never move are only furniture.
  const auto moves = [](const Match& m) { return m.candidate->log_odds > furniture_log_odds; };
  if (laser.result.is_determined()) {
    sample_result(laser, random, belief);
  } else if (!laser.hypotheses.empty() && std::ranges::any_of(laser.hypotheses[0].matches, moves)) {
    sample_hypotheses(laser, random, belief);
  } else {
    sample_prior(laser.evidence, random, belief);
  }
  return belief;
}

}  // namespace rigscope::laser
