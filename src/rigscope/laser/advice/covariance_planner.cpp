#include "rigscope/laser/advice/covariance_planner.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope::laser {
namespace {

constexpr int random_tries = 1500;
constexpr std::size_t climbers = 5;
constexpr int climb_steps = 250;
/// A 10% chance of missing a laser weighs as much as this many tenths of log variance.
constexpr double risk_price = 4;

/// The weighted variance that would be left, by a rank-two update of the covariance.
double variance_after(const Stage& stage, const LaserBelief& laser, const LaserGuess& guess,
                      const PoseEstimate& board) {
  const double before = stage.weights().dot(guess.covariance.diagonal());
  const auto constraints = stage.scan(laser, guess, board);
  if (!constraints) return before;
  Eigen::Matrix<double, 6, 2> rows;
  rows << (*constraints)[0].row(guess.camera_from_laser),
      (*constraints)[1].row(guess.camera_from_laser);
  const Eigen::Matrix<double, 6, 2> spread = guess.covariance * rows;
  Matrix2 innovation = rows.transpose() * spread;
  innovation.diagonal() += Vector2(1 / (*constraints)[0].weight, 1 / (*constraints)[1].weight);
  const Matrix2 gain = spread.transpose() * (stage.weights().asDiagonal() * spread);
  return before - (innovation.inverse() * gain).trace();
}

/// The cost of a placement, or any value above `to_beat` if it cannot beat that.
double cost_of(const Stage& stage, const BoardPlacement& placement, double to_beat) {
  const std::optional<PoseEstimate> board = stage.photograph(pose_of(placement));
  if (!board) return infinity;
  double variance = 0;
  for (const LaserBelief& laser : stage.lasers()) {
    for (const LaserGuess& guess : laser.guesses) {
      variance +=
          variance_after(stage, laser, guess, *board) / static_cast<double>(laser.guesses.size());
    }
  }
  const double cost = std::log(variance);
  if (!(cost < to_beat)) return infinity;
  return cost + risk_price * stage.risk(board->pose, (to_beat - cost) / risk_price);
}

struct Scored {
  double cost = infinity;
  BoardPlacement placement = BoardPlacement::Zero();
};

/// Random steps that shrink: the cost has steps and walls, so it has no useful gradient.
void climb(const Stage& stage, Scored& best, Random& random) {
  for (int step = 0; step < climb_steps; ++step) {
    const double size = std::pow(0.06, static_cast<double>(step) / climb_steps);
    BoardPlacement moved = best.placement;
    for (int k = 0; k < 5; ++k) {
      if (random.uniform() < 0.6) moved[k] += size * stage.stride()[k] * random.normal();
    }
    moved = stage.confine(moved);
    const double cost = cost_of(stage, moved, best.cost);
    if (cost < best.cost) best = {cost, moved};
  }
}

}  // namespace

std::optional<BoardPlacement> plan_by_covariance(const Stage& stage, Random& random) {
  // Each climber starts from the best of its own batch, so that they start on different hills.
  Scored best;
  for (std::size_t climber = 0; climber < climbers; ++climber) {
    Scored start;
    for (std::size_t k = 0; k < random_tries / climbers; ++k) {
      const BoardPlacement placement = stage.random_placement(random);
      const double cost = cost_of(stage, placement, start.cost);
      if (cost < start.cost) start = {cost, placement};
    }
    if (std::isinf(start.cost)) continue;
    climb(stage, start, random);
    if (start.cost < best.cost) best = start;
  }
  if (std::isinf(best.cost)) return std::nullopt;
  return best.placement;
}

}  // namespace rigscope::laser
