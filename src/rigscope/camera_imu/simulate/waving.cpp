#include "rigscope/camera_imu/simulate/waving.hpp"

#include <fmt/core.h>

#include "rigscope/camera_imu/option_declarations.hpp"

namespace rigscope {
namespace {

constexpr double frame_rate_hz = 20, imu_rate_hz = 200;
// As an MPU-6050 or a BMI160: densities per √Hz, and random walks per √s.
constexpr double gyro_density = 2e-4, accel_density = 2e-3, gyro_walk = 2e-5, accel_walk = 5e-4;

/// The first camera's pose before the board: three sines on each of its six coordinates.
class HandMotion {
 public:
  HandMotion(Random& random, bool one_axis) {
    constexpr std::array<double, 6> reach{0.2, 0.25, 0.4, 0.12, 0.12, 0.1};  // rad, m
    constexpr std::array<double, 3> usual_hz{0.17, 0.5, 1.1}, share{1, 0.7, 0.3};
    for (int i = 0; i < 6; ++i) {
      for (int k = 0; k < 3 && !(one_axis && (i == 0 || i == 2)); ++k) {
        sines_.push_back({i, reach[i] * share[k], 2 * pi * usual_hz[k] * random.uniform(0.8, 1.25),
                          random.uniform(0, 2 * pi)});
      }
    }
  }

  [[nodiscard]] Pose board_from_camera(double time) const {
    constexpr double distance = 0.9;
    Vector6 at = -distance * Vector6::Unit(5);
    for (const Sine& sine : sines_)
      at[sine.axis] += sine.size * std::sin(sine.rate * time + sine.phase);
    return Pose().perturbed(at);
  }

 private:
  struct Sine {
    int axis;
    double size, rate, phase;
  };
  std::vector<Sine> sines_;
};

/// Scales off by about 1%, and axes by about 0.2°.
Matrix3 sensor_errors(Random& random) {
  const Vector3 shear = random_vector(random, 0.002);
  Matrix3 errors = (Vector3::Ones() + random_vector(random, 0.01)).asDiagonal();
  for (int i = 0; i < 3; ++i) errors(i, (i + 1) % 3) = errors((i + 1) % 3, i) = shear[i];
  return errors;
}

/// The readings come from differences of the poses, and share no code with the strapdown.
ImuLog sense(const HandMotion& motion, const Pose& camera_from_imu, const WavingOptions& options,
             Random& random) {
  constexpr double step = 1e-4, margin = 1;  // s
  const Vector3 gravity =
      exp_rotation(random_vector(random, 0.05)) * Vector3(0, standard_gravity, 0);
  const Matrix3 gyro_errors = sensor_errors(random);
  const Matrix3 accel_errors = exp_rotation(random_vector(random, 0.003)) * sensor_errors(random);
  Vector3 gyro_bias = random_vector(random, 0.01), accel_bias = random_vector(random, 0.1);
  const double root_rate = std::sqrt(imu_rate_hz), phase = random.uniform();
  ImuLog log{.source = "the simulated IMU", .gyro_unit = "rad/s", .accel_unit = "m/s^2"};
  for (int i = 0; i < (options.duration_s + 2 * margin) * imu_rate_hz; ++i) {
    const double time = (i + phase) / imu_rate_hz - margin;
    const auto at = [&](double later) {
      return motion.board_from_camera(time + later) * camera_from_imu;
    };
    const Pose before = at(-step), now = at(0), after = at(step);
    const Vector3 rate =
        log_rotation(Matrix3(before.rotation.transpose() * after.rotation)) / (2 * step);
    const Vector3 acceleration =
        (after.translation - 2 * now.translation + before.translation) / square(step);
    const Vector3 force = now.rotation.transpose() * (acceleration - gravity);
    gyro_bias += random_vector(random, gyro_walk / root_rate);
    accel_bias += random_vector(random, accel_walk / root_rate);
    log.samples.push_back(
        {time + options.time_offset,
         gyro_errors * rate + gyro_bias + random_vector(random, gyro_density * root_rate),
         accel_errors * force + accel_bias + random_vector(random, accel_density * root_rate)});
  }
  return log;
}

std::vector<Corner> photograph(const HandMotion& motion, const Camera& camera, double time,
                               const WavingOptions& options, Random& random) {
  const Pose at_middle_row = motion.board_from_camera(time).inverse();
  std::vector<Corner> corners;
  for (int id = 0; id < options.board.corner_count(); ++id) {
    std::optional<Vector2> pixel = camera.see(at_middle_row * options.board.corner(id));
    for (int round = 0; round < 3 && pixel && options.readout_s > 0; ++round) {
      const double exposure = time + options.readout_s * (pixel->y() / camera.lens.height - 0.5);
      pixel = camera.see(motion.board_from_camera(exposure).inverse() * options.board.corner(id));
    }
    if (pixel)
      corners.push_back({id, *pixel + random_vector(random, options.corner_sd_px).head<2>()});
  }
  if (!options.board.is_coded() && std::ssize(corners) < options.board.corner_count()) return {};
  return corners;
}

}  // namespace

WavedRig simulate_waving(const WavingOptions& options) {
  constexpr double baseline = 0.11, usual_lever_arm = 0.04;  // m
  check_options(options);
  Random random(options.seed);
  const HandMotion motion(random, options.one_axis);
  const Pose first_from_imu{random_rotation(random), random_vector(random, usual_lever_arm)};
  WavedRig waved{{.board = options.board, .imu = sense(motion, first_from_imu, options, random)}};
  for (int c = 0; c < options.cameras; ++c) {
    const Camera camera{fmt::format("cam{}", c),
                        {752, 480, 460, 460, 372, 244, 0, {-0.28, 0.07}},
                        {Matrix3::Identity(), {-baseline * c, 0, 0}}};
    for (int frame = 0; frame < options.duration_s * frame_rate_hz; ++frame) {
      const double time = frame / frame_rate_hz;
      std::vector<Corner> corners = photograph(motion, camera, time, options, random);
      if (!corners.empty())
        waved.data.views.push_back({waved.data.rig.cameras.size(), time, corners});
    }
    waved.data.rig.cameras.push_back(camera);
    waved.camera_from_imu.push_back(camera.camera_from_world * first_from_imu);
  }
  return waved;
}

std::string timed_corner_table(const std::vector<TimedView>& views, std::size_t camera) {
  std::string text = "t,corner,u,v\n";
  for (const TimedView& view : views) {
    if (view.camera != camera) continue;
    for (const auto& [id, pixel] : view.corners) {
      text += fmt::format("{:.6f},{},{:.3f},{:.3f}\n", view.time, id, pixel.x(), pixel.y());
    }
  }
  return text;
}

}  // namespace rigscope
