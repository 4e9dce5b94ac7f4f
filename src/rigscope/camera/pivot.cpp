#include "rigscope/camera/pivot.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/distributions.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

constexpr std::size_t least_poses = 6;       ///< Twice the three that determine a tip.
constexpr double least_swivel = 3 * degree;  ///< RMS. The tip's error is the poses' over this.
constexpr std::size_t jackknife_runs = 12;   ///< More would be too short to be independent.
constexpr double slip_ratio = 4;             ///< To the median distance: six normal deviations.
// A tip that moves by more than both of these was not pivoting.
constexpr double still_m = 0.002;
constexpr double still_share = 0.02;  ///< Of its distance from the tracked origin.

/// The normal equations of Σ w |R tip + t − pivot|² in (tip, pivot).
struct PivotSystem {
  Matrix6 information = Matrix6::Zero();
  Vector6 right = Vector6::Zero();

  void add(const Pose& pose, double weight) {
    information.topLeftCorner<3, 3>().diagonal().array() += weight;
    information.bottomRightCorner<3, 3>().diagonal().array() += weight;
    information.bottomLeftCorner<3, 3>() -= weight * pose.rotation;
    information.topRightCorner<3, 3>() -= weight * pose.rotation.transpose();
    right.head<3>() -= weight * pose.rotation.transpose() * pose.translation;
    right.tail<3>() += weight * pose.translation;
  }
  [[nodiscard]] Vector6 solve() const {
    return multiply(covariance_from_information(information), right);
  }
};

PivotSystem system_of(std::span<const Pose> poses, std::span<const double> weights) {
  PivotSystem system;
  for (std::size_t i = 0; i < poses.size(); ++i) system.add(poses[i], weights[i]);
  return system;
}

/// A direction in the tool that never turns cannot be told from the pivot's position.
void check_swivel(const PivotSystem& system) {
  const Matrix3 mean = system.information.bottomLeftCorner<3, 3>() / system.information(0, 0);
  const Matrix3 wander = Matrix3::Identity() - mean.transpose() * mean;
  const double least = std::sqrt(std::max(0.0, symmetric_eigen(wander).values[0]));
  if (least > least_swivel) return;
  throw UndeterminedError(
      "the tip is undetermined: the tool turned about one axis at most (by {:.1f}° about any "
      "other). Keep the tip in a dimple and swing the tool in a cone of 30° or more.",
      least / degree);
}

/// A jackknife over runs of poses, which holds when neighbours share their errors. It is widened
/// so that 1.96 deviations give Student's 95% interval.
Matrix6 jackknife(std::span<const Pose> poses, std::span<const double> weights,
                  const PivotSystem& all) {
  const std::size_t runs = std::min(poses.size(), jackknife_runs);
  const Vector6 solution = all.solve();
  Matrix6 scatter = Matrix6::Zero();
  for (std::size_t run = 0; run < runs; ++run) {
    PivotSystem others = all;
    for (std::size_t i = run * poses.size() / runs; i < (run + 1) * poses.size() / runs; ++i) {
      others.add(poses[i], -weights[i]);
    }
    const Vector6 change = others.solve() - solution;
    scatter += change.lazyProduct(change.transpose());
  }
  return scatter * (runs - 1.0) / runs * square(student_quantile(0.975, runs - 1.0) / z95);
}

}  // namespace

PivotCalibration calibrate_pivot(std::span<const Pose> world_from_tool) {
  const std::span<const Pose> poses = world_from_tool;
  if (poses.size() < least_poses) {
    throw UndeterminedError(
        "only {} poses: record a few seconds of the tool swinging about its tip", poses.size());
  }
  std::vector<double> weights(poses.size(), 1);
  PivotSystem system = system_of(poses, weights);
  check_swivel(system);
  PivotCalibration result{.poses = poses.size(), .distances_m = weights};
  // Least distances first, which gross slips cannot drag far; then least squares of the rest.
  // The first, by reweighting, only seeds the second, which is linear: neither has a test to stop.
  constexpr int robust_rounds = 20;
  constexpr int plain_rounds = 3;
  for (int round = 0; round < robust_rounds + plain_rounds; ++round) {
    const Vector6 solution = system.solve();
    result.tip = solution.head<3>();
    result.pivot = solution.tail<3>();
    for (std::size_t i = 0; i < poses.size(); ++i) {
      result.distances_m[i] = (poses[i] * result.tip - result.pivot).norm();
    }
    const double typical = std::max(median(result.distances_m), 1e-9);
    for (std::size_t i = 0; i < poses.size(); ++i) {
      const double ratio = result.distances_m[i] / typical;
      weights[i] = round < robust_rounds ? 1 / std::max(ratio, 0.5)
                                         : static_cast<double>(ratio < slip_ratio);
    }
    system = system_of(poses, weights);
  }
  check_swivel(system);
  const Matrix6 covariance = jackknife(poses, weights, system);
  result.tip_covariance = covariance.topLeftCorner<3, 3>();
  result.pivot_covariance = covariance.bottomRightCorner<3, 3>();
  result.rejected = std::ranges::count(weights, 0.0);
  for (std::size_t i = 0; i < poses.size(); ++i)
    result.rms_m += weights[i] * square(result.distances_m[i]);
  result.rms_m = std::sqrt(result.rms_m / (poses.size() - result.rejected));
  if (result.rms_m > std::max(still_m, still_share * result.tip.norm())) {
    result.warnings.push_back(fmt::format(
        "no point of the tool stays still (the best moves by {:.1f} mm RMS): the tip slid, or this "
        "is not a pivoting motion",
        1e3 * result.rms_m));
  }
  return result;
}

}  // namespace rigscope
