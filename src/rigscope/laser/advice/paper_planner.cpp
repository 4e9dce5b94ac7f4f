#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/laser/advice/mc_gmm.hpp"
#include "rigscope/laser/advice/view_planning.hpp"

namespace rigscope::laser {
namespace {

// The effort and step sizes are judgements, between time and the variance left.
constexpr int random_starts = 600;  ///< Placements whose risk is found.
constexpr std::size_t starts = 10;  ///< Of those, the ones whose cost is found.
constexpr int max_steps = 5;
constexpr int variations = 8;                                ///< S, of the paper's equation 22.
constexpr double variation_size = 0.5;                       ///< In step scales.
constexpr std::array step_lengths{2.5, 1.5, 0.8, 0.4, 0.2};  ///< The same, tried in turn.
constexpr double ridge = 0.05;       ///< Of the regression, as the variations barely outnumber six.
constexpr double least_gain = 0.01;  ///< ε: relative change of the cost at which to stop.
constexpr double extra_risk = 0.03;  ///< Allowed above that of the safest placement found.
constexpr double interval_sigmas = 3;  ///< The sampling box's half width.

/// λ of equation 19 for one laser. The parameters are sampled along the axes of the present
/// uncertainty, and the error function is equation 8 with unit normals and weighted points.
double first_component(const ViewPlanning& planning, const McGmm& sampler, const LaserBelief& laser,
                       const PoseEstimate& board) {
  const LaserGuess& guess = laser.guesses.front();
  std::vector<PlaneConstraint> constraints = guess.constraints;
  std::ranges::copy(planning.predict_scan(laser, guess, board), std::back_inserter(constraints));
  // The guess is taken as true, so each plane is moved to pass through its point.
  for (PlaneConstraint& plane : constraints)
    plane.offset += plane.distance(guess.camera_from_laser);
  const std::optional<Matrix> root = cholesky(guess.covariance);
  if (!root) return 0;  // The other lasers then decide.
  const Matrix6 axes = *root;
  const McGmm::Result result = sampler.run(
      [&](const Vector6& parameters) {
        const Vector6 step = axes * parameters;
        const Pose pose = guess.camera_from_laser.perturbed(step);
        double error = step.cwiseAbs2().dot(guess.prior_information);
        for (const PlaneConstraint& plane : constraints) {
          error += plane.weight * square(plane.distance(pose));
        }
        return error;
      },
      interval_sigmas);
  const Matrix6 to_accuracies = planning.weights().cwiseSqrt().asDiagonal() * axes;
  const Matrix6& cluster = result.mixture.clusters()[result.noisiest].covariance;
  return symmetric_eigen(propagate(to_accuracies, cluster)).values[5];
}

/// J, on a log scale so that one step size serves from the first view to the last. A variation may
/// leave the image; its board is then as precise as the last visible one, `nearby`.
double cost_of(const ViewPlanning& planning, const McGmm& sampler, const BoardPlacement& placement,
               const PoseEstimate& nearby) {
  const Pose pose = pose_of(placement);
  const PoseEstimate board =
      planning.predict_board(pose).value_or(PoseEstimate{pose, nearby.covariance});
  double sum = 0;
  for (const LaserBelief& laser : planning.lasers())
    sum += first_component(planning, sampler, laser, board);
  return std::log(sum);
}

/// Equations 20 to 22, in units of the step scales.
Vector6 gradient_at(const ViewPlanning& planning, const McGmm& sampler,
                    const BoardPlacement& placement, const PoseEstimate& board, Random& random) {
  NormalEquations sums{ridge * Matrix6::Identity()};
  for (int s = 0; s < variations; ++s) {
    Vector6 variation;
    for (double& part : variation) part = random.uniform() < 0.5 ? -variation_size : variation_size;
    const Vector6 step = variation.cwiseProduct(planning.step_scale());
    const double change = cost_of(planning, sampler, placement + step, board) -
                          cost_of(planning, sampler, placement - step, board);
    sums.add(change / 2, variation);
  }
  return solve_positive(sums.information, sums.gradient).value_or(Vector6::Zero());
}

/// A few placements that are about as safe as any, and the risk that they keep under.
std::pair<std::vector<BoardPlacement>, double> usable_placements(const ViewPlanning& planning,
                                                                 Random& random) {
  std::vector<std::pair<double, BoardPlacement>> tried;
  double allowed = infinity;
  for (int k = 0; k < random_starts; ++k) {
    const BoardPlacement placement = planning.random_placement(random);
    if (!planning.predict_board(pose_of(placement))) continue;
    tried.emplace_back(planning.risk(pose_of(placement), allowed), placement);
    allowed = std::min(allowed, tried.back().first + extra_risk);
  }
  std::vector<BoardPlacement> usable;
  for (const auto& [risk, placement] : tried) {
    if (risk <= allowed && usable.size() < starts) usable.push_back(placement);
  }
  return {usable, allowed};
}

}  // namespace

std::optional<BoardPlacement> plan_by_paper(const ViewPlanning& planning, Random& random) {
  const auto [usable, allowed_risk] = usable_placements(planning, random);
  if (usable.empty()) return std::nullopt;
  const McGmm sampler(random);
  BoardPlacement placement = usable.front();
  double cost = infinity;
  const auto try_placement = [&, limit = allowed_risk](const BoardPlacement& candidate) {
    const std::optional<PoseEstimate> board = planning.predict_board(pose_of(candidate));
    if (!board || planning.risk(board->pose, limit) > limit) return false;
    const double candidate_cost = cost_of(planning, sampler, candidate, *board);
    if (!(candidate_cost < cost)) return false;
    placement = candidate;
    cost = candidate_cost;
    return true;
  };
  for (const BoardPlacement& start : usable) try_placement(start);

  for (int step = 0; step < max_steps; ++step) {
    const double before = cost;
    const Vector6 gradient = gradient_at(planning, sampler, placement,
                                         *planning.predict_board(pose_of(placement)), random);
    const Vector6 downhill = -gradient.normalized().cwiseProduct(planning.step_scale());
    for (const double length : step_lengths) {
      if (try_placement(planning.confine(placement + length * downhill))) break;  // Equation 23.
    }
    if (before - cost < least_gain) break;
  }
  return placement;
}

}  // namespace rigscope::laser
