#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/formats.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/text/table_head.hpp"
#include "rigscope/recording/timing/order.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {
namespace {

using Content = TableColumn::Content;

bool has_column(const TableHead& head, std::string_view keys) {
  return std::ranges::any_of(head.columns, [&](const TableColumn& column) {
    return is_one_of(name_key(column.name), keys);
  });
}

/// A time, a position and a quaternion of length 1.
bool is_tum(const TableHead& head) {
  if (head.columns.size() != 8) return false;
  if (head.has_names) return has_column(head, "tx") && name_key(head.columns[7].name) == "qw";
  double norm = 0;
  for (std::size_t i = 4; i < 8; ++i) {
    if (head.columns[i].first_values.empty()) return false;
    norm = std::hypot(norm, head.columns[i].first_values.back().since(0));
  }
  return std::abs(norm - 1) < 0.01;  // Allows for a quaternion of two decimals.
}

std::string describe_tum(TableHead& head) {
  constexpr std::array names{"timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"};
  for (std::size_t i = 0; i < names.size(); ++i) {
    TableColumn& column = head.columns[i];
    if (!head.has_names) column.name = names[i];
    if (i >= 1 && i <= 3 && column.unit.empty()) column.unit = "m";
  }
  head.has_names = true;
  return "TUM trajectory";
}

bool is_xsens(const TableHead& head) {
  return has_column(head, "packetcounter sampletimefine") ||
         (has_column(head, "counter") && has_column(head, "accx quatw roll mat11") &&
          !head.notes.empty() && std::ranges::any_of(head.notes, [](const auto& note) {
            return name_key(note).starts_with("starttime");
          }));
}

/// MT Manager's text export is in fixed units, which it does not state.
std::string describe_xsens(TableHead& head) {
  for (TableColumn& column : head.columns) {
    const std::string key = name_key(column.name);
    if (!column.unit.empty() || key.find("raw") != std::string::npos) continue;
    if (key.starts_with("acc") || key.starts_with("freeacc")) column.unit = "m/s^2";
    if (key.starts_with("gyr")) column.unit = "rad/s";
    if (key.starts_with("mag")) column.unit = "a.u.";
    if (key.starts_with("vel")) column.unit = "m/s";
    if (is_one_of(key, "roll pitch yaw")) column.unit = "deg";
  }
  return "Xsens text";
}

/// Sensor Logger names the sensor only in the file's name.
std::string describe_sensor_logger(TableHead& head, const std::string& source) {
  const std::string file = lower_case(std::filesystem::path(source).filename().string());
  const auto mentions = [&](std::string_view word) { return file.find(word) != std::string::npos; };
  const char* const unit = mentions("gyro")     ? "rad/s"
                           : mentions("accel")  ? "m/s^2"
                           : mentions("magnet") ? "uT"
                                                : "";
  for (TableColumn& column : head.columns) {
    if (column.unit.empty() && is_one_of(name_key(column.name), "x y z")) column.unit = unit;
  }
  return "Sensor Logger CSV";
}

/// Fills in what a known kind of table leaves unsaid, and returns the kind's name.
std::string recognise_kind(TableHead& head, const std::string& source) {
  if (is_tum(head)) return describe_tum(head);
  if (is_xsens(head)) return describe_xsens(head);
  if (has_column(head, "secondselapsed")) return describe_sensor_logger(head, source);
  return has_column(head, "wrssx arssx prsrx") ? "EuRoC CSV" : "table";
}

BodyLayout plan_columns(const TableHead& head, const ClockColumns& clock,
                        std::vector<std::string>& warnings) {
  BodyLayout layout{.timed = clock.time || clock.counter};
  std::vector<std::string> text_columns;
  for (const TableColumn& column : head.columns) {
    const bool is_signal =
        column.content == Content::numbers ||
        (column.content == Content::nothing && (!column.name.empty() || !head.has_names));
    layout.kinds.push_back(is_signal ? ColumnKind::number : ColumnKind::skipped);
    if (column.content != Content::text) continue;
    text_columns.push_back(column.name.empty() ? std::to_string(layout.kinds.size()) : column.name);
  }
  if (!text_columns.empty())
    warnings.push_back("columns of text were left out: " + list_some(text_columns));
  for (const std::size_t index : clock.others) layout.kinds[index] = ColumnKind::skipped;
  if (clock.counter) layout.kinds[*clock.counter] = ColumnKind::number;
  if (clock.time) {
    const TableColumn& column = head.columns[clock.time->index];
    // The middle one, since the first stamp is the likeliest to be wrong.
    const std::int64_t origin = column.first_values[column.first_values.size() / 2].whole;
    constexpr std::int64_t long_stamp = 100'000;  // Below it, a double holds ten decimals.
    const bool needs_digits = column.content == Content::dates || origin > long_stamp;
    layout.kinds[clock.time->index] = needs_digits ? ColumnKind::stamp : ColumnKind::number;
    layout.stamp_origin = needs_digits ? origin : 0;
  }
  return layout;
}

void take_stamps(Body& body, const BodyLayout& layout, const TimeColumn& time, Series& series) {
  series.stamps = std::move(body.columns[time.index]);
  body.columns[time.index].clear();
  const bool is_time_of_day =
      layout.kinds[time.index] == ColumnKind::stamp && layout.stamp_origin < 86400;
  if (is_time_of_day) unwrap_days(series.stamps);
  unwrap(series.stamps, static_cast<double>(layout.stamp_origin));
  const long double nanoseconds = std::round(time.seconds_per_unit * 1e9);
  series.origin_ns =
      static_cast<std::int64_t>(std::clamp(nanoseconds * layout.stamp_origin, -9e18L, 9e18L));
  if (time.seconds_per_unit == 1) return;
  for (double& stamp : series.stamps) stamp *= time.seconds_per_unit;
}

std::vector<Channel> take_channels(Body& body, const TableHead& head,
                                   std::vector<std::string>& warnings) {
  std::vector<std::string> names = values_of(head.columns, &TableColumn::name);
  make_unique(names, "column", warnings);
  std::vector<Channel> channels;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (body.columns[i].empty()) continue;
    channels.push_back(
        {.name = names[i], .unit = head.columns[i].unit, .values = std::move(body.columns[i])});
  }
  return channels;
}

}  // namespace

void read_plain_table(TextInput& text, const ReadOptions& options, Recording& recording) {
  std::vector<std::string>& warnings = recording.warnings;
  TableHead head = read_table_head(text);
  recording.format = recognise_kind(head, recording.source);
  const ClockColumns clock = find_clock_columns(head, options, warnings);
  const BodyLayout layout = plan_columns(head, clock, warnings);
  Body body = read_body(text, layout);
  warn_of_flaws(body.flaws, warnings);
  if (body.rows == 0) throw InputError("has no whole row of numbers");

  Series series{.stated_rate_hz = stated_rate(head.notes)};
  if (clock.time) take_stamps(body, layout, *clock.time, series);
  if (clock.counter) series.counter = std::exchange(body.columns[*clock.counter], {});
  series.channels = take_channels(body, head, warnings);
  if (series.channels.empty()) throw InputError("has no column of numbers beside its time");
  recognise_vectors(series.channels,
                    has_column(head, "secondselapsed") ? Role::unknown : Role::position);
  if (!head.has_names && series.channels.size() == 3) {
    for (std::size_t k = 0; k < 3; ++k) series.channels[k].component = static_cast<char>('x' + k);
  }
  add_series(std::move(series), options, recording);
  if (recording.format == "table") blank_jumps_to_zero(recording);
}

}  // namespace rigscope::reading
