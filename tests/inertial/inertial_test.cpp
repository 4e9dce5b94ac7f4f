#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/simulate/tool.hpp"
#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/inertial/procedures/recursive_least_squares.hpp"
#include "rigscope/inertial/simulate/imu_sessions.hpp"
#include "rigscope/inertial/strapdown.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

const Vector3 gravity(0, 0, -standard_gravity);

TEST(IdealReading, IsCentripetalOnACircle) {
  const PoseFunction circle = [](double t) {
    const Matrix3 rotation = exp_rotation({0, 0, 3 * t});
    return Pose{rotation, rotation * Vector3(0.2, 0, 0)};
  };
  const ImuSample sample = ideal_reading(circle, 1.7, gravity);
  EXPECT_LT((sample.gyro - Vector3(0, 0, 3)).norm(), 1e-8);
  EXPECT_LT((sample.accel - Vector3(-0.2 * 9, 0, standard_gravity)).norm(), 1e-5);
}

TEST(Strapdown, OneStepMatchesAThousandSmallOnes) {
  const ImuSample from{0, {2, -1, 0.5}, {1, 9, -3}};
  const ImuSample to{0.02, {-1, 2, 1.5}, {5, 4, 3}};
  Kinematics coarse;
  coarse.advance(integrate_step(from, to), gravity);
  Kinematics fine;
  for (int i = 0; i < 1000; ++i) {
    fine.advance(
        integrate_step(interpolate(from, to, i * 2e-5), interpolate(from, to, (i + 1) * 2e-5)),
        gravity);
  }
  // The coning term is 1.7e-4 rad here, and the sculling term about 1e-3 m/s.
  EXPECT_LT(coarse.attitude.angularDistance(fine.attitude), 2e-6);
  EXPECT_LT((coarse.velocity - fine.velocity).norm(), 3e-5);
  EXPECT_LT((coarse.position - fine.position).norm(), 2e-5);
}

TEST(Strapdown, FollowsHandMotionOverUnevenSteps) {
  const HandMotion motion({.rest = 0.1}, 3);
  Random random(1);
  Kinematics state;
  ImuSample last = ideal_reading(motion, 0, gravity);
  while (last.time < 3) {
    const ImuSample next = ideal_reading(motion, last.time + random.uniform(0.001, 0.004), gravity);
    state.advance(integrate_step(last, next), gravity);
    last = next;
  }
  const Pose truth = motion(last.time);
  EXPECT_GT(truth.translation.norm(), 0.02);
  EXPECT_LT((state.position - truth.translation).norm(), 1e-3);
  EXPECT_LT(state.attitude.angularDistance(Quaternion(truth.rotation)), 1e-4);
}

TEST(Strapdown, LeverArmTermsGiveTheForceAtTheTip) {
  const HandMotion motion({}, 4);
  const Vector3 lever(0.02, -0.05, 0.15);
  const PoseFunction tip = [&](double t) { return motion(t) * Pose{Matrix3::Identity(), lever}; };
  const Vector3 speeding_up =
      (ideal_reading(motion, 7.0001, gravity).gyro - ideal_reading(motion, 6.9999, gravity).gyro) /
      2e-4;
  const ImuSample sample = ideal_reading(motion, 7, gravity);
  const Vector3 expected = ideal_reading(tip, 7, gravity).accel;
  EXPECT_GT((sample.accel - expected).norm(), 0.05);
  EXPECT_LT((force_at(lever, sample, speeding_up) - expected).norm(), 1e-3);
}

TEST(Butterworth, HasTheTextbookGains) {
  for (const double ratio : {0.25, 1.0, 4.0}) {
    Butterworth filter(2);
    Butterworth::Output output;
    for (int i = 0; i < 2500; ++i) {  // A circle has one amplitude at every instant.
      const double phase = 2 * pi * 2 * ratio * i * 0.002;
      output = filter.step({std::cos(phase), std::sin(phase), 0}, 0.002);
    }
    const double low = 1 / std::sqrt(1 + std::pow(ratio, 4));
    EXPECT_NEAR(output.low_pass.norm(), low, 1e-3);
    EXPECT_NEAR(output.high_pass.norm(), low * square(ratio), 1e-3);
  }
}

RC_GTEST_PROP(RecursiveLeastSquares, EqualsTheBatchSolution, (std::uint32_t seed)) {
  Random random(seed);
  Matrix design(20, 3);
  Vector outputs(20);
  RecursiveLeastSquares estimator(3, 1);
  for (int i = 0; i < 20; ++i) {
    const Vector inputs = random_vector(random);
    design.row(i) = inputs;
    outputs[i] = random.normal();
    estimator.add(inputs, Vector::Constant(1, outputs[i]));
  }
  RC_ASSERT((Vector(estimator.coefficients()) - solve_least_squares(design, outputs)).norm() <
            1e-5);
}

/// Counts how often the fitted entries' 95% intervals hold the truth.
struct Coverage {
  double held = 0;
  double count = 0;

  void add(const Matrix& value, const Matrix& sd, const Matrix& truth) {
    for (Eigen::Index i = 0; i < value.size(); ++i) {
      if (sd(i) < 1e-12) continue;
      ++count;
      held += std::abs(value(i) - truth(i)) <= z95 * sd(i) ? 1 : 0;
    }
  }
  void add(const SensorCalibration& fit, const SensorModel& truth) {
    add(fit.model.sensitivity, fit.sd.sensitivity, truth.sensitivity);
    add(fit.model.bias, fit.sd.bias, truth.bias);
    add(fit.model.g_sensitivity, fit.sd.g_sensitivity, truth.g_sensitivity);
    add(fit.model.bias_drift, fit.sd.bias_drift, truth.bias_drift);
  }
};

class EachProcedure : public testing::TestWithParam<ImuProcedure> {};

TEST_P(EachProcedure, IsRecognisedAndItsIntervalsHoldTheTruth) {
  Coverage coverage;
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    ImuCalibration truth = random_imu(seed);
    // In one position, g-sensitivity is part of the bias.
    if (GetParam() == ImuProcedure::thermal) truth.gyro.model.g_sensitivity.setZero();
    const ImuCalibrationResult result =
        calibrate_imu({simulate_imu_session(truth, {.procedure = GetParam(), .seed = seed})},
                      {.reference_temperature = 25});
    ASSERT_EQ(result.procedure, GetParam());
    coverage.add(result.calibration.gyro, truth.gyro.model);
    coverage.add(result.calibration.accel, truth.accel.model);
    if (GetParam() == ImuProcedure::thermal) continue;
    for (int axis = 0; axis < 3; ++axis) {
      EXPECT_NEAR(result.calibration.gyro.scale(axis).value / truth.gyro.scale(axis).value, 1,
                  2e-3);
      EXPECT_NEAR(result.calibration.accel.scale(axis).value / truth.accel.scale(axis).value, 1,
                  1e-3);
    }
  }
  EXPECT_GT(coverage.held / coverage.count, 0.89);
  EXPECT_LT(coverage.held, coverage.count);
}

INSTANTIATE_TEST_SUITE_P(CalibrateImu, EachProcedure,
                         testing::Values(ImuProcedure::positions, ImuProcedure::six_faces,
                                         ImuProcedure::turntable, ImuProcedure::thermal));

TEST(CalibrateImu, ARampAndPositionsCorrectReadingsAtAnotherTemperature) {
  const ImuCalibration truth = random_imu(5);
  const ImuCalibration found =
      calibrate_imu({simulate_imu_session(truth, {.procedure = ImuProcedure::thermal}),
                     simulate_imu_session(truth)})
          .calibration;
  const ImuSample raw{0, {300, -200, 100}, {1000, -1200, 1400}};
  const ImuSample expected = truth.apply(raw, 48);
  EXPECT_GT((found.apply(raw, 25).accel - expected.accel).norm(), 0.03);
  EXPECT_LT((found.apply(raw, 48).accel - expected.accel).norm(), 0.01);
  EXPECT_LT((found.apply(raw, 48).gyro - expected.gyro).norm(), 1e-3);
}

TEST(CalibrateImu, SoaksOnATurntableGiveTheDriftOfTheScales) {
  ImuCalibration truth = random_imu(6);
  truth.gyro.model.scale_drift = {2e-4, -1e-4, 3e-4};
  truth.accel.model.scale_drift = {-1e-4, 2e-4, 1e-4};
  const ImuSession session =
      simulate_imu_session(truth, {.procedure = ImuProcedure::turntable, .temperatures = {-5, 55}});
  const ImuCalibration found = calibrate_imu({session}, {.reference_temperature = 25}).calibration;
  EXPECT_LT((found.gyro.model.scale_drift - truth.gyro.model.scale_drift).norm(), 2e-5);
  EXPECT_LT((found.accel.model.scale_drift - truth.accel.model.scale_drift).norm(), 2e-5);
}

TEST(CalibrateImu, RefusesAnAccelerometerFitThatDidNotConverge) {
  // Rough positions, all in one hemisphere: ever larger ellipsoids fit them ever better.
  Random random(1);
  ImuSession session{{"rough"}};
  for (int position = 0; position < 14; ++position) {
    Vector3 up = random_vector(random).normalized();
    up.z() = std::abs(up.z());
    const Vector3 force = up * standard_gravity * (1 + random.uniform(-0.1, 0.1));
    for (int i = 0; i < 100; ++i) {
      session.log.samples.push_back(
          {2 * position + 0.02 * i, Vector3::Zero(), force + random_vector(random, 0.01)});
    }
  }
  EXPECT_ERROR(calibrate_imu({session}), UndeterminedError,
               "the fit of the accelerometer did not converge: it ran out of iterations");
}

TEST(CalibrateImu, AGyroFitThatDidNotConvergeGivesNoScales) {
  ImuSession session = simulate_imu_session(random_imu(2), {.positions = 14});
  Random random(2);
  for (std::size_t i = 0; i < session.log.samples.size(); ++i) {  // Garbage during each movement.
    if (i % 250 > 170 && i % 250 < 230) session.log.samples[i].gyro += random_vector(random, 30000);
  }
  const ImuCalibrationResult result = calibrate_imu({session});
  EXPECT_TRUE(result.calibration.accel.scaled);
  EXPECT_FALSE(result.calibration.gyro.scaled);
  ASSERT_EQ(result.warnings.size(), 1U);
  EXPECT_TRUE(test::contains(result.warnings[0], "did not converge: it ran out of iterations"));
}

TEST(CalibrateImu, SaysWhatToAdd) {
  const ImuCalibration truth = random_imu(7);
  EXPECT_ERROR(calibrate_imu({simulate_imu_session(truth, {.positions = 5})}), UndeterminedError,
               "in each of these too: ");
  ImuSession faces = simulate_imu_session(truth, {.procedure = ImuProcedure::six_faces});
  EXPECT_ERROR(calibrate_imu({faces}, {.procedure = ImuProcedure::positions}), UndeterminedError,
               "equally up");
  faces.log.samples.resize(5 * 250);
  faces.log.temperatures.clear();
  EXPECT_ERROR(calibrate_imu({faces}, {.procedure = ImuProcedure::six_faces}), UndeterminedError,
               "with -z up");
  ImuSession table = simulate_imu_session(truth, {.procedure = ImuProcedure::turntable});
  for (ImuSample& input : table.inputs) input.gyro.y() = 0;
  EXPECT_ERROR(calibrate_imu({table}), UndeterminedError, "about its y axis");
}

}  // namespace
}  // namespace rigscope
