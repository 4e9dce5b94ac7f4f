// The unit of a time column that states none, from the size of its values and of their steps.

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/recording/names.hpp"
#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

constexpr std::array<const char*, 4> tick_names{"s", "ms", "us", "ns"};
constexpr std::array<double, 4> tick_seconds{1, 1e-3, 1e-6, 1e-9};
constexpr double day = 86400;

// Seconds since 1970.
constexpr double first_unix_time = 6e8;     // 1989.
constexpr double recent_unix_time = 1.2e9;  // 2008.
constexpr double last_unix_time = 4e9;      // 2096.
// Days: 1954 to 2119 as a spreadsheet's, and 1913 to 2077 as Modified Julian Days.
constexpr double first_day_number = 2e4;
constexpr double last_day_number = 8e4;
// Steps, in seconds.
constexpr double slowest_step = 100;  // A unit that makes the step longer is the wrong one.
constexpr double slow_step = 0.5;     // Below it, the next finer unit would give over 2 kHz.
constexpr double slowest_imu_step = 2;

/// Over the middle half, which leaves out a bad first row and averages bursts.
double usual_step(const TableColumn& column) {
  const std::vector<double> values = first_offsets(column);
  const std::size_t quarter = values.size() / 4;
  const double mean = (values[values.size() - 1 - quarter] - values[quarter]) /
                      std::max(1.0, static_cast<double>(values.size() - 1 - 2 * quarter));
  return typical_step(values) > mean / 3 ? typical_step(values) : mean;
}

bool names_an_imu(const RawTable& table) {
  std::vector<Channel> channels;
  for (const TableColumn& column : table.columns)
    channels.push_back({column.name, column.unit, column.role});
  recognise_vectors(channels, table.bare_role);
  return std::ranges::any_of(channels, [](const Channel& channel) {
    return channel.role == Role::gyro || channel.role == Role::accelerometer;
  });
}

bool is_near(double value, double target, double share) {
  return std::abs(value / target - 1) < share;
}

/// Clocks are compared at whole seconds or minutes, which are no round numbers as days.
bool steps_as_days(double step) {
  constexpr double fastest_logger_step = 2.4e-4;  // s: past 4 kHz.
  const bool is_round_rate = is_near(1 / step, 1000 * std::round(1e-3 / step), 2e-3);
  const auto fits = [&](double seconds) { return is_near(step * day, seconds, 2e-3); };
  return (step < fastest_logger_step && !is_round_rate) ||
         std::ranges::any_of(std::array{30.0, 60.0, 100.0, 120.0, 300.0, 600.0, 900.0, 960.0},
                             fits);
}

/// Hours and days also fit a time in seconds or milliseconds, so only recent days in a narrow table
/// count.
bool steps_as_slow_days(double step, double size, const RawTable& table) {
  constexpr double first_recent_day = 50000;  // 1995, as a Modified Julian Day.
  constexpr double last_recent_day = 66000;   // 2039.
  const auto fits = [&](double days) { return is_near(step, days, 2e-3); };
  return size > first_recent_day && size < last_recent_day && !table.has_names &&
         table.columns.size() == 2 &&
         std::ranges::any_of(std::array{1 / 24.0, 1 / 12.0, 1.0, 5.0}, fits);
}

TimeUnit tick(std::size_t index) { return {tick_names[index], tick_seconds[index]}; }

TimeUnit guessed_tick(std::size_t index, std::size_t other) {
  return {tick_names[index], tick_seconds[index], Provenance::guess,
          other < tick_names.size() ? tick_names[other] : ""};
}

}  // namespace

TimeUnit guess_time_unit(const RawTable& table, const TableColumn& column, double rate_hz) {
  const double size = column.first_values[column.first_values.size() / 2].since(0);
  const double step = usual_step(column);
  const std::string key = name_key(column.name);
  const bool may_be_days = size > first_day_number && size < last_day_number;
  if (may_be_days && key.starts_with("date")) return {"d", day};
  constexpr double same_pace = 0.3;  // Relative; the units are a thousand times apart.
  for (std::size_t i = 0; i < tick_names.size(); ++i) {
    if (is_near(step * tick_seconds[i] * rate_hz, 1, same_pace)) return tick(i);
  }
  if (may_be_days && is_near(step * day * rate_hz, 1, same_pace)) return {"d", day};
  if (may_be_days && step > 0 && (steps_as_days(step) || steps_as_slow_days(step, size, table)) &&
      !names_an_imu(table))
    return {"d", day, Provenance::guess, "s"};

  // A time since 1970 shows its unit by its size. But if that makes the steps slow, it may be a
  // time since boot in the next finer unit.
  for (std::size_t i = 0; i < tick_names.size(); ++i) {
    const double date = size * tick_seconds[i];
    const double seconds = step * tick_seconds[i];
    if (date < first_unix_time || date > last_unix_time || seconds >= slowest_step) continue;
    if (seconds < slow_step || i + 1 == tick_names.size()) return tick(i);
    const bool is_imu = names_an_imu(table);
    // Slow loggers stamp in seconds or milliseconds, and seldom finer.
    if (date > recent_unix_time && !is_imu && i < 2) return tick(i);
    const bool since_1970 = date > recent_unix_time && seconds <= slowest_imu_step;
    return since_1970 ? guessed_tick(i, i + 1) : guessed_tick(i + 1, i);
  }

  // Plain tables are in seconds, and only whole steps or long ones suggest a logger's ticks.
  constexpr double fewest_ticks = 2;
  constexpr double most_ticks = 1000;     // Per step; with more, the next finer unit is likelier.
  constexpr double slow_imu_step = 0.11;  // Under 10 Hz, and under 10 kHz as milliseconds.
  if (step < (key == "t" ? fewest_ticks : slow_imu_step)) return tick(0);
  const bool is_imu = names_an_imu(table);
  if (step < slow_step) return is_imu ? guessed_tick(0, 1) : tick(0);
  if (key == "t" && step < most_ticks && !is_imu)
    return is_whole(column) ? guessed_tick(0, 1) : tick(0);
  if (step < fewest_ticks) return is_imu ? guessed_tick(1, 0) : guessed_tick(0, 1);
  const double limit = most_ticks * (is_imu ? 0.9 : 1.1);  // An IMU is likelier at 1 kHz than 1 Hz.
  const std::size_t unit = step < limit ? 1 : step < 1e3 * limit ? 2 : 3;
  constexpr double slow_enough_step = 0.05;  // s: the next finer unit then gives 20 kHz at most.
  return guessed_tick(unit, step * tick_seconds[unit] >= slow_enough_step ? unit + 1 : unit - 1);
}

}  // namespace rigscope::reading
