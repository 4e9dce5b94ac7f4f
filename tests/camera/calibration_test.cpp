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

TEST(Calibration, PairsFramesThatAreOutByAWholeNumber) {
  const Rig rig = make_rig({.cameras = 2});
  BoardViews views = views_of(rig);
  views.frames.emplace_back("last");
  for (BoardView& view : views.views) view.frame += view.camera;
  const Calibration found = calibrate_cameras(views, {.world_frame = "0"});
  EXPECT_EQ(found.timing[1].frame_offset, -1);
  EXPECT_TRUE(test::contains(join(found.warnings, "\n"), "frame n-1 of 'cam1'"));
  EXPECT_LT(worst_error(found, rig), 4);
}

TEST(Calibration, NamesFramesThatNoOffsetMatches) {
  BoardViews views = views_of(make_rig({.cameras = 2}));
  for (BoardView& view : views.views) view.frame = view.frame * (1 + 4 * view.camera) % 13;
  EXPECT_ERROR(calibrate_cameras(views), UndeterminedError, "mismatched");
}

/// A waved board, which each camera sees `lags` frames late, give or take `jitter`.
BoardViews waved_views(const Rig& rig, const std::vector<double>& lags, double jitter,
                       std::uint64_t seed) {
  Random random(seed);
  const Vector3 phase = random_vector(random, 2);
  const Matrix3 facing = look_at((rig.cameras[0].position() + rig.cameras[1].position()) / 2,
                                 {0, 0, 0.1}, Vector3::UnitZ())
                             .rotation.transpose();
  BoardViews all;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    std::vector<Pose> poses;
    for (int frame = 0; frame < 80; ++frame) {
      const double t = frame + lags[c] + random.normal(0, jitter);
      const Vector3 wave = (Vector3(0.11, 0.17, 0.07) * t + phase).array().sin();
      poses.push_back(
          {facing * exp_rotation(0.5 * wave),
           Vector3(0, 0, 0.1) + 0.08 * Vector3((Vector3(0.13, 0.09, 0.19) * t).array().sin())});
    }
    const BoardViews views = simulate_corners(rig, board, poses, 0.1, random);
    if (c == 0) all = {views.board, views.cameras, views.frames};
    std::ranges::copy_if(views.views, std::back_inserter(all.views),
                         [&](const BoardView& view) { return view.camera == c; });
  }
  return all;
}

TEST(UntriggeredRig, GivesItsLagAndIntervalsThatHoldTheTruth) {
  const Rig rig = make_rig({.layout = CameraLayout::line, .cameras = 2, .radius_m = 0.7});
  double squares = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const Calibration found =
        calibrate_cameras(waved_views(rig, {0, seed + 0.3}, 0.15, seed), {.dents = false});
    const auto [distance, deviation] = found.rig.baseline(0, 1);
    squares += square((distance - 0.7) / deviation) / 10;
    EXPECT_LT(deviation, 0.004);
    EXPECT_NEAR(found.timing[1].frame_offset + found.timing[1].lag_frames.value().value, seed + 0.3,
                0.1);
    EXPECT_EQ(found.total.detached_views + found.total.rejected_views, 0U);
    EXPECT_NEAR(found.cameras[0].rms_px, found.cameras[1].rms_px, 0.01);
    EXPECT_TRUE(test::contains(join(found.warnings, "\n"), "do not expose together"));
  }
  EXPECT_LT(squares, 2.5);
  EXPECT_EQ(calibrate_cameras(waved_views(rig, {0, 0}, 0, 1)).motion_between_exposures_m, 0);
}

/// Boards that face one camera from all over its image.
BoardViews views_all_over(const Lens& lens, std::uint64_t seed, double distance) {
  const Rig rig{{{"wide", lens}}};
  Random random(seed);
  std::vector<Pose> poses;
  while (poses.size() < 20) {
    const Vector2 pixel(random.uniform(0, lens.width), random.uniform(0, lens.height));
    const Vector3 ray = unit_ray(lens, pixel);
    const Pose pose{look_at(Vector3::Zero(), ray, random_vector(random)).rotation.transpose() *
                        exp_rotation(random_vector(random, 0.4)),
                    distance * ray};
    if (sees_board(rig.cameras[0], board, pose)) poses.push_back(pose);
  }
  return simulate_corners(rig, board, poses, 0.1, random);
}

const Lens fisheye{
    1000, 1000, 240, 241, 505, 497, 0, {0.02, -0.005, 0.001, -1e-4}, LensModel::fisheye};
const Lens rational =
    with_distortion({1024, 1024, 400, 400, 515, 509}, "rational",
                    std::vector{0.34, -0.06, 4e-3, -4e-3, -0.003, 0.68, -0.017, -0.018});

TEST(LensChoice, FindsEachModelAndItsIntervalsHoldTheTruth) {
  for (const Lens& lens : {make_rig().cameras[0].lens, fisheye, rational}) {
    double squares = 0;
    for (int seed = 0; seed < 10; ++seed) {
      const Rig found =
          calibrate_cameras(views_all_over(lens, seed, std::max(0.3, 0.8 * lens.fx / lens.width)),
                            {.dents = false})
              .rig;
      ASSERT_EQ(name_of(found.cameras[0].lens.model), name_of(lens.model)) << seed;
      for (const double share : {0.2, 0.3, 0.45}) {
        const Vector2 pixel(share * lens.width, 0.3 * lens.height);
        const Projection seen =
            project_with_jacobians(found.cameras[0].lens, unit_ray(lens, pixel));
        squares += square(seen.pixel.x() - pixel.x()) /
                   propagate(seen.by_lens, found.covariance.topLeftCorner<10, 10>())(0, 0) / 30;
      }
    }
    EXPECT_LT(squares, 2.2) << name_of(lens.model);
    EXPECT_GT(squares, 0.25) << name_of(lens.model);
  }
}

TEST(LensChoice, AModelThatDoesNotFitIsNeverASuccess) {
  for (const Lens& lens : {fisheye, rational}) {
    for (int seed = 0; seed < 4; ++seed) {
      std::string said;
      try {
        said =
            join(calibrate_cameras(views_all_over(lens, seed, 0.3), {.model = LensModel::pinhole})
                     .warnings,
                 "\n");
      } catch (const UndeterminedError& error) {
        said = error.what();
      }
      EXPECT_TRUE(test::contains(said, "--model auto"));
    }
    EXPECT_EQ(join(calibrate_cameras(views_all_over(lens, 1, 0.3)).warnings, "\n"), "");
  }
}

TEST(Calibration, JoinsCamerasOnBothSidesOfAThickBoard) {
  Board thick{8, 7, 0.035, CharucoMarkers{}};
  thick.thickness_m = 0.006;
  const Rig rig{
      {{"front", make_rig().cameras[0].lens},
       {"back", make_rig().cameras[1].lens, look_at({0, 0, 1.8}, {0, 0, 0}, Vector3::UnitY())}}};
  BoardViews views{thick, rig.cameras};
  Random random(1);
  for (std::size_t frame = 0; frame < 20; ++frame) {
    const Pose pose{exp_rotation(random_vector(random, 0.35)),
                    Vector3(0, 0, 0.9) + random_vector(random, 0.02)};
    views.frames.push_back(std::to_string(frame));
    for (std::size_t c = 0; c < 2; ++c) {
      BoardView& view = views.views.emplace_back(BoardView{c, frame});
      for (int id = 0; id < thick.corner_count(); ++id) {
        const Vector3 point = thick.corner(id) + Vector3(0, 0, c * thick.thickness_m);
        if (const auto pixel = rig.cameras[c].see(pose * point))
          view.corners.push_back({id, *pixel + random_vector(random, 0.02).head<2>()});
      }
    }
  }
  EXPECT_NEAR(calibrate_cameras(views, {.known_lenses = rig.cameras}).rig.baseline(0, 1).first, 1.8,
              3e-4);
  views.board.thickness_m = 0;
  EXPECT_TRUE(test::contains(
      join(calibrate_cameras(views, {.known_lenses = rig.cameras}).warnings, "\n"), "--thickness"));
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
