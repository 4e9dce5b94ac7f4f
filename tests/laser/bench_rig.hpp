#pragma once

#include <cstdint>

#include "rigscope/core/distributions.hpp"
#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/simulate/scene.hpp"
#include "support/support.hpp"

namespace rigscope::test {

/// The paper's scene, without advice unless a test asks for it.
struct BenchRig {
  Random random;
  LaserScene scene;
  LaserOptions options;

  explicit BenchRig(std::uint64_t seed)
      : random(seed), scene(paper_laser_scene(random)), options(scene.options) {
    options.planner = BoardPlanner::none;
  }

  View view_at(const Pose& pose) { return observe_board(scene, pose, random).value(); }

  std::vector<View> views(int count, bool upright = false) {
    std::vector<View> result;
    while (std::ssize(result) < count)
      result.push_back(view_at(random_usable_pose(scene, random, upright)));
    return result;
  }

  [[nodiscard]] LaserCalibration solve(const std::vector<View>& all) const {
    LaserCalibrator calibrator(scene.rig, options);
    for (const View& view : all) calibrator.add_view(view);
    return calibrator.solve();
  }
};

inline double chi_squared_of(const PoseEstimate& estimate, const Pose& truth) {
  const Vector6 error = estimate.pose.step_to(truth);
  return error.dot(solve_positive(estimate.covariance, error).value().col(0));
}

/// Every laser is determined, near the truth, and not surer of itself than it should be.
inline void expect_truth(const LaserScene& scene, const LaserCalibration& result,
                         double metres = 0.05) {
  ASSERT_EQ(result.lasers.size(), scene.lasers.size());
  for (std::size_t l = 0; l < scene.lasers.size(); ++l) {
    const LaserResult& laser = result.lasers[l];
    const Pose& truth = scene.lasers[l].camera_from_laser;
    ASSERT_TRUE(laser.is_determined()) << laser.finding;
    EXPECT_LT((laser.best_fit->pose.translation - truth.translation).norm(), metres);
    EXPECT_LT(chi_squared_of(*laser.best_fit, truth), chi_squared_quantile(0.9999, 6));
  }
}

}  // namespace rigscope::test
