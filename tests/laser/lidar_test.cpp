#include "laser/bench_rig.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/files/view_sources.hpp"
#include "rigscope/laser/report/laser_report.hpp"
#include "rigscope/laser/segments/flats.hpp"
#include "rigscope/laser/simulate/arm.hpp"

namespace rigscope::test {
namespace {

BenchRig lidar_rig(std::uint64_t seed, SimulatedLidar kind = SimulatedLidar::spinning) {
  BenchRig rig(seed);
  rig.scene = lidar_scene(kind, rig.random);
  return rig;
}

TEST(Lidar, NeedsNoGuessForAnyMountingOrPattern) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    BenchRig rig =
        lidar_rig(seed, seed == 4 ? SimulatedLidar::solid_state : SimulatedLidar::spinning);
    const double heading = seed == 4 ? 0 : rig.random.uniform(0, 2 * pi);
    rig.scene.lasers[0].camera_from_laser.rotation *=
        exp_rotation(rig.random.uniform(0, 2 * pi) * Vector3::UnitX()) *
        exp_rotation({0, 0, heading});
    if (seed == 2) rig.options.panel_size.reset();
    const LaserCalibration result = rig.solve(rig.views(7));
    expect_truth(rig.scene, result, 0.025);
    EXPECT_TRUE(result.lasers[0].is_3d);
    EXPECT_EQ(result.lasers[0].views.size(), 7U);
  }
}

TEST(Lidar, EdgesFixWhatUprightBoardsLeaveFree) {
  BenchRig rig = lidar_rig(5, SimulatedLidar::solid_state);
  const std::vector<View> views = rig.views(6, true);
  expect_truth(rig.scene, rig.solve(views), 0.015);
  rig.options.panel_size.reset();
  const LaserResult without = rig.solve(views).lasers[0];
  EXPECT_TRUE(contains(without.finding, "height is undetermined"));
  EXPECT_TRUE(contains(without.finding, "--board-size"));
}

TEST(Lidar, AWrongPanelSizeGivesNoEdges) {
  BenchRig rig = lidar_rig(6, SimulatedLidar::solid_state);
  rig.options.panel_size = Vector2(1.4, 1.62);
  const LaserCalibration result = rig.solve(rig.views(6));
  expect_truth(rig.scene, result);
  for (const LaserViewFit& view : result.lasers[0].views) EXPECT_EQ(view.edges, 0U);
}

TEST(Lidar, APatternOffThePanelsMiddleDoesNotMoveThePose) {
  BenchRig rig = lidar_rig(6, SimulatedLidar::solid_state);
  std::vector<View> views;
  while (views.size() < 8) {
    const Pose pose = random_usable_pose(rig.scene, rig.random);
    views.push_back(rig.view_at(pose));
    views.back().scans = rig.view_at(pose * Pose{Matrix3::Identity(), {0.04, 0, 0}}).scans;
  }
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result, 0.015);
  EXPECT_TRUE(contains(join(result.warnings, " "), "edges are not used"));
}

TEST(Lidar, WorksBesideLasersAndWithTheBaseline) {
  BenchRig rig(7);
  rig.scene.lasers[1] = lidar_scene(SimulatedLidar::spinning, rig.random).lasers[0];
  const std::vector<View> views = rig.views(8);
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result);
  ASSERT_EQ(result.transforms.size(), 3U);
  const Pose between =
      rig.scene.lasers[0].camera_from_laser.inverse() * rig.scene.lasers[1].camera_from_laser;
  EXPECT_LT(chi_squared_of(result.transforms[2].estimate, between), 25);
  rig.options.solver = LaserSolver::zhang_pless;
  expect_truth(rig.scene, rig.solve(views));
}

TEST(Lidar, CloudsOfOtherMomentsAreNotASolution) {
  for (const int count : {3, 4, 8}) {
    BenchRig rig = lidar_rig(count);
    std::vector<View> views = rig.views(count);
    for (View& view : views) view.scans = rig.views(1)[0].scans;
    EXPECT_TRUE(rig.solve(views).transforms.empty()) << count;
  }
}

TEST(Lidar, FollowingTheAdviceFinishesInAFewViews) {
  for (const BoardPlanner planner : {BoardPlanner::covariance, BoardPlanner::paper}) {
    BenchRig rig = lidar_rig(8);
    rig.options.planner = planner;
    LaserCalibrator calibrator(rig.scene.rig, rig.options);
    const LaserCalibration result =
        follow_advice(rig.scene, calibrator, {.max_moves = 8}, rig.random);
    EXPECT_TRUE(result.done);
    expect_truth(rig.scene, result, 0.01);
    EXPECT_TRUE(contains(laser_report(calibrator, result).html({}), "red nearby"));
  }
}

TEST(Lidar, ABoardCutOutOfItsCloudIsNoSingleLayer) {
  std::vector<Vector3> board, tilted_scan;
  for (int i = 0; i < 900; ++i) {
    const auto [row, column] = std::div(i, 30);
    board.emplace_back(2, 0.03 * column - 0.4, 0.03 * row - 0.4);
    tilted_scan.emplace_back(exp_rotation({0.2, 0, 0}) *
                             Vector3(3 * std::cos(i / 300.0), 2 * std::sin(i / 300.0), 0));
  }
  const auto flats = laser::find_flats(*scan_from_cloud(board).cloud, make_panel(7, 7, 0.1, {}), 2);
  ASSERT_EQ(flats.size(), 1U);
  EXPECT_NEAR(flats[0].flat->normal.x(), 1, 1e-9);
  EXPECT_ERROR(scan_from_cloud(tilted_scan), InputError, "not one layer");
}

TEST(Lidar, AHandWithinTheNoiseDoesNotTiltTheBoard) {
  const Pose laser_from_board{level_laser_rotation().transpose(), {2, 0, 0}};
  Random random(1);
  double tilt = 0;
  for (int trial = 0; trial < 10; ++trial) {
    std::vector<Vector3> points;
    for (int i = 0; i < 2000; ++i) {
      const Vector3 place(random.uniform(-0.4, 0.4), random.uniform(-0.3, 0.3), 0);
      const double hand = place.x() > 0.27 && std::abs(place.y()) < 0.06 ? 0.03 : 0;
      points.emplace_back(laser_from_board * place * (1 + random.normal(-hand, 0.015) / 2));
    }
    const Panel sheet = make_panel(7, 5, 0.1, {});
    tilt +=
        laser::cut_out_board(Cloud(points), laser_from_board, sheet, nullptr)->flat->normal.y() /
        10;
  }
  EXPECT_LT(std::abs(tilt), 0.12 * degree);  // With the hand it would be 0.35°.
}

TEST(RangeOffset, IsEstimatedWhereTheViewsShowItAndCoveredElsewhere) {
  BenchRig rig(2);
  rig.scene.noise = {.corner_px = 0.1, .range_m = 0.005, .range_offset_m = 0.03};
  std::vector<View> views = rig.views(12);
  const LaserCalibration result = rig.solve(views);
  expect_truth(rig.scene, result, 0.012);
  const LaserNoise& noise = result.lasers[0].noise;
  EXPECT_TRUE(noise.corrects_offset);
  EXPECT_NEAR(noise.range_offset, 0.03, 3 * noise.range_offset_sd);
  EXPECT_TRUE(contains(join(result.warnings, " "), "mm too long"));

  rig.scene.noise = {.range_offset_m = 0.025};
  views = rig.views(6);
  const LaserCalibration vague = rig.solve(views);
  EXPECT_FALSE(vague.lasers[0].noise.corrects_offset);
  expect_truth(rig.scene, vague, 0.08);
  rig.options.range_offset = 0.025;
  const LaserCalibration told = rig.solve(views);
  expect_truth(rig.scene, told);
  EXPECT_LT(told.lasers[0].best_fit->covariance(5, 5),
            vague.lasers[0].best_fit->covariance(5, 5) / 2);
}

TEST(LensMisfit, IsReportedAndWidensTheBounds) {
  BenchRig rig = lidar_rig(9);
  rig.scene.noise.corner_px = 0.1;
  const std::vector<View> views = rig.views(8);
  EXPECT_FALSE(contains(join(rig.solve(views).warnings, " "), "do not fit the lens"));
  rig.scene.rig.cameras[0].lens.distortion[0] = -0.06;
  const LaserCalibration result = rig.solve(views);
  EXPECT_TRUE(contains(join(result.warnings, " "), "do not fit the lens"));
  expect_truth(rig.scene, result, 0.1);
}

TEST(RealLidar, SixteenRingsAgreeWithTheReferenceAndEachRingWithItsBounds) {
  REQUIRE_DATA();
  const std::string folder = data_path("lasers/vlp16");
  const Rig rig = import_rig(folder + "/camera.yaml");
  const LaserOptions options{
      .board = {7, 5, 0.095}, .panel_size = Vector2(0.85, 0.61), .planner = BoardPlanner::none};
  const std::vector<View> clouds = read_views_file(folder + "/views.jsonl", {rig, options});
  LaserCalibrator calibrator(rig, options);
  for (View view : clouds) {
    for (int ring = 6; ring <= 9; ++ring) {
      std::vector<Vector3> points = view.scans[0].scan.points();
      std::erase_if(points, [&](const Vector3& point) {
        return std::abs(std::asin(point.z() / point.norm()) / degree - (2 * ring - 15)) > 1;
      });
      view.scans.push_back({std::to_string(ring), scan_from_cloud(points)});
    }
    calibrator.add_view(view);
  }
  const Pose reference{exp_rotation({1.3555, -1.2322, 1.1150}), {0.009, -0.166, -0.088}};
  for (const LaserResult& laser : calibrator.solve().lasers) {
    ASSERT_TRUE(laser.is_determined()) << laser.name << laser.finding;
    const Vector6 error = laser.best_fit->pose.step_to(reference);
    const PoseAccuracy off{error.head<3>().norm(), error.tail<3>().norm()};
    EXPECT_TRUE(off.meets(laser.accuracy)) << laser.name;
    if (!laser.is_3d) continue;
    EXPECT_TRUE(off.meets({0.5 * degree, 0.025}));
    EXPECT_LT(laser.accuracy.translation, 0.06);
    EXPECT_EQ(laser.views.size(), 20U);
  }
}

}  // namespace
}  // namespace rigscope::test
