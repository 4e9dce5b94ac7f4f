#include <algorithm>
#include <cmath>

#include "fusion/rig.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/fit/adjustment.hpp"
#include "rigscope/fusion/report/fusion_report.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using namespace fusion;

using test::contains;
using test::score_of;
using test::short_tool;

TEST(Preintegration, JacobiansMatchFiniteDifferences) {
  const std::vector<ImuSample> samples = simulate_tool({.duration = 8, .clock = {}}).imu.samples;
  NavigationState start;
  start.attitude = exp_quaternion({0.3, -1, 2});
  const auto integrate = [&](const NavigationState& state, const Mounting& mounting) {
    return preintegrate(samples, mounting, state, 6.003, 6.298);
  };
  const Preintegration nominal = integrate(start, {});
  constexpr double step = 1e-6;
  const auto expect_slope = [&](const Preintegration& moved,
                                const Eigen::Matrix<double, 9, 1>& slope, int i) {
    const ErrorVector change = error_between(nominal.end, moved.end);
    EXPECT_LT((change.head<9>() / step - slope).norm(), 2e-3 * slope.norm() + 1e-6)
        << "column " << i;
  };
  for (int i = 0; i < error_at::optical; ++i) {
    NavigationState state = start;
    correct(state, step * ErrorVector::Unit(i));
    expect_slope(integrate(state, {}), nominal.per_error.col(i), i);
  }
  for (int i = parameter_at::rotation; i < parameter_count; ++i) {
    Mounting mounting;
    correct(mounting, step * Parameters::Unit(i));
    expect_slope(integrate(start, mounting), nominal.per_parameter.col(i), i);
  }
}

class PosesOrPositions : public testing::TestWithParam<bool> {};
INSTANTIATE_TEST_SUITE_P(Fuse, PosesOrPositions, testing::Bool());

TEST_P(PosesOrPositions, FindsTheMountingOfAnyRig) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    Random random(seed);
    ToolOptions options = short_tool(GetParam());
    options.seed = seed;
    options.clock = {random.uniform(-1e6, 1e6), 300e-6};
    options.imu_from_body = {random_rotation(random), random_vector(random, 0.08)};
    options.gravity = random_rotation(random) * options.gravity;
    ToolSimulation tool = simulate_tool(options);
    tool.optical.fixes.erase(tool.optical.fixes.begin(), tool.optical.fixes.begin() + 17 * seed);
    const Fusion fusion = fuse(tool.imu, tool.optical);

    const Mounting& found = fusion.fit.mounting;
    const MountingUncertainty& sd = fusion.fit.uncertainty;
    const double epoch = found.clock.epoch;
    EXPECT_NEAR(found.clock.imu_time(epoch), options.clock.imu_time(epoch), 4 * sd.offset);
    EXPECT_LT(sd.offset, 1e-3);
    EXPECT_NEAR(fusion.fit.drift, 300e-6, 4 * sd.drift);
    EXPECT_LT((found.lever_arm - options.imu_from_body.translation).norm(), 4e-3);
    EXPECT_LT((found.gravity - options.gravity).norm(), 0.15);
    const Score score = score_of(fusion, tool);
    EXPECT_LT(score.position_rms, 1e-3);
    EXPECT_LT(score.angle_rms, (GetParam() ? 0.3 : 1.5) * degree);
    EXPECT_GT(score.coverage, 0.88);
    EXPECT_LT(score.coverage, 0.995);
  }
}

TEST_P(PosesOrPositions, CorrectsUnits) {
  ToolSimulation tool = simulate_tool(short_tool(GetParam()));
  for (ImuSample& sample : tool.imu.samples) {
    sample.gyro /= degree;
    sample.accel /= standard_gravity;
  }
  for (Fix& fix : tool.optical.fixes) fix.position *= 1000;
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3);
  for (const char* unit : {"in deg/s", "in g;", "in mm"}) {
    EXPECT_TRUE(contains(join(fusion.warnings, "\n"), unit));
  }
}

TEST_P(PosesOrPositions, CorrectsAndNamesAMirroredAxis) {
  const ToolSimulation clean = simulate_tool(short_tool(GetParam()));
  const auto expect = [&](const Vector3& gyro, const Vector3& accel, const char* words) {
    ToolSimulation tool = clean;
    for (ImuSample& sample : tool.imu.samples) {
      sample = {sample.time, sample.gyro.cwiseProduct(gyro), sample.accel.cwiseProduct(accel)};
    }
    const Fusion fusion = fuse(tool.imu, tool.optical);
    EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3) << words;
    EXPECT_TRUE(contains(join(fusion.warnings, "\n"), words));
  };
  expect({1, -1, 1}, {1, 1, 1}, "the gyro's y axis is mirrored");
  expect({1, 1, 1}, {-1, 1, 1}, "the accelerometer's x axis is mirrored");
  expect({1, 1, -1}, {1, 1, -1}, "left-handed");
  expect({1, 1, 1}, {-1, -1, -1}, "the accelerometer's sign is reversed");
}

TEST(Fuse, NamesAnOpticalAxisMirroredAgainstTheOrientations) {
  ToolSimulation tool = simulate_tool(short_tool());
  for (Fix& fix : tool.optical.fixes) fix.position.y() *= -1;
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_TRUE(contains(join(fusion.warnings, "\n"), "the optical y axis is mirrored"));
  EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3);
}

TEST_P(PosesOrPositions, RefusesRecordingsOfDifferentMotions) {
  ToolOptions other = short_tool(GetParam());
  other.seed = 2;
  const ImuLog imu = simulate_tool(short_tool()).imu;
  EXPECT_THROW(static_cast<void>(fuse(imu, simulate_tool(other).optical)), UndeterminedError);
}

TEST(Fuse, RefusesAMountingThatDidNotConverge) {
  const ToolSimulation tool = simulate_tool(short_tool());
  EXPECT_ERROR(fuse(tool.imu, tool.optical, {.fit = {.max_iterations = 0}}), UndeterminedError,
               "the fit of the mounting did not converge: it ran out of iterations");
}

TEST(Fuse, ReportsNoiseTermsThatDidNotConverge) {
  const ToolSimulation tool = simulate_tool(short_tool());
  EXPECT_EQ(fit_mounting(tool.imu, tool.optical).noise_stop, StopReason::converged);
  const Fusion fusion = fuse(tool.imu, tool.optical, {.fit = {.max_iterations = 2}});
  EXPECT_EQ(fusion.fit.noise_stop, StopReason::iteration_limit);
  EXPECT_TRUE(contains(fusion_report(fusion).html(), "these terms did not: it ran out"));
}

TEST(Adjustment, RefusesNumbersThatOverflow) {
  ToolSimulation tool = simulate_tool({.duration = 5, .clock = {}});
  Mounting mounting;
  std::vector<Knot> knots =
      seed_knots(tool.imu.samples, tool.optical.fixes, mounting, Vector3::Zero());
  tool.imu.samples[300].accel.x() = 1e300;
  EXPECT_ERROR(adjust(knots, mounting, tool.imu.samples, {}), UndeterminedError,
               "did not converge: its cost is not finite");
}

TEST(Fuse, AStillToolDeterminesNoClockUnlessItIsGiven) {
  ToolOptions options = short_tool();
  options.motion.rest = 100;
  const ToolSimulation tool = simulate_tool(options);
  EXPECT_ERROR(fuse(tool.imu, tool.optical), UndeterminedError, "clock offset is undetermined");
  const Fusion fusion = fuse(tool.imu, tool.optical, {.fit = {.time_offset = 12.345}});
  EXPECT_LT(score_of(fusion, tool).position_rms, 5e-4);
  EXPECT_TRUE(contains(join(fusion.warnings, "\n"), "lever_arm is undetermined"));
  EXPECT_FALSE(contains(join(fusion.warnings, "\n"), "% too"));
}

TEST_P(PosesOrPositions, WithoutTurningTheLeverArmIsUndetermined) {
  ToolOptions options = short_tool(GetParam());
  options.motion.turn = options.motion.tremor = options.orientation_noise = 0;
  const ToolSimulation tool = simulate_tool(options);
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_TRUE(contains(join(fusion.warnings, "\n"), "lever_arm is undetermined: turn the tool"));
  EXPECT_NEAR(fusion.fit.gyro_scale.x(), 1, 1e-3);
  EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3);
}

TEST(Fuse, APivotingToolGivesItsLeverArm) {
  ToolOptions options = short_tool();
  options.motion.reach = 0;
  const ToolSimulation tool = simulate_tool(options);
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_LT((fusion.fit.mounting.lever_arm - options.imu_from_body.translation).norm(), 3e-3);
  EXPECT_TRUE(fusion.warnings.empty()) << join(fusion.warnings, "\n");
}

TEST_P(PosesOrPositions, SurvivesOutliersAndLostSamples) {
  ToolOptions options = short_tool(GetParam());
  options.outlier_share = 0.05;
  ToolSimulation tool = simulate_tool(options);
  tool.imu.samples.erase(tool.imu.samples.begin() + 1500, tool.imu.samples.begin() + 1504);
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_GE(fusion.innovations.rejected, 7U);
  EXPECT_LE(fusion.innovations.rejected, 25U);
  EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3);
}

TEST(Fuse, FindsAndNamesThePoseConvention) {
  using Order = PoseConvention::Order;
  using Inverse = PoseConvention::Inverse;
  ToolOptions options = short_tool();
  options.motion.holder = {exp_rotation({0.4, 1, -0.7}), {1, -2, 0.5}};
  const ToolSimulation clean = simulate_tool(options);
  for (const auto& [order, inverse, words] :
       {std::tuple{Order::wxyz, Inverse::orientation, "quaternions are inverse"},
        {Order::wxyz, Inverse::pose, "whole poses are inverse"},
        {Order::xyzw, Inverse::none, "x,y,z,w order"},
        {Order::zwxy, Inverse::none, "w,x,y,z order"},
        {Order::xyzw, Inverse::pose, "order, and the whole poses"}}) {
    ToolSimulation tool = clean;
    for (Fix& fix : tool.optical.fixes) {
      Quaternion& q = *fix.orientation;
      if (inverse != Inverse::none) q = q.conjugate();
      if (inverse == Inverse::pose) fix.position = -(q * fix.position);
      if (order == Order::xyzw) q = Quaternion(q.x(), q.y(), q.z(), q.w());
      if (order == Order::zwxy) q = Quaternion(q.z(), q.w(), q.x(), q.y());
    }
    const Fusion fusion = fuse(tool.imu, tool.optical);
    EXPECT_TRUE(contains(join(fusion.warnings, "\n"), words));
    EXPECT_LT((fusion.fit.mounting.lever_arm - options.imu_from_body.translation).norm(), 5e-3)
        << words;
    EXPECT_LT(score_of(fusion, tool).angle_rms, 0.5 * degree) << words;
    EXPECT_EQ(mounting_from_json(fusion_to_json(fusion), "").mounting.convention,
              (PoseConvention{order, inverse}));
  }
}

TEST_P(PosesOrPositions, FindsTheDriftOfACheapOscillator) {
  ToolOptions options = short_tool(GetParam());
  options.duration = 90;
  options.clock = {77, GetParam() ? 0.02 : -0.02};
  const ToolSimulation tool = simulate_tool(options);
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_NEAR(fusion.fit.drift, options.clock.drift, 4 * fusion.fit.uncertainty.drift);
  EXPECT_NEAR(fusion.fit.mounting.gravity.norm(), standard_gravity, 0.03);
  EXPECT_LT(score_of(fusion, tool).valid_position_rms, 6e-4);
  EXPECT_GT(fusion.valid_share, 0.95);
}

TEST_P(PosesOrPositions, LeavesOutABadSpellAndNamesIt) {
  const ToolOptions options = short_tool(GetParam());
  ToolSimulation tool = simulate_tool(options);
  for (Fix& fix : std::span(tool.optical.fixes).subspan(150, 30)) {
    fix.position.x() += 0.2;
    if (fix.orientation) *fix.orientation *= exp_quaternion({pi, 0, 0});
  }
  const Fusion fusion = fuse(tool.imu, tool.optical, {.smooth = true});
  EXPECT_TRUE(contains(join(fusion.warnings, "\n"), "contradict the IMU from 15.0 to 1"));
  EXPECT_LT((fusion.fit.mounting.lever_arm - options.imu_from_body.translation).norm(), 4e-3);
  EXPECT_LT(score_of(fusion, tool).valid_position_rms, 5e-4);
}

TEST_P(PosesOrPositions, MeasuresTheOpticalScale) {
  const ToolOptions options = short_tool(GetParam());
  ToolSimulation tool = simulate_tool(options);
  for (Fix& fix : tool.optical.fixes) fix.position *= 1.15;
  const Fusion warned = fuse(tool.imu, tool.optical);
  EXPECT_NEAR(warned.fit.optical_scale, 1.15, 3 * warned.fit.uncertainty.optical_scale);
  EXPECT_TRUE(contains(join(warned.warnings, "\n"), "% too large"));
  EXPECT_NO_THROW(static_cast<void>(mounting_from_json(fusion_to_json(warned), "")));

  for (Fix& fix : tool.optical.fixes) fix.position *= 6 / 1.15;
  EXPECT_ERROR(fuse(tool.imu, tool.optical), UndeterminedError, "--free-scale");
  const Fusion freed = fuse(tool.imu, tool.optical, {.fit = {.free_scale = true}});
  EXPECT_NEAR(6 * freed.fit.mounting.optical_factors.x(), 1,
              3 * freed.fit.uncertainty.optical_scale);
  EXPECT_LT((freed.fit.mounting.lever_arm - options.imu_from_body.translation).norm(), 4e-3);
  EXPECT_LT(score_of(freed, tool).position_rms, 1.5e-3);
}

TEST(Fuse, VibrationDoesNotShrinkTheAccelerometer) {
  ToolOptions options = short_tool(false);
  options.optical_rate_hz = 25;
  options.motion = {.reach = 0.1, .turn = 2 * degree};
  ToolSimulation tool = simulate_tool(options);
  Random random(5);
  for (ImuSample& sample : tool.imu.samples) sample.accel += random_vector(random, 0.6);
  const MountingFit fit = fit_mounting(tool.imu, tool.optical, {.time_offset = 12.345});
  for (int axis = 0; axis < 3; ++axis)
    EXPECT_NEAR(fit.accel_scale[axis], 1, 2.5 * fit.uncertainty.accel_scale[axis]);
  EXPECT_NEAR(fit.mounting.noise.sd[NoiseTerm::accel_per_shake], 1, 0.25);
}

TEST(Fuse, ConvergesOnPosesThatStepLikeAnOdometrys) {
  ToolOptions options = short_tool();
  options.position_noise = 5e-5;
  ToolSimulation tool = simulate_tool(options);
  Random random(2);
  Vector3 offset = Vector3::Zero();
  for (Fix& fix : tool.optical.fixes) {
    if (random.uniform() < 0.05) offset += random_vector(random, 2e-3);
    fix.position += offset;
  }
  EXPECT_LT(
      (fit_mounting(tool.imu, tool.optical).mounting.lever_arm - options.imu_from_body.translation)
          .norm(),
      0.01);
}

TEST(Fuse, RefusesAnAbsurdRate) {
  ToolSimulation tool = simulate_tool(short_tool());
  for (ImuSample& sample : tool.imu.samples) sample.time *= 1000;
  EXPECT_ERROR(fuse(tool.imu, tool.optical), InputError, "--imu-time-unit");
}

TEST(Fuse, FollowsTheDriftOfALongRecording) {
  const ToolOptions options{
      .duration = 600, .imu_rate_hz = 50, .optical_rate_hz = 5, .clock = {-500, 200e-6}};
  const ToolSimulation tool = simulate_tool(options);
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_NEAR(fusion.fit.mounting.clock.drift, 200e-6, 2e-6);
  EXPECT_LT(score_of(fusion, tool).position_rms, 1.2e-3);
}

}  // namespace
}  // namespace rigscope
