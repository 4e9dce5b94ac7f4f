#include "rigscope/camera_imu/report/calibration_report.hpp"

#include <fmt/core.h>

#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope {
namespace {

constexpr std::array<const char*, 3> imu_axes{"x", "y", "z"};

std::string in_unit(const Estimate& estimate, double per_unit) {
  return with_margin(estimate.value * per_unit, estimate.deviation() * per_unit);
}

Table pose_table(const CameraImuCalibration& calibration) {
  Table table{{"camera", "camera_from_imu", "x", "y", "z"}};
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c) {
    const auto& [pose, covariance] = calibration.cameras[c].camera_from_imu;
    const Vector3 angles = log_rotation(pose.rotation) / degree;
    const Vector3 angle_sd =
        rodrigues_deviations(Quaternion(pose.rotation), covariance.topLeftCorner<3, 3>()) / degree;
    std::vector<std::string> rotation{calibration.rig.cameras[c].name, "rotation vector (°)"};
    std::vector<std::string> translation{"", "translation (mm)"};
    for (int i = 0; i < 3; ++i) {
      rotation.push_back(with_margin(angles[i], angle_sd[i]));
      translation.push_back(
          with_margin(1000 * pose.translation[i], 1000 * std::sqrt(covariance(3 + i, 3 + i))));
    }
    table.rows.insert(table.rows.end(), {rotation, translation});
  }
  return table;
}

Table camera_table(const CameraImuCalibration& calibration) {
  Table table{{"camera", "views", "RMS (px)", "readout (ms)"}};
  for (std::size_t c = 0; const CameraOnImu& camera : calibration.cameras) {
    const bool seen = camera.views > 0;
    table.rows.push_back({calibration.rig.cameras[c++].name,
                          seen ? format_count(camera.views) : "none: placed by the rig",
                          seen ? format_number(camera.rms_px) : "",
                          seen ? in_unit(camera.readout_s, 1000) : ""});
  }
  return table;
}

Table axis_table(const CameraImuCalibration& calibration) {
  Table table{
      {"IMU axis", "turning (°/s RMS)", "gyro scale", "shaking (m/s²)", "accelerometer scale"}};
  for (int i = 0; i < 3; ++i) {
    table.rows.push_back({imu_axes[i], format_number(calibration.rate_rms[i] / degree, 2),
                          in_unit(calibration.gyro.scale[i], 1),
                          format_number(calibration.force_sd[i], 2),
                          in_unit(calibration.accel.scale[i], 1)});
  }
  return table;
}

Figure interval_figure(const CameraImuCalibration& calibration, Vector3 ImuInterval::*field,
                       const std::string& title, const std::string& unit, double per_unit) {
  Figure figure{title, {"time (s)"}, {unit}};
  for (int axis = 0; axis < 3; ++axis) {
    Coordinates series;
    for (const ImuInterval& interval : calibration.intervals) {
      series.add(interval.time, (interval.*field)[axis] * per_unit);
    }
    figure.line(series.x, series.y, {.label = imu_axes[axis], .size = 1, .opacity = 0.8});
  }
  return figure;
}

Figure corner_figure(const CameraImuCalibration& calibration, double ViewResidual::*field,
                     const std::string& title, const std::string& label) {
  Figure figure{title, {label}, {.label = "RMS of a view (px)", .min = 0}};
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c) {
    Coordinates series;
    for (const ViewResidual& view : calibration.views) {
      if (view.camera == c) series.add(view.*field, view.rms_px);
    }
    if (series.x.empty()) continue;
    figure.points(series.x, series.y,
                  {.label = calibration.rig.cameras[c].name, .size = 1.3, .opacity = 0.6});
  }
  return figure;
}

}  // namespace

Document camera_imu_summary(const CameraImuCalibration& calibration) {
  Document page("Cameras and IMU");
  page.table(pose_table(calibration));
  page.paragraph(fmt::format("IMU time is camera time plus {} ms. Margins hold 95%.",
                             in_unit(calibration.time_offset, 1000)));
  page.table(camera_table(calibration));
  page.table(axis_table(calibration));
  if (calibration.rig.covariance.size() == 0) {
    page.list(
        {"The rig states no uncertainty, so the margins cover only such errors of its lenses as "
         "these corners show."});
  }
  return page;
}

Document camera_imu_report(const CameraImuCalibration& calibration) {
  Document page = camera_imu_summary(calibration);
  page.heading("Residuals");
  page.paragraph(
      "They should look like noise. Corner errors that grow with the image's speed come from blur, "
      "uneven stamps or a rolling shutter; IMU errors that follow the motion, from a loose mount.");
  page.figure(corner_figure(calibration, &ViewResidual::time, "Corners", "time (s)"));
  page.figure(corner_figure(calibration, &ViewResidual::speed_px, "Corners by speed",
                            "image speed (px/s)"));
  page.figure(interval_figure(calibration, &ImuInterval::rate_residual, "Gyro", "°/s", 1 / degree));
  page.figure(
      interval_figure(calibration, &ImuInterval::force_residual, "Accelerometer", "m/s²", 1));
  page.heading("Excitation");
  page.paragraph(
      "Every axis needs both: turns show the lever arm and the gyro, and shakes and tilts the "
      "accelerometer.");
  page.figure(interval_figure(calibration, &ImuInterval::rate, "Turning", "°/s", 1 / degree));
  page.figure(interval_figure(calibration, &ImuInterval::force, "Specific force", "m/s²", 1));
  page.heading("The IMU in motion");
  Table noise{
      {"sensor", "bias x", "bias y", "bias z", "noise density (per √Hz)", "random walk (per √s)"}};
  for (const auto& [name, sensor] :
       {std::pair{"gyro (rad/s)", calibration.gyro}, {"accelerometer (m/s²)", calibration.accel}}) {
    noise.rows.push_back({name, format_number(sensor.bias.x(), 2),
                          format_number(sensor.bias.y(), 2), format_number(sensor.bias.z(), 2),
                          format_number(sensor.noise_density, 2),
                          format_number(sensor.random_walk, 1)});
  }
  page.table(noise);
  page.paragraph(fmt::format(
      "These only weigh the fit; `rigscope noise` measures them from a still recording. The "
      "accelerometer lags the gyro by {} ms, the clocks drift by {} ppm, and gravity is {:.3f} "
      "m/s².",
      in_unit(calibration.accel_delay, 1000), in_unit(calibration.clock_drift, 1e6),
      calibration.gravity.norm()));
  return page;
}

Document camera_imu_errors(const CameraImuCalibration& calibration,
                           const std::vector<Pose>& true_camera_from_imu, double true_time_offset) {
  Table table{{"", "error", "95% margin"}};
  const auto add = [&](const std::string& name, double error, double deviation) {
    table.rows.push_back({name, format_number(error, 2), format_number(z95 * deviation, 2)});
  };
  for (std::size_t c = 0; c < calibration.cameras.size(); ++c) {
    const auto& [pose, covariance] = calibration.cameras[c].camera_from_imu;
    const Vector6 error = pose.step_to(true_camera_from_imu.at(c));
    const std::string& name = calibration.rig.cameras[c].name;
    add(name + " rotation (°)", error.head<3>().norm() / degree,
        std::sqrt(covariance.diagonal().head<3>().sum()) / degree);
    add(name + " translation (mm)", 1000 * error.tail<3>().norm(),
        1000 * std::sqrt(covariance.diagonal().tail<3>().sum()));
  }
  add("time offset (ms)", 1000 * std::abs(calibration.time_offset.value - true_time_offset),
      1000 * calibration.time_offset.deviation());
  Document part;
  part.heading("Against the truth");
  part.table(table);
  return part;
}

}  // namespace rigscope
