#include "rigscope/camera/calibration.hpp"

#include <algorithm>

#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/camera/solve/calibration_checks.hpp"
#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

const Board board{8, 7, 0.035};

BoardViews views_of(const Rig& rig, std::uint64_t seed = 1, const Board& shown = board,
                    int per_pair = 12, const Vector3& bow = Vector3::Zero()) {
  Random random(seed);
  return simulate_corners(rig, shown, board_poses(rig, shown, {0, 0, 0.1}, per_pair, random), 0.1,
                          random, bow);
}

/// Every parameter's error in units of its stated deviation.
std::vector<double> standardised_errors(const Rig& found, const Rig& truth) {
  std::vector<double> errors;
  for (std::size_t c = 0; c < truth.cameras.size(); ++c) {
    Eigen::Matrix<double, camera_parameter_count, 1> error;
    error << parameters_of(truth.cameras[c].lens) - parameters_of(found.cameras[c].lens),
        found.cameras[c].camera_from_world.step_to(truth.cameras[c].camera_from_world);
    for (int i = 0; i < camera_parameter_count; ++i) {
      const double variance = found.covariance.diagonal()[c * camera_parameter_count + i];
      if (variance > 0) errors.push_back(std::abs(error[i]) / std::sqrt(variance));
    }
  }
  return errors;
}

double worst_error(const Calibration& found, const Rig& truth) {
  return std::ranges::max(standardised_errors(found.rig, truth));
}

TEST(Calibration, IntervalsHoldTheTruthInRepeatedTrials) {
  const Rig rig = make_rig({.cameras = 3});
  double inside = 0;
  double count = 0;
  for (int seed = 0; seed < 25; ++seed) {
    const Calibration found = calibrate_cameras(views_of(rig, seed), {.world_frame = "0"});
    for (const double error : standardised_errors(found.rig, rig)) {
      inside += error < z95 ? 1 : 0;
      ++count;
    }
  }
  EXPECT_GT(inside / count, 0.91);
  EXPECT_LT(inside / count, 0.985);
}

TEST(Calibration, ChainsTwelveCamerasWhoseEndsNeverSeeTheBoardTogether) {
  const Rig rig = make_rig({.cameras = 12, .radius_m = 0.9, .height_m = 0.3});
  BoardViews views = views_of(rig, 1, board, 5);
  std::erase_if(views.views, [](const BoardView& view) {  // Only the pair that it was shown to.
    return view.frame == 0 || view.camera - (view.frame - 1) / 5 > 1;
  });
  const Calibration found = calibrate_cameras(views, {.radial_terms = 2});
  const auto [distance, deviation] = found.rig.baseline(0, 11);
  EXPECT_NEAR(distance, rig.baseline(0, 11).first, 4 * deviation);
  EXPECT_LT(deviation, 0.01);
  EXPECT_NEAR(found.total.rms_px, 0.138, 0.005);
}

TEST(Calibration, ResolvesTheFlipsOfASymmetricBoard) {
  const Rig rig = make_rig();
  for (const Board& symmetric : {Board{8, 6, 0.035}, Board{6, 6, 0.04}}) {
    BoardViews views = views_of(rig, 2, symmetric);
    Random random(5);
    const std::vector<int> symmetries = grid_symmetries(symmetric);
    for (BoardView& view : std::span(views.views).subspan(1)) {
      const int turns = symmetries[random.index(symmetries.size())];
      for (Corner& corner : view.corners) corner.id = turned_corner(symmetric, corner.id, turns);
    }
    const Calibration found = calibrate_cameras(views, {.world_frame = "0"});
    EXPECT_EQ(found.total.rejected_views, 0U);
    EXPECT_LT(worst_error(found, rig), 4);
  }
}

TEST(Calibration, MeasuresBowAndSkew) {
  Rig rig = make_rig({.cameras = 2});
  rig.cameras[1].lens.skew = 2;
  const BoardViews views = views_of(rig, 1, board, 20, {0.002, -0.001, 0.0005});
  const Calibration found = calibrate_cameras(views, {.skew = true, .world_frame = "0"});
  EXPECT_NEAR(found.bow[0].value, 0.002, 1e-4);
  EXPECT_NEAR(found.bow[1].value, -0.001, 1e-4);
  EXPECT_NEAR(found.bow[2].value, 0.0005, 1e-4);
  EXPECT_NEAR(found.rig.cameras[1].lens.skew, 2, 0.4);
  EXPECT_GT(calibrate_cameras(views, {.skew = true, .bow = false, .dents = false}).total.rms_px,
            1.3 * found.total.rms_px);
}

TEST(Calibration, FitsTheDentsOfAHomeMadeBoard) {
  const Rig rig = make_rig();
  Random random(1);
  const std::vector<Pose> poses = board_poses(rig, board, {0, 0, 0.1}, 12, random);
  BoardViews views = simulate_corners(rig, board, poses, 0, random);
  std::vector<Vector3> dents;
  for (int id = 0; id < board.corner_count(); ++id) dents.push_back(random_vector(random, 3e-4));
  for (BoardView& view : views.views) {
    for (auto& [id, pixel] : view.corners) {
      pixel =
          *rig.cameras[view.camera].see(poses[view.frame] * Vector3(board.corner(id) + dents[id])) +
          random_vector(random, 0.03).head<2>();
    }
  }
  const Calibration found = calibrate_cameras(views, {.world_frame = "0"});
  EXPECT_LT(found.total.held_out_px, 0.045);
  EXPECT_NEAR((found.dents[20] - found.dents[21]).z(), (dents[20] - dents[21]).z(), 1e-4);
  EXPECT_LT(worst_error(found, rig), 4);
  EXPECT_GT(calibrate_cameras(views, {.dents = false}).total.held_out_px, 0.15);
}

TEST(Calibration, RejectsAndCountsOutlyingCornersAndViews) {
  const Rig rig = make_rig();
  BoardViews views = views_of(rig);
  Random random(1);
  for (int i = 0; i < 30; ++i) views.views[i + 10].corners[i].pixel += Vector2(2 + 0.2 * i, -1);
  for (Corner& corner : views.views[2].corners) corner.pixel += random_vector(random, 2).head<2>();
  const Calibration found = calibrate_cameras(views, {.world_frame = "0"});
  EXPECT_EQ(found.total.rejected_views, 1U);
  EXPECT_NEAR(found.total.rejected_corners, 30 + 56 + 3, 3);
  EXPECT_GT(found.total.rms_before_px, 0.3);
  EXPECT_LT(found.total.rms_px, 0.145);
  EXPECT_LT(worst_error(found, rig), 4);
  EXPECT_TRUE(test::contains(join(found.warnings, "\n"), "'cam3': rejected frame 0"));
}

TEST(Calibration, AViewTakenAMomentLateServesOnlyItsLens) {
  const Rig rig = make_rig();
  BoardViews views = views_of(rig);
  for (Corner& corner : views.views[2].corners) corner.pixel.x() += 1.5;
  const Calibration found = calibrate_cameras(views, {.world_frame = "0"});
  EXPECT_EQ(found.cameras[2].detached_views, 1U);
  EXPECT_EQ(found.total.detached_views + found.total.rejected_views, 1U);
  EXPECT_LT(worst_error(found, rig), 4);
}

TEST(Calibration, HeldOutErrorMatchesRefittingWithoutEachFrame) {
  const BoardViews views = views_of(make_rig({.cameras = 1}), 4, board, 8);
  const CalibrationOptions options{
      .radial_terms = 2, .bow = false, .dents = false, .reject_sigmas = 0};
  double squares = 0;
  for (std::size_t left_out = 0; left_out < views.views.size(); ++left_out) {
    BoardViews others = views;
    others.views.erase(others.views.begin() + left_out);
    const Lens lens = calibrate_cameras(others, options).rig.cameras[0].lens;
    squares += square(estimate_board_pose(lens, board, views.views[left_out].corners)->rms_px);
  }
  const FitSummary fit = calibrate_cameras(views, options).total;
  EXPECT_NEAR(fit.held_out_px, std::sqrt(squares / views.views.size()),
              0.1 * (fit.held_out_px - fit.rms_px));
}

TEST(Calibration, KeepsKnownLenses) {
  const Rig rig = make_rig({.cameras = 2});
  const Calibration found = calibrate_cameras(views_of(rig, 1, board, 2),
                                              {.world_frame = "0", .known_lenses = rig.cameras});
  EXPECT_EQ(parameters_of(found.rig.cameras[1].lens), parameters_of(rig.cameras[1].lens));
  EXPECT_LT(worst_error(found, rig), 4);
}

TEST(Calibration, DoesNotDependOnTheThreads) {
  const BoardViews views = views_of(make_rig());
  Matrix alone;
  with_threads(1, [&] { alone = calibrate_cameras(views).rig.covariance; });
  EXPECT_EQ(alone, calibrate_cameras(views).rig.covariance);
}

TEST(Calibration, ConvergesOnExactCorners) {
  const Rig rig = make_rig({.cameras = 2});
  Random random(1);
  const BoardViews views =
      simulate_corners(rig, board, board_poses(rig, board, {0, 0, 0.1}, 12, random), 0, random);
  for (const bool dents : {false, true})
    EXPECT_LT(calibrate_cameras(views, {.dents = dents}).total.rms_px, 1e-6);
}

TEST(Calibration, IsRefusedIfItDidNotConvergeHoweverWellItFits) {
  const BoardViews views = views_of(make_rig({.cameras = 1}));
  Calibration found = calibrate_cameras(views);
  const std::vector singles{camera::calibrate_single_camera(views, 0, {})};
  EXPECT_ERROR(camera::check_calibration(views, singles, StopReason::iteration_limit, found),
               UndeterminedError, "did not converge: it ran out of iterations");
}

TEST(Calibration, NamesCamerasThatAreNotConnected) {
  BoardViews views = views_of(make_rig());
  std::erase_if(views.views,
                [](const BoardView& view) { return (view.camera < 2) != (view.frame <= 12); });
  EXPECT_ERROR(calibrate_cameras(views), UndeterminedError, "not connected");
}

TEST(Calibration, NamesMismatchedFramesAndTheirShift) {
  BoardViews views = views_of(make_rig({.cameras = 2}));
  views.frames.emplace_back("last");
  for (BoardView& view : views.views) view.frame += view.camera;
  EXPECT_ERROR(calibrate_cameras(views), UndeterminedError, "frame n+1 of 'cam2'");
}

TEST(Calibration, NamesAWrongBoardSize) {
  BoardViews views = views_of(make_rig({.cameras = 1}));
  views.board = {7, 8, 0.035};
  EXPECT_ERROR(calibrate_cameras(views), UndeterminedError, "board size is wrong");
}

TEST(Calibration, NamesViewsThatAreAllParallel) {
  const Rig rig = make_rig({.cameras = 1});
  Random random(1);
  for (const double tilt : {0.0, 0.5}) {
    std::vector<Pose> poses;
    for (int i = 0; i < 25; ++i) {
      const Pose in_camera{
          exp_rotation({tilt, 0, 0}) * exp_rotation({0, 0, random.uniform(-0.5, 0.5)}),
          Vector3(0, 0, 0.9) + random_vector(random, 0.05)};
      poses.push_back(rig.cameras[0].camera_from_world.inverse() * in_camera);
    }
    EXPECT_ERROR(calibrate_cameras(simulate_corners(rig, board, poses, 0.1, random)),
                 UndeterminedError, "parallel");
  }
}

}  // namespace
}  // namespace rigscope
