#include "rigscope/inertial/simulate/imu_sessions.hpp"

#include <array>
#include <cmath>

namespace rigscope {
namespace {

constexpr double gyro_noise = 2;  // Counts.
constexpr double accel_noise = 5;

Matrix3 random_matrix(Random& random, double sd) {
  Matrix3 matrix;
  for (int column = 0; column < 3; ++column) matrix.col(column) = random_vector(random, sd);
  return matrix;
}

SensorCalibration random_sensor(Random& random, double gain, double bias) {
  SensorCalibration sensor;
  sensor.scaled = true;
  sensor.model.sensitivity = gain * (Matrix3::Identity() + random_matrix(random, 0.01));
  sensor.model.bias = random_vector(random, bias);
  sensor.model.bias_drift = random_matrix(random, bias) * Vector3(1e-2, 1e-4, 1e-6).asDiagonal();
  return sensor;
}

Vector3 reading(const SensorModel& model, const Vector3& input, const Vector3& force,
                double warmer) {
  return (model.sensitivity * input).cwiseProduct(Vector3::Ones() + model.scale_drift * warmer) +
         model.bias + model.g_sensitivity * force +
         model.bias_drift * Vector3(warmer, square(warmer), warmer * square(warmer));
}

/// The attitude with +x, -x, +y, -y, +z or -z up.
Matrix3 on_face(int face) {
  const std::array<Vector3, 6> quarter_turns = {
      {{0, -1, 0}, {0, 1, 0}, {1, 0, 0}, {-1, 0, 0}, {0, 0, 0}, {2, 0, 0}}};
  return exp_rotation(quarter_turns[face] * (pi / 2));
}

/// The hands that move the IMU, and the logger.
class Bench {
 public:
  Bench(const ImuCalibration& imu, const ImuSessionOptions& options)
      : imu_(imu), rate_hz_(options.rate_hz), random_(options.seed, 1) {}

  /// By `rotation` in the IMU's axes, starting and stopping gently.
  void turn(const Vector3& rotation, double seconds) {
    const int count = static_cast<int>(seconds * rate_hz_);
    for (int i = 0; i < count; ++i) {
      const double phase = 2 * pi * i / count;
      record(attitude_ * exp_rotation(rotation * ((phase - std::sin(phase)) / (2 * pi))),
             rotation * ((1 - std::cos(phase)) * rate_hz_ / count));
    }
    attitude_ *= exp_rotation(rotation);
  }
  void rest(double seconds) { turn(Vector3::Zero(), seconds); }
  void place(const Matrix3& attitude) {
    turn(log_rotation(Matrix3(attitude_.transpose() * attitude)), 2);
    rest(3);
  }

  double temperature = 25;
  ImuSession session{{"the simulated IMU"}};

 private:
  void record(const Matrix3& attitude, const Vector3& rate) {
    const double time = static_cast<double>(session.inputs.size()) / rate_hz_;
    const Vector3 force = attitude.transpose() * Vector3(0, 0, standard_gravity);
    const double warmer = temperature - imu_.reference_temperature;
    const Vector3 gyro =
        reading(imu_.gyro.model, rate, force, warmer) + random_vector(random_, gyro_noise);
    const Vector3 accel =
        reading(imu_.accel.model, force, force, warmer) + random_vector(random_, accel_noise);
    session.inputs.push_back({time, rate, force});
    session.log.samples.push_back({time, gyro.array().round(), accel.array().round()});
    session.log.temperatures.push_back(temperature);
  }

  const ImuCalibration& imu_;
  double rate_hz_;
  Random random_;
  Matrix3 attitude_ = Matrix3::Identity();
};

}  // namespace

ImuCalibration random_imu(std::uint64_t seed) {
  Random random(seed);
  ImuCalibration imu{random_sensor(random, 16.4 / degree, 20),
                     random_sensor(random, 2048 / standard_gravity, 50)};
  imu.gyro.model.g_sensitivity = random_matrix(random, 0.1);
  // The frame that free positions give: z along the accelerometer's z, and its y in the yz plane.
  imu.accel.model.sensitivity.triangularView<Eigen::StrictlyLower>().setZero();
  imu.temperature_range = {-40, 85};
  return imu;
}

ImuSession simulate_imu_session(const ImuCalibration& imu, const ImuSessionOptions& options) {
  Bench bench(imu, options);
  if (options.procedure == ImuProcedure::thermal) {
    for (int step = 0; step <= 500; ++step) {
      bench.temperature = 0.1 * step;
      bench.rest(0.2);
    }
  } else if (options.procedure == ImuProcedure::turntable) {
    const auto [first, last] = options.temperatures;
    const int stages = first == last ? 1 : 4;
    for (int i = 0; i < 6 * stages; ++i) {
      const int stage = i / 6;
      bench.temperature = first + (last - first) * stage / 3;
      bench.place(on_face(i % 6));
      bench.turn(Vector3::Unit(i % 6 / 2) * (i % 2 == 0 ? 2 * pi : -2 * pi), 3);
    }
    return bench.session;
  } else if (options.procedure == ImuProcedure::six_faces) {
    for (int face = 0; face < 6; ++face) bench.place(on_face(face));
    for (int axis = 0; axis < 3; ++axis) {
      bench.place(on_face(2 * axis));
      bench.turn(2 * pi * Vector3::Unit(axis), 4);
      bench.rest(2);
    }
  } else {
    Random random(options.seed, 2);
    bench.rest(3);
    for (int i = 1; i < options.positions; ++i) bench.place(random_rotation(random));
  }
  bench.session.inputs.clear();
  return bench.session;
}

}  // namespace rigscope
