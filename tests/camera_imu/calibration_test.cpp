#include "rigscope/camera_imu/files/inputs.hpp"
#include "rigscope/camera_imu/simulate/waving.hpp"
#include "rigscope/camera_imu/solve/problem.hpp"
#include "rigscope/camera_imu/start/first_guess.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/text.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

const WavingOptions brief{.duration_s = 15, .cameras = 1};

/// Within four deviations, and those small.
void expect_truth(const CameraImuCalibration& found, const WavedRig& waved, double offset) {
  for (std::size_t c = 0; c < found.cameras.size(); ++c) {
    const auto& [pose, covariance] = found.cameras[c].camera_from_imu;
    const Vector6 error = pose.step_to(waved.camera_from_imu[c]);
    const Vector6 sd = covariance.diagonal().cwiseSqrt();
    EXPECT_LT(error.cwiseQuotient(sd).cwiseAbs().maxCoeff(), 4) << error.transpose();
    EXPECT_LT(sd.head<3>().maxCoeff(), 0.1 * degree);
    EXPECT_LT(sd.tail<3>().maxCoeff(), 2e-3);
  }
  EXPECT_NEAR(found.time_offset.value, offset, 4 * found.time_offset.deviation());
  EXPECT_LT(found.time_offset.deviation(), 1e-4);
}

TEST(Waving, TheImuAgreesWithTheClosedFormForOneAxis) {
  // Turning about the camera's y, the gyro's readings lie along that axis, whatever the path.
  const WavedRig waved = simulate_waving({.duration_s = 20, .cameras = 1, .one_axis = true});
  Matrix3 squares = Matrix3::Zero();
  Vector3 force = Vector3::Zero();
  const Matrix3& camera_from_imu = waved.camera_from_imu[0].rotation;
  for (const ImuSample& sample : waved.data.imu.samples) {
    const Vector3 rate = camera_from_imu * sample.gyro;
    squares += rate * rate.transpose();
    force += camera_from_imu * sample.accel / waved.data.imu.samples.size();
  }
  EXPECT_GT(squares(1, 1), 0.99 * squares.trace());
  EXPECT_NEAR(force.y(), -standard_gravity, 0.4);  // Up, against the image's y.
}

TEST(CameraImu, AViewsJacobiansMatchDifferences) {
  camera_imu::TimeOrigins origins;
  std::vector<std::string> warnings;
  const camera_imu::Problem problem =
      camera_imu::first_guess(simulate_waving(brief).data, {}, origins, warnings);
  const camera_imu::Knot& knot = problem.knots[40];
  camera_imu::PosedView view = problem.views[knot.first_view];
  view.time += 0.012;  // As for a camera that exposes between the knots.
  const auto cost = [&](const Vector& step) {
    camera_imu::Problem moved = {problem.board,   {},         problem.samples, 0, {},
                                 problem.cameras, problem.imu};
    camera_imu::Knot moved_knot = knot;
    camera_imu::PosedView moved_view = view;
    fusion::ErrorVector error = fusion::ErrorVector::Zero();
    error.head<15>() = step.head<15>();
    fusion::correct(moved_knot.state, error);
    camera_imu::FittedCamera& camera = moved.cameras[0];
    camera.camera_from_imu = camera.camera_from_imu.perturbed(step.segment<6>(15));
    moved_view.time += step[21];
    camera.readout_s += step[22];
    camera.lens = with_parameters(camera.lens, parameters_of(camera.lens) + step.tail<10>());
    const double rms = camera_imu::view_factor(moved, moved_knot, moved_view).rms_px;
    return Vector::Constant(1, -0.5 * square(rms) * view.corners.size());
  };
  const camera_imu::ViewFactor factor = camera_imu::view_factor(problem, knot, view);
  const Vector6 by_pose = factor.gradient.head<6>();
  Vector expected(33);
  expected << factor.per_state.transpose() * by_pose, factor.per_camera.transpose() * by_pose,
      factor.per_second.dot(by_pose), factor.gradient.tail<11>();
  const Vector numerical = numerical_jacobian(cost, Vector::Zero(33)).transpose();
  for (int i = 0; i < 33; ++i) {
    EXPECT_NEAR(numerical[i], expected[i], 2e-3 * std::abs(expected[i]) + 1e-6 * expected.norm())
        << i;
  }
}

TEST(CameraImu, FindsBothCamerasWithUnrelatedClocksAndAnUnplacedRig) {
  WavedRig waved = simulate_waving({.duration_s = 15, .time_offset = 1.7e9});
  waved.data.rig.cameras[1].camera_from_world = {};
  const CameraImuCalibration found = calibrate_camera_imu(waved.data);
  expect_truth(found, waved, 1.7e9);
  EXPECT_NEAR(found.cameras[0].rms_px, 0.15 * std::numbers::sqrt2, 0.01);
  EXPECT_NEAR(found.gyro.noise_density, 2e-4, 8e-5);
  ASSERT_EQ(found.warnings.size(), 1) << join(found.warnings, "\n");
  EXPECT_TRUE(contains(found.warnings[0], "'cam1' stands 1"));
}

TEST(CameraImu, SurvivesTurnedCheckerboardsOutliersAndLostSamples) {
  WavingOptions options = brief;
  options.duration_s = 25;
  options.board = {8, 6, 0.05};
  WavedRig waved = simulate_waving(options);
  std::erase_if(waved.data.views, [](const TimedView& v) { return v.time > 9 && v.time < 11; });
  for (std::size_t i = 0; TimedView & view : waved.data.views) {
    for (Corner& corner : view.corners)
      corner.id = turned_corner(options.board, corner.id, i % 7 < 3 ? 2 : 0);
    if (i++ % 5 == 0) view.corners[11].pixel.x() += 9;
  }
  waved.data.views[100].time += 0.02;
  std::erase_if(waved.data.imu.samples,
                [](const ImuSample& s) { return s.time > 18 && s.time < 18.3; });
  expect_truth(calibrate_camera_imu(waved.data), waved, options.time_offset);
}

TEST(CameraImu, MeasuresARollingShutterAndWarns) {
  WavingOptions options = brief;
  options.readout_s = 0.025;
  const WavedRig waved = simulate_waving(options);
  const CameraImuCalibration found = calibrate_camera_imu(waved.data);
  EXPECT_NEAR(found.cameras[0].readout_s.value, 0.025, 5e-4);
  EXPECT_TRUE(contains(join(found.warnings, "\n"), "rolling shutter"));
  EXPECT_LT(found.cameras[0].camera_from_imu.pose.step_to(waved.camera_from_imu[0]).norm(), 3e-3);
}

TEST(CameraImu, TheIntervalsCarryTheRigsCovariance) {
  constexpr double centre_sd = 2;  // px
  WavedRig waved = simulate_waving(brief);
  const Pose exact = calibrate_camera_imu(waved.data).cameras[0].camera_from_imu.pose;
  waved.data.rig.cameras[0].lens.cx += centre_sd;
  waved.data.rig.covariance = Matrix::Zero(camera_parameter_count, camera_parameter_count);
  waved.data.rig.covariance(2, 2) = square(centre_sd);
  const PoseEstimate shifted = calibrate_camera_imu(waved.data).cameras[0].camera_from_imu;
  const double turn = std::abs(exact.step_to(shifted.pose)[1]);
  EXPECT_GT(turn, 0.1 * degree);
  EXPECT_NEAR(std::sqrt(shifted.covariance(1, 1)), turn, 0.2 * turn);
}

TEST(CameraImu, AWrongLensIsNamedAndCoveredAndLeavesTheGyroAlone) {
  WavedRig waved = simulate_waving(brief);
  const Matrix3 gyro = calibrate_camera_imu(waved.data).gyro.matrix;
  Lens& lens = waved.data.rig.cameras[0].lens;
  lens.fx *= 1.01;
  lens.fy *= 1.01;
  const CameraImuCalibration found = calibrate_camera_imu(waved.data);
  const auto& [pose, covariance] = found.cameras[0].camera_from_imu;
  const Vector6 error = pose.step_to(waved.camera_from_imu[0]);
  EXPECT_LT(error.cwiseQuotient(covariance.diagonal().cwiseSqrt()).cwiseAbs().maxCoeff(), 3);
  EXPECT_LT((found.gyro.matrix - gyro).norm(), 2e-3);
  EXPECT_TRUE(contains(join(found.warnings, "\n"), "another lens"));
}

TEST(CameraImu, SaysThatTheBoardIsMisprinted) {
  WavedRig waved = simulate_waving({.duration_s = 30, .cameras = 1});
  waved.data.board.square_m *= 1.03;
  EXPECT_TRUE(contains(join(calibrate_camera_imu(waved.data).warnings, "\n"), "too large"));
}

TEST(CameraImu, RefusesOneAxisAndAnotherRigsImu) {
  WavingOptions options = brief;
  options.one_axis = true;
  EXPECT_ERROR(calibrate_camera_imu(simulate_waving(options).data), UndeterminedError,
               "tilt it up and down");
  CameraImuData mixed = simulate_waving(brief).data;
  mixed.imu = simulate_waving({.duration_s = 15, .cameras = 1, .seed = 2}).data.imu;
  EXPECT_ERROR(calibrate_camera_imu(mixed), UndeterminedError, "");
}

TEST(CameraImu, AgreesWithEurocsPublishedCalibration) {
  REQUIRE_DATA();
  const std::string folder = data_path("camera-imu/euroc/");
  const CameraImuCalibration found =
      calibrate_camera_imu(read_camera_imu_files({.rig = {folder + "rig.json"},
                                                  .imu = {folder + "imu.csv.gz"},
                                                  .cameras = {folder + "cam0.csv.gz"},
                                                  .board = WavingOptions().board}));
  const Pose published{exp_rotation({-0.01709, 0.02328, 1.55578}), {-0.0216, -0.0647, 0.0098}};
  const Vector6 error = found.cameras[0].camera_from_imu.pose.inverse().step_to(published);
  EXPECT_LT(error.head<3>().norm(), 0.4 * degree);
  EXPECT_LT(error.tail<3>().norm(), 0.010);
  EXPECT_NEAR(found.time_offset.value, 0, 1e-3);
  EXPECT_FALSE(found.cameras[0].is_rolling);
  const Pose pair =
      found.cameras[1].camera_from_imu.pose * found.cameras[0].camera_from_imu.pose.inverse();
  EXPECT_NEAR(pair.translation.x(), -0.11007, 1e-5);  // Without views, it is the rig's.
}

}  // namespace
}  // namespace rigscope::test
