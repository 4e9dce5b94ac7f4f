#include "laser/bench_rig.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/solve/laser_state.hpp"
#include "rigscope/laser/solve/zhang_pless.hpp"

namespace rigscope::test {
namespace {

TEST(Calibrator, RegionsHoldTheTruthAsOftenAsTheyClaim) {
  int inside = 0;
  int count = 0;
  double sum = 0;
  for (std::uint64_t seed = 1; seed <= 50; ++seed) {
    BenchRig rig(seed);
    rig.options.range_offset = 0;
    const std::vector<SimulatedLaser>& lasers = rig.scene.lasers;
    for (const SensorTransform& transform : rig.solve(rig.views(10)).transforms) {
      const Pose& from = lasers[transform.from == "left" ? 0 : 1].camera_from_laser;
      const double chi_squared =
          chi_squared_of(transform.estimate,
                         transform.to_camera ? from : lasers[0].camera_from_laser.inverse() * from);
      inside += chi_squared < chi_squared_quantile(0.95, 6);
      sum += chi_squared;
      ++count;
    }
  }
  EXPECT_EQ(count, 150);
  EXPECT_GE(inside, 135);
  EXPECT_NEAR(sum / count, 6, 1);
}

TEST(Calibrator, BoundsHoldWhenBoardsBendAndRangesAreOff) {
  int inside = 0;
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    BenchRig rig(seed);
    rig.scene.lasers.pop_back();
    rig.scene.noise = {.range_m = 0.01, .range_offset_m = rig.random.normal(0, 0.02)};
    std::vector<View> views;
    while (views.size() < 14) {
      const Pose pose = random_usable_pose(rig.scene, rig.random);
      views.push_back(rig.view_at(pose));
      Vector6 bend;  // The farther the board, the less its scan agrees with its image.
      bend << random_vector(rig.random, 0.002), random_vector(rig.random, 0.0015);
      views.back().scans = rig.view_at(pose.perturbed(bend * pose.translation.z())).scans;
    }
    const LaserResult laser = rig.solve(views).lasers[0];
    ASSERT_TRUE(laser.is_determined()) << seed;
    const Vector6 error = laser.best_fit->pose.step_to(rig.scene.lasers[0].camera_from_laser);
    inside += PoseAccuracy{error.head<3>().norm(), error.tail<3>().norm()}.meets(laser.accuracy);
  }
  EXPECT_GE(inside, 36);
}

TEST(Calibrator, NeedsNoGuessForAnyMounting) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    BenchRig rig(seed);
    rig.scene.lasers.pop_back();
    SimulatedLaser& laser = rig.scene.lasers[0];
    const double roll = rig.random.uniform(0, 2 * pi);
    laser.camera_from_laser.rotation *=
        exp_rotation(roll * Vector3::UnitX()) *
        exp_rotation(rig.random.uniform(0, 2 * pi) * Vector3::UnitZ());
    laser.angle_min = -pi;
    laser.beams = 1440;
    if (seed % 2 == 0) rig.options.panel_size.reset();
    expect_truth(rig.scene, rig.solve(rig.views(12)));
  }
}

TEST(Calibrator, ThreeViewsCanSufficeAndTwoNever) {
  int determined = 0;
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    BenchRig rig(seed);
    rig.scene.noise = {.corner_px = 0.1, .range_m = 0.003};
    std::vector<View> views = rig.views(3);
    const LaserCalibration result = rig.solve(views);
    EXPECT_FALSE(result.done);
    for (std::size_t l = 0; l < 2; ++l) {
      if (!result.lasers[l].is_determined()) continue;
      ++determined;
      EXPECT_LT(chi_squared_of(*result.lasers[l].best_fit, rig.scene.lasers[l].camera_from_laser),
                25);
    }
    views.pop_back();
    EXPECT_TRUE(rig.solve(views).transforms.empty());
  }
  EXPECT_GE(determined, 4);
}

TEST(Calibrator, UprightBoardsLeaveTheHeightUndeterminedHoweverMany) {
  for (const int count : {5, 60}) {
    BenchRig rig(2);
    const LaserCalibration result = rig.solve(rig.views(count, true));
    EXPECT_TRUE(result.transforms.empty());
    EXPECT_TRUE(contains(result.lasers[0].finding, "height is undetermined"));
    EXPECT_TRUE(contains(result.lasers[0].finding, "tilted boards"));
  }
}

TEST(Calibrator, ScansOfOtherMomentsAreNotASolution) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    BenchRig rig(seed);
    const int count = 2 + 2 * static_cast<int>(seed);
    std::vector<View> views = rig.views(count);
    for (View& view : views) view.scans = rig.views(1)[0].scans;
    EXPECT_TRUE(rig.solve(views).transforms.empty()) << seed;
  }
}

TEST(Calibrator, LeavesOutViewsInWhichTheBoardMoved) {
  BenchRig rig(3);
  rig.scene.noise.range_m = 0.008;
  std::vector<View> views = rig.views(12);
  for (const double shift : {0.03, 0.3}) {
    Pose pose{exp_rotation({0.3, 0.2, 0}), {0, 0.2, 3 - shift}};
    views.push_back(rig.view_at(pose));
    pose.translation.z() += shift;
    views.back().scans = rig.view_at(pose).scans;
  }
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result, 0.015);
  EXPECT_EQ(result.lasers[0].rejected_views, std::vector<std::size_t>{12});
  EXPECT_EQ(result.lasers[0].missed_views, std::vector<std::size_t>{13});
  EXPECT_TRUE(contains(join(result.warnings, " "), "view 13"));
}

TEST(Calibrator, AWrongSquareSizeIsPointedAt) {
  BenchRig rig(14);
  const std::vector<View> views = rig.views(14);
  rig.options.board.square_m = 0.14;
  EXPECT_TRUE(contains(join(rig.solve(views).warnings, " "), "square's size"));
}

TEST(Calibrator, IgnoresAFewDisplacedCorners) {
  BenchRig rig(13);
  std::vector<View> views = rig.views(8);
  for (View& view : views) {
    for (const std::size_t id : {0, 1, 9}) view.images[0].corners[id].pixel.x() += 8;
  }
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result);
  EXPECT_NEAR(result.corner_sd_px, 0.5, 0.04);
}

TEST(Calibrator, NotEveryLaserSeesEveryView) {
  BenchRig rig(4);
  std::vector<View> views = rig.views(16);
  for (std::size_t i = 2; i < 16; i += 2)
    views[i].scans.erase(views[i].scans.begin() + (i / 2) % 2);
  views.push_back(rig.view_at({exp_rotation({0.2, 0, 0}), {0, -1.2, 4.4}}));  // Above the beams.
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result);
  EXPECT_LE(result.lasers[0].views.size(), 13U);
  EXPECT_TRUE(result.lasers[0].missed_views.empty());
}

TEST(Calibrator, ColourStepsWidenTheIntervalsAndAreReported) {
  BenchRig rig(5);
  rig.scene.noise = {.range_m = 0.005, .black_step_m = 0.03, .black_dropouts = 0.2};
  const LaserCalibration result = rig.solve(rig.views(14));
  expect_truth(rig.scene, result);
  EXPECT_NEAR(result.lasers[0].noise.pattern_sd, 0.015, 0.005);
  EXPECT_TRUE(contains(join(result.warnings, " "), "More views will not reach"));
}

TEST(Calibrator, MeasuresTheNoiseAndTheLeftOutError) {
  BenchRig rig(6);
  std::vector<View> views = rig.views(8);
  const LaserCalibration result = rig.solve(views);
  const LaserResult& laser = result.lasers[0];
  EXPECT_NEAR(result.corner_sd_px, 0.5, 0.04);
  EXPECT_NEAR(laser.noise.range_sd, 0.02, 0.002);
  EXPECT_GT(laser.left_out_rms, laser.rms);

  const LaserViewFit& last = laser.views.back();
  views.erase(views.begin() + static_cast<std::ptrdiff_t>(last.view));
  const Pose board_from_laser =
      result.camera_from_board[last.view].inverse() * rig.solve(views).lasers[0].best_fit->pose;
  double squares = 0;
  for (const Vector3& point : last.points) squares += square((board_from_laser * point).z());
  EXPECT_NEAR(last.left_out_rms, std::sqrt(squares / last.points.size()), 3e-4);
}

TEST(Calibrator, HandlesALayerAboveTheScannersPlane) {
  BenchRig rig(7);
  rig.scene.noise.range_m = 0.005;
  rig.scene.lasers[0].elevation = 2 * degree;
  expect_truth(rig.scene, rig.solve(rig.views(14)), 0.01);
}

TEST(Calibrator, JoinsCamerasThatNumberTheCornersDifferently) {
  BenchRig rig(8);
  const Pose second{exp_rotation({0, 0.1, 0.02}), {-0.4, 0.05, 0}};
  rig.scene.rig.cameras.push_back({"second", rig.scene.rig.cameras[0].lens, second});
  std::vector<View> views = rig.views(10);
  for (std::size_t i = 0; i < views.size(); ++i) {
    if (views[i].images.size() < 2) continue;
    for (Corner& corner : views[i].images[1].corners) corner.id = 80 - corner.id;
    if (i % 3 == 0) views[i].images.erase(views[i].images.begin());
  }
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result);
  ASSERT_EQ(result.transforms.size(), 5U);
  EXPECT_EQ(result.transforms[1].to, "second");
  EXPECT_LT(
      chi_squared_of(result.transforms[1].estimate, second * rig.scene.lasers[0].camera_from_laser),
      25);
  EXPECT_NEAR(result.corner_sd_px, 0.5, 0.04);
}

TEST(Calibrator, CarriesTheLensUncertaintyIntoThePoses) {
  BenchRig rig(9);
  rig.scene.noise.range_m = 0.005;
  const std::vector<View> views = rig.views(14);
  rig.scene.rig.cameras[0].lens.cx += 5;
  const Pose& truth = rig.scene.lasers[0].camera_from_laser;
  EXPECT_GT(chi_squared_of(*rig.solve(views).lasers[0].best_fit, truth), 30);
  rig.scene.rig.covariance = Matrix::Zero(camera_parameter_count, camera_parameter_count);
  rig.scene.rig.covariance(2, 2) = 25;
  expect_truth(rig.scene, rig.solve(views));
}

TEST(Calibrator, BaselineNeedsFiveViewsAndIsExactWithoutNoise) {
  BenchRig rig(10);
  rig.scene.noise = {0, 0, 0, 0, false};
  rig.options.solver = LaserSolver::zhang_pless;
  std::vector<View> views = rig.views(7);
  const LaserCalibration result = rig.solve(views);
  ASSERT_TRUE(result.lasers[1].is_determined());
  EXPECT_LT(result.lasers[1].best_fit->pose.step_to(rig.scene.lasers[1].camera_from_laser).norm(),
            1e-3);
  views.resize(4);
  EXPECT_TRUE(rig.solve(views).transforms.empty());
}

/// One laser with sound views, just before its final fit.
struct BeforeFinalFit : testing::Test {
  BenchRig rig{15};
  LaserCalibrator calibrator{rig.scene.rig, rig.options};
  std::vector<View> views = rig.views(8);
  std::vector<BoardMeasurement> boards;
  std::vector<std::vector<Segment>> segments;
  LaserState state;

  BeforeFinalFit() {
    const BoardLocator locator(rig.scene.rig, 0, rig.options.board);
    std::vector<LocatedBoard> located;
    for (const View& view : views) {
      located.push_back(locator.locate(view.images));
      segments.push_back(laser::find_segments(view.scans[0].scan, calibrator.panel()));
    }
    boards = weigh_boards(located);
    std::vector<LaserView> seen;
    for (std::size_t v = 0; v < views.size(); ++v) {
      seen.push_back({v, boards[v].camera_from_board, &views[v].scans[0].scan, segments[v]});
    }
    state = find_laser(weigh_evidence(calibrator.panel(), seen), rig.random);
  }

  /// The laser as the result file has it.
  Json solved_by(LaserSolver solver) {
    std::ignore = solve_lasers(boards, {&state, 1}, solver);
    return laser_result_to_json(calibrator, {.lasers = {state.result}})["lasers"][0];
  }
};

TEST_F(BeforeFinalFit, AJointFitThatDoesNotConvergeIsNoResult) {
  EXPECT_EQ(solved_by(LaserSolver::joint)["status"], "determined");
  boards[2].camera_from_board.pose.translation.z() = missing_value;
  const Json json = solved_by(LaserSolver::joint);
  EXPECT_EQ(json["status"], "not_converged");
  EXPECT_TRUE(json["camera_from_laser"].is_null());
  EXPECT_TRUE(contains(state.result.finding, "did not converge: its cost is not finite"));
}

TEST_F(BeforeFinalFit, ABaselineFitThatDoesNotConvergeIsNoResult) {
  Segment spoilt = *state.fit.crossings[0].segment;
  spoilt.points[0].z() = 1e200;  // The joint fit reads only the nodes.
  state.fit.crossings[0].segment = &spoilt;
  EXPECT_ERROR(solve_zhang_pless(state.fit.crossings, {}), UndeterminedError, "did not converge");
  EXPECT_EQ(solved_by(LaserSolver::zhang_pless)["status"], "not_converged");
  EXPECT_TRUE(contains(state.result.finding, "Zhang and Pless's fit did not converge"));
}

TEST(Calibrator, TakesASmallBoardSeenHeadOn) {
  BenchRig rig(237);
  rig.scene.noise.corner_px = 0.1;
  rig.scene.options.board = {4, 3, 0.15};
  const View view = rig.view_at({exp_rotation(random_vector(rig.random, 0)), {0, 0, 8}});
  const BoardLocator locator(rig.scene.rig, 0, rig.scene.options.board);
  EXPECT_NEAR(locator.locate(view.images).camera_from_board.translation.z(), 8, 0.1);
}

TEST(Calibrator, RefusesBadViewsAndCopiesWithoutChanging) {
  BenchRig rig(11);
  LaserCalibrator calibrator(rig.scene.rig, rig.options);
  EXPECT_FALSE(calibrator.solve().done);
  View view = rig.views(1)[0];
  EXPECT_TRUE(calibrator.add_view(view));
  EXPECT_FALSE(calibrator.add_view(view));
  for (Corner& corner : view.images[0].corners) corner.pixel.x() += corner.id % 2 * 30;
  EXPECT_ERROR(calibrator.add_view(view), InputError, "row by row");
  view.scans.clear();
  EXPECT_ERROR(calibrator.add_view(view), InputError, "no scan");
  EXPECT_EQ(calibrator.views().size(), 1U);
  rig.options.max_tilt = 55;
  EXPECT_ERROR(LaserCalibrator(rig.scene.rig, rig.options), InputError, "55deg");
}

TEST(Calibrator, GivesTheSameOnAnyNumberOfThreads) {
  BenchRig rig(12);
  rig.options.planner = BoardPlanner::covariance;
  const std::vector<View> views = rig.views(6);
  LaserCalibration one;
  LaserCalibration many;
  with_threads(1, [&] { one = rig.solve(views); });
  with_threads(4, [&] { many = rig.solve(views); });
  EXPECT_TRUE(one.lasers[1].best_fit->covariance == many.lasers[1].best_fit->covariance);
  EXPECT_TRUE(one.next->camera_from_board.rotation == many.next->camera_from_board.rotation);
}

}  // namespace
}  // namespace rigscope::test
