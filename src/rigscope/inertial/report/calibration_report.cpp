#include "rigscope/inertial/report/calibration_report.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {
namespace {

constexpr std::array<const char*, 3> axes{"x", "y", "z"};

Table sensor_table(const SensorCalibration& sensor, const std::string& name,
                   const std::string& si) {
  const std::string unit = sensor.unit.empty() ? "unit" : sensor.unit;
  Table table{{name, "x", "y", "z"}};
  const auto add = [&table](const std::string& label, const auto& estimate) {
    std::vector<std::string> row{label};
    bool fitted = false;
    for (int axis = 0; axis < 3; ++axis) {
      const Estimate value = estimate(axis);
      fitted = fitted || value.high > value.low;
      row.push_back(value.high > value.low ? format_estimate(value) : "–");
    }
    if (fitted) table.rows.push_back(std::move(row));
  };
  const auto add_entries = [&add](const std::string& label, const Vector3& values,
                                  const Vector3& sd) {
    add(label, [&](int axis) { return Estimate::from_deviation(values[axis], sd[axis]); });
  };
  add(fmt::format("scale ({} per {})", si, unit), [&](int axis) { return sensor.scale(axis); });
  add_entries(fmt::format("bias ({})", unit), sensor.model.bias, sensor.sd.bias);
  for (int other = 0; other < 3; ++other) {
    add(fmt::format("lean to {} (mrad)", axes[other]), [&](int axis) {
      return axis == other ? Estimate{} : sensor.alignment(axis, other).scaled(1000);
    });
  }
  for (int other = 0; other < 3; ++other) {
    add_entries(fmt::format("{} per g along {}", unit, axes[other]),
                sensor.model.g_sensitivity.col(other) * standard_gravity,
                sensor.sd.g_sensitivity.col(other) * standard_gravity);
  }
  for (int power = 0; power < 3; ++power) {
    add_entries(fmt::format("bias per °C{}", std::array{"", "²", "³"}[power]),
                sensor.model.bias_drift.col(power), sensor.sd.bias_drift.col(power));
  }
  add_entries("gain per °C (ppm)", sensor.model.scale_drift * 1e6, sensor.sd.scale_drift * 1e6);
  return table;
}

std::vector<std::string> findings(const ImuCalibrationResult& result) {
  std::vector<std::string> items;
  if (!std::isnan(result.gravity_rms)) {
    items.push_back(fmt::format("In {}, one-second means lie {} m/s² RMS from g = {}.",
                                format_count(result.positions.size(), "still position"),
                                format_number(result.gravity_rms, 2), result.gravity));
  }
  if (!std::isnan(result.turn_rms)) {
    items.push_back(fmt::format("Over {}, the gyro misses the next position by {}° RMS.",
                                format_count(result.turns, "movement"),
                                format_number(result.turn_rms / degree, 2)));
  }
  if (const auto& range = result.calibration.temperature_range) {
    items.push_back(fmt::format("Temperature terms hold from {:.1f} to {:.1f} °C, about {:.1f} °C.",
                                range->first, range->second,
                                result.calibration.reference_temperature));
  }
  items.insert(items.end(), result.advice.begin(), result.advice.end());
  return items;
}

std::string channel_name(std::size_t index) {
  return fmt::format("{} {}", index < 3 ? "gyro" : "accelerometer", axes[index % 3]);
}

void add_recording(const ImuCalibrationResult& result, const ImuLog& log, std::size_t session,
                   Document& page) {
  for (const bool gyro : {false, true}) {
    const std::string title = log.source + (gyro ? ": gyro" : ": accelerometer");
    Figure figure{title, {"time (s)"}, {"as recorded"}, 1100, 240};
    const double start = log.samples.front().time;
    std::string label = "at rest";
    for (const StillPosition& position : result.positions) {
      if (position.session != session) continue;
      figure.span(log.samples[position.first].time - start,
                  log.samples[position.end - 1].time - start,
                  {std::exchange(label, ""), faint_ink});
    }
    const auto times = values_of(log.samples, [=](auto& s) { return s.time - start; });
    for (int axis = 0; axis < 3; ++axis) {
      const auto reading = [=](const ImuSample& s) { return (gyro ? s.gyro : s.accel)[axis]; };
      figure.line(times, values_of(log.samples, reading), {axes[axis], palette(axis), 0.9});
    }
    page.figure(figure);
  }
}

void add_positions(const ImuCalibrationResult& result, Document& page) {
  Coordinates errors;
  Coordinates directions;
  for (const StillPosition& position : result.positions) {
    const Vector3 force = result.calibration.apply(position.mean).accel;
    errors.add(errors.x.size() + 1.0, force.norm() - result.gravity);
    directions.add(std::atan2(force.y(), force.x()) / degree,
                   std::asin(force.normalized().z()) / degree);
  }
  Figure left{"What is left in each position", {"position"}, {"|force| - g (m/s²)"}};
  left.points(errors.x, errors.y, {.size = 3});
  page.figure(left);
  Figure spread{"Which way was up",
                {"from x towards y (°)", false, -190, 190},
                {"towards z (°)", false, -100, 100}};
  spread.points(directions.x, directions.y, {.size = 3});
  page.figure(spread);
}

void add_thermal(const ImuCalibrationResult& result, const std::vector<ImuSession>& sessions,
                 Document& page) {
  const ImuCalibration& calibration = result.calibration;
  for (std::size_t channel = 0; channel < 6; ++channel) {
    const auto axis = static_cast<int>(channel % 3);
    const SensorModel& model = (channel < 3 ? calibration.gyro : calibration.accel).model;
    Coordinates recorded;
    Coordinates corrected;
    for (const std::size_t index : result.thermal_sessions) {
      const ImuLog& log = sessions[index].log;
      for (std::size_t i = 0; i < log.samples.size(); i += log.samples.size() / 600 + 1) {
        const double warmer = log.temperatures[i] - calibration.reference_temperature;
        const Vector3 powers(warmer, square(warmer), warmer * square(warmer));
        recorded.add(log.temperatures[i],
                     (channel < 3 ? log.samples[i].gyro : log.samples[i].accel)[axis]);
        corrected.add(log.temperatures[i],
                      (recorded.y.back() - model.bias_drift.row(axis).dot(powers)) /
                          (1 + model.scale_drift[axis] * warmer));
      }
    }
    Figure figure{channel_name(channel), {"temperature (°C)"}, {"reading"}};
    figure.points(recorded.x, recorded.y, {"recorded", faint_ink, 1.2});
    figure.points(corrected.x, corrected.y, {"corrected", palette(0), 1.2});
    page.figure(figure);
  }
}

}  // namespace

Document imu_calibration_summary(const ImuCalibrationResult& result) {
  Document summary("IMU calibration");
  summary.paragraph(fmt::format("Procedure: {}. Each value has its 95% interval.",
                                procedure_name(result.procedure)));
  summary.table(sensor_table(result.calibration.accel, "accelerometer", "m/s²"));
  Table gyro = sensor_table(result.calibration.gyro, "gyro", "rad/s");
  if (!gyro.rows.empty()) summary.table(std::move(gyro));
  Table thermal{{"over the thermal logs", "SD as recorded", "SD corrected"}};
  for (const ThermalFit& channel : result.thermal) {
    thermal.rows.push_back({channel_name(thermal.rows.size()), format_number(channel.sd_before),
                            format_number(channel.sd_after)});
  }
  if (!thermal.rows.empty()) summary.table(std::move(thermal));
  summary.list(findings(result));
  return summary;
}

Document imu_calibration_report(const ImuCalibrationResult& result,
                                const std::vector<ImuSession>& sessions) {
  Document page = imu_calibration_summary(result);
  if (!result.positions.empty()) {
    page.heading("Still positions");
    add_positions(result, page);
  }
  if (!result.thermal.empty()) {
    page.heading("Temperature");
    add_thermal(result, sessions, page);
  }
  page.heading("Recordings");
  for (std::size_t i = 0; i < sessions.size(); ++i) add_recording(result, sessions[i].log, i, page);
  return page;
}

}  // namespace rigscope
