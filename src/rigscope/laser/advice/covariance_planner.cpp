#include <cmath>

#include "rigscope/laser/advice/view_planning.hpp"

namespace rigscope::laser {
namespace {

/// The search's effort: a judgement between the time to answer a view and the variance left.
constexpr int restarts = 5, random_tries = 300, local_steps = 250;
constexpr double last_step_size = 0.06;  ///< In step scales: finer than a person can follow.
constexpr double move_chance = 0.6;  ///< For each parameter, so that some steps run along a wall.
/// A 10% chance of missing a laser weighs as much as this many tenths of log variance.
constexpr double risk_price = 4;

/// The weighted variance that would be left, tr W C′, by Kalman's update for each constraint.
double variance_after(const ViewPlanning& planning, const LaserBelief& laser,
                      const LaserGuess& guess, const PoseEstimate& board) {
  Matrix7 covariance = guess.with_offset;
  for (const PlaneConstraint& constraint : planning.predict_scan(laser, guess, board)) {
    const Vector7 row = constraint.row(guess.camera_from_laser);
    const Vector7 spread = covariance * row;
    covariance.noalias() -=
        spread * (spread / (row.dot(spread) + 1 / constraint.weight)).transpose();
  }
  const Vector6 from_offset = covariance.col(6).head<6>().cwiseAbs2() / covariance(6, 6);
  return planning.weights().dot(covariance.diagonal().head<6>() -
                                (1 - laser.offset_chance) * from_offset);
}

/// The cost of a placement, or any value above `to_beat` if it cannot beat that.
double cost_of(const ViewPlanning& planning, const BoardPlacement& placement, double to_beat) {
  const std::optional<PoseEstimate> board = planning.predict_board(pose_of(placement));
  if (!board) return infinity;
  double variance = 0;
  for (const LaserBelief& laser : planning.lasers()) {
    for (const LaserGuess& guess : laser.guesses) {
      variance += variance_after(planning, laser, guess, *board) /
                  static_cast<double>(laser.guesses.size());
    }
  }
  const double cost = std::log(variance);
  if (!(cost < to_beat)) return infinity;
  return cost + risk_price * planning.risk(board->pose, (to_beat - cost) / risk_price);
}

}  // namespace

std::optional<BoardPlacement> plan_by_covariance(const ViewPlanning& planning, Random& random) {
  // Each restart takes the best of its own batch, so that they find different local minima.
  std::optional<BoardPlacement> best;
  double least = infinity;
  for (int restart = 0; restart < restarts; ++restart) {
    BoardPlacement local = BoardPlacement::Zero();
    double local_cost = infinity;
    const auto consider = [&](const BoardPlacement& placement) {
      const double cost = cost_of(planning, placement, local_cost);
      if (cost < local_cost) std::tie(local_cost, local) = std::tie(cost, placement);
    };
    for (int k = 0; k < random_tries; ++k) consider(planning.random_placement(random));
    if (std::isinf(local_cost)) continue;
    // Random steps that shrink: the cost has jumps and walls, so it has no useful gradient.
    for (int step = 0; step < local_steps; ++step) {
      const double size = std::pow(last_step_size, static_cast<double>(step) / local_steps);
      BoardPlacement moved = local;
      for (int k = 0; k < 5; ++k) {
        if (random.uniform() >= move_chance) continue;
        moved[k] += size * planning.step_scale()[k] * random.normal();
      }
      consider(planning.confine(moved));
    }
    if (local_cost < least) std::tie(least, best) = std::tie(local_cost, local);
  }
  return best;
}

}  // namespace rigscope::laser
