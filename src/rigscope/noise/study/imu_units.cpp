#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/noise/study/channel.hpp"

namespace rigscope::noise {
namespace {

constexpr double gravity_doubt = 1.22;  // The factor by which an uncalibrated sensor may be off.
constexpr double least_gravity = 0.5;   // m/s². With less, the driver has taken gravity out.
constexpr double most_gyro_bias = 20 * degree;  // Per second: the limit of the poorest datasheets.
constexpr double most_gyro_noise = 0.2 * degree;  // Per second, at 1 s: four times the poorest.

/// The axes of one gyro or accelerometer.
struct Sensor {
  std::vector<ChannelNoise*> axes;
  bool unit_is_given = false;

  [[nodiscard]] std::string unit() const { return axes.front()->unit; }
  [[nodiscard]] std::string names() const {
    return list_some(values_of(axes, &ChannelNoise::name));
  }
  [[nodiscard]] bool is_still() const {
    return std::ranges::all_of(axes, [&](const ChannelNoise* axis) {
      return axis->status == ChannelStatus::still && axis->unit == unit();
    });
  }
  /// Of the mean vector.
  [[nodiscard]] double length() const {
    double squares = 0;
    for (const ChannelNoise* axis : axes) squares += square(axis->mean);
    return std::sqrt(squares);
  }
  void set_unit(const std::string& unit, std::optional<double> to_si) const {
    for (ChannelNoise* axis : axes) std::tie(axis->unit, axis->imu_to_si) = std::tie(unit, to_si);
  }
};

bool is_gravity(double size) {
  return size < gravity_doubt * standard_gravity && gravity_doubt * size > standard_gravity;
}

/// A plain table is in SI by convention. Whole numbers, or gravity in another unit, show that this
/// one is not, and then nothing is guessed.
bool is_plain_si(const std::vector<Sensor>& sensors) {
  bool has_gravity = false;
  for (const Sensor& sensor : sensors) {
    if (!sensor.unit().empty()) continue;
    if (std::ranges::any_of(sensor.axes, [](const ChannelNoise* axis) { return axis->step >= 1; }))
      return false;
    if (sensor.axes.front()->role == Role::accelerometer && sensor.axes.size() == 3)
      has_gravity = is_gravity(sensor.length()) || sensor.length() < least_gravity;
  }
  return has_gravity;
}

std::string check_accelerometer(const Sensor& sensor) {
  const double size = sensor.length() * *sensor.axes.front()->imu_to_si;
  if (sensor.axes.size() != 3 || is_gravity(size) || size < least_gravity) return "";
  const std::string fact = fmt::format("at rest they read {}, which is not gravity",
                                       format_quantity(sensor.length(), sensor.unit()));
  if (sensor.unit_is_given) return fact + ". Check the unit that you gave";
  for (const std::string unit : {"g", "m/s^2", "mg"}) {
    const double to_si = conversion_factor(unit, "m/s^2").value_or(0);
    if (!is_gravity(sensor.length() * to_si)) continue;
    sensor.set_unit(unit, to_si);
    return fmt::format("{}, so the values are taken to be in {}. --unit says otherwise", fact,
                       unit);
  }
  sensor.set_unit("", std::nullopt);
  return fact + ", so there are no figures in SI. State the unit with --unit or --scale";
}

std::string check_gyro(const Sensor& sensor) {
  std::string fact;
  for (const ChannelNoise* axis : sensor.axes) {
    const double to_si = axis->imu_to_si.value_or(0);
    const std::string unit = axis->unit.empty() ? "rad/s" : axis->unit;
    const double noise = axis->highlights->at_one_second.value_or(Estimate()).low;
    if (std::abs(axis->mean) * to_si > most_gyro_bias) {
      fact = "a bias of " + format_quantity(axis->mean, unit);
    } else if (fact.empty() && axis->unit.empty() && noise * to_si > most_gyro_noise) {
      fact = "a noise of " + format_quantity(noise, unit) + " at 1 s";
    }
  }
  if (fact.empty()) return "";
  fact += " is more than any gyro shows at rest";
  if (sensor.unit_is_given) return fact + ". Check the unit that you gave";
  sensor.set_unit("", std::nullopt);
  return fmt::format(
      "{}, so there are no figures in SI. The values are probably in deg/s: if so, add --unit "
      "'{}=deg/s'",
      fact, sensor.axes.front()->group);
}

}  // namespace

std::vector<std::string> resolve_imu_units(std::vector<ChannelNoise>& channels,
                                           const std::vector<Series>& series) {
  std::map<std::pair<Role, std::string>, Sensor> by_group;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (!is_imu(channels[i])) continue;
    Sensor& sensor = by_group[{channels[i].role, channels[i].group}];
    sensor.axes.push_back(&channels[i]);
    sensor.unit_is_given |= series[i].unit_is_given;
  }
  const std::vector<Sensor> sensors =
      values_of(by_group, [](const auto& entry) { return entry.second; });
  const bool is_plain = is_plain_si(sensors);
  std::vector<std::string> warnings;
  for (const Sensor& sensor : sensors) {
    const bool is_gyro = sensor.axes.front()->role == Role::gyro;
    for (ChannelNoise* axis : sensor.axes) {
      axis->imu_to_si = conversion_factor(axis->unit, is_gyro ? "rad/s" : "m/s^2");
      if (axis->unit.empty() && is_plain) axis->imu_to_si = 1;
    }
    if (!sensor.is_still() || !sensor.axes.front()->imu_to_si) continue;
    const std::string trouble = is_gyro ? check_gyro(sensor) : check_accelerometer(sensor);
    if (!trouble.empty()) warnings.push_back(sensor.names() + ": " + trouble);
  }
  return warnings;
}

}  // namespace rigscope::noise
