#include "laser/bench_rig.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/advice/advise.hpp"
#include "rigscope/laser/advice/mc_gmm.hpp"
#include "rigscope/laser/simulate/arm.hpp"
#include "rigscope/laser/solve/sampling.hpp"

namespace rigscope::test {
namespace {

using namespace laser;

/// The median translation bound after some views, checking every piece of advice on the way.
double bound_after(BoardPlanner planner, int views, int trials) {
  std::vector<double> bounds;
  int unusable = 0;
  for (int trial = 1; trial <= trials; ++trial) {
    BenchRig rig(trial);
    rig.options.planner = planner;
    LaserCalibrator calibrator(rig.scene.rig, rig.options);
    const auto check = [&](const ArmMove& move, const LaserCalibration& result) {
      unusable += move.usable ? 0 : 1;
      if (planner == BoardPlanner::none) return;
      ASSERT_TRUE(result.next.has_value());
      const Pose& pose = result.next->camera_from_board;
      for (int k = 0; k < 3; ++k) {
        EXPECT_GE(pose.translation[k], rig.options.workspace->low[k]);
        EXPECT_LE(pose.translation[k], rig.options.workspace->high[k]);
      }
      EXPECT_LE(std::acos(pose.rotation(2, 2)), rig.options.max_tilt);
      for (const Vector3& corner : rectangle_corners({0.75, 0.75})) {
        EXPECT_TRUE(rig.scene.rig.cameras[0].see(pose * corner, 10).has_value());
      }
    };
    const LaserCalibration result =
        follow_advice(rig.scene, calibrator, {views, false}, rig.random, check);
    for (const LaserResult& laser : result.lasers) bounds.push_back(laser.accuracy.translation);
  }
  EXPECT_LE(unusable, (views - 1) * trials / 10);
  return median(bounds);
}

TEST(Advice, EightAdvisedViewsBeatSixteenRandomOnes) {
  EXPECT_LT(bound_after(BoardPlanner::covariance, 8, 5), bound_after(BoardPlanner::none, 16, 5));
}

TEST(Advice, ThePapersPlannerBeatsRandomViews) {
  EXPECT_LT(bound_after(BoardPlanner::paper, 8, 3), bound_after(BoardPlanner::none, 8, 5));
}

TEST(Advice, IsDoneExactlyWhenTheAccuracyIsReached) {
  BenchRig rig(2);
  rig.options.planner = BoardPlanner::covariance;
  rig.options.accuracy = {0.4 * degree, 0.012};
  LaserCalibrator calibrator(rig.scene.rig, rig.options);
  const ArmOptions clumsy{.position_sd = 0.06, .angle_sd = 5 * degree};
  const LaserCalibration result =
      follow_advice(rig.scene, calibrator, clumsy, rig.random,
                    [&](const ArmMove& move, const LaserCalibration& now) {
                      const bool is_accurate = now.lasers[0].accuracy.meets(rig.options.accuracy) &&
                                               now.lasers[1].accuracy.meets(rig.options.accuracy);
                      EXPECT_EQ(now.done, is_accurate && move.number >= 5);
                    });
  EXPECT_TRUE(result.done);
  expect_truth(rig.scene, result, 0.02);
}

TEST(Advice, AfterUprightBoardsAsksForALeaningOne) {
  BenchRig rig(3);
  rig.options.planner = BoardPlanner::covariance;
  const LaserCalibration result = rig.solve(rig.views(6, true));
  EXPECT_GT(std::abs(result.next->camera_from_board.rotation(2, 1)), std::sin(25 * degree));
}

TEST(Advice, FindsLasersThatMissedTheFirstBoard) {
  BenchRig rig(4);
  rig.options.planner = BoardPlanner::covariance;
  LaserCalibrator calibrator(rig.scene.rig, rig.options);
  calibrator.add_view(rig.view_at({exp_rotation({0.2, 0, 0}), {0, -1.2, 4.4}}));
  for (int move = 0; move < 8; ++move) {
    calibrator.add_view(rig.view_at(calibrator.solve().next->camera_from_board));
  }
  expect_truth(rig.scene, calibrator.solve());
}

TEST(Advice, SaysSoWhenTheWorkspaceIsOutOfSight) {
  BenchRig rig(5);
  rig.options.planner = BoardPlanner::covariance;
  rig.options.workspace = BoardWorkspace{{-1, -1, 0.2}, {1, 1, 0.6}};
  const LaserCalibration result = rig.solve(rig.views(1));
  EXPECT_FALSE(result.next.has_value());
  EXPECT_TRUE(contains(result.warnings.back(), "workspace"));
}

TEST(Advice, SentencesNameTheEdgeThatIsFarther) {
  const Pose leaning{exp_rotation({-40 * degree, 0, 0}), {-0.5, 0, 2.5}};
  ASSERT_GT((leaning * Vector3(0, -1, 0)).z(), 2.5);
  EXPECT_EQ(describe_board_pose(leaning),
            "2.5 m away, 0.5 m to the left, top edge tilted 40° away");
  const Pose turned{exp_rotation({0, 30 * degree, 0}) * exp_rotation({0, 0, 10 * degree}),
                    {0, 0.3, 2}};
  ASSERT_GT((turned * Vector3(-1, 0, 0)).z(), 2);
  EXPECT_EQ(describe_board_pose(turned),
            "2.0 m away, 0.3 m down, left edge turned 30° away, rotated 10° clockwise");
  EXPECT_EQ(describe_board_pose({Matrix3::Identity(), {0, 0, 1}}),
            "1.00 m away, straight ahead, square to the camera");
}

TEST(McGmm, RecoversAGaussianPosterior) {
  Random random(1);
  const McGmm sampler(random, {.samples = 4000, .max_rounds = 10});
  const Vector6 sd{1, 0.5, 0.5, 0.2, 0.1, 0.05};
  const McGmm::Result result =
      sampler.run([&](const Vector6& x) { return x.cwiseQuotient(sd).squaredNorm(); }, 3);
  EXPECT_NEAR(result.mean_error, 6, 0.5);
  for (int k = 0; k < 6; ++k) {
    double variance = 0;
    for (const Mixture::Cluster& cluster : result.mixture.clusters()) {
      variance += cluster.weight * (cluster.covariance(k, k) + square(cluster.mean[k]));
    }
    EXPECT_NEAR(std::sqrt(variance) / sd[k], 1, 0.12);
  }
}

TEST(Mixture, SeparatesTwoClusters) {
  Random random(2);
  std::vector<Vector6> points;
  for (int i = 0; i < 900; ++i) {
    points.push_back(random_step(Matrix6::Identity(), random));
    points.back()[3] += i % 3 == 0 ? 6 : -6;
  }
  const Mixture mixture(points, std::vector<double>(900, 1), 2);
  EXPECT_NEAR(mixture.clusters()[1].weight, 1.0 / 3, 0.02);
  EXPECT_NEAR(mixture.clusters()[1].mean[3], 6, 0.3);
}

}  // namespace
}  // namespace rigscope::test
