#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/parts.hpp"
#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

/// The columns from `first` to before `end`, which share a time.
struct Block {
  const TimeColumn* time = nullptr;
  std::size_t first = 0;
  std::size_t end = 0;
};

/// All of a column's values, which it gives up; or a copy of those in `rows`.
std::vector<double> take_values(TableColumn& column, const std::vector<std::size_t>* rows) {
  if (rows == nullptr || column.values.empty()) return std::exchange(column.values, {});
  return values_of(*rows, [&](std::size_t row) { return column.values[row]; });
}

void set_stamps(const TableColumn& column, const TimeColumn& time, Series& series) {
  std::vector<double>& stamps = series.stamps;
  long double origin = column.origin;
  // Scaling must not round away the steps of a time that is far from zero.
  if (const double middle = std::floor(stamps[stamps.size() / 2]);
      time.unit.seconds != 1 && std::abs(middle) < 9e18) {
    for (double& stamp : stamps) stamp -= middle;
    origin += middle;
  }
  constexpr double seconds_in_a_day = 86400;
  if (column.content == TableColumn::Content::dates && origin < seconds_in_a_day)
    unwrap_days(stamps);
  unwrap(stamps, static_cast<double>(origin));
  const double nanoseconds = time.unit.seconds * 1e9;
  const bool is_decimal = std::abs(std::remainder(nanoseconds, 1)) < 1e-3;
  series.origin_ns = static_cast<std::int64_t>(
      std::clamp(origin * (is_decimal ? std::round(nanoseconds) : nanoseconds), -9e18L, 9e18L));
  if (time.unit.seconds != 1) {
    for (double& stamp : stamps) stamp *= time.unit.seconds;
  }
  series.clock.time_column =
      column.name.empty() ? fmt::format("column{}", time.index + 1) : column.name;
  series.clock.time_column_source = time.source;
  series.clock.time_unit = time.unit.name;
  series.clock.time_unit_source = time.unit.source;
  series.clock.other_time_unit = time.unit.other;
}

/// Beside a longer sensor's columns, a shorter one's are empty at the end.
void drop_empty_end(Series& series) {
  std::size_t size = series.stamps.size();
  const auto is_empty = [&](const Channel& channel) {
    return std::isnan(channel.values[size - 1]);
  };
  while (size > 1 && std::isnan(series.stamps[size - 1]) &&
         std::ranges::all_of(series.channels, is_empty))
    --size;
  series.stamps.resize(size);
  series.counter.resize(std::min(series.counter.size(), size));
  for (Channel& channel : series.channels) channel.values.resize(size);
}

void find_roles(const RawTable& table, const std::string& sensor, std::vector<Channel>& channels) {
  const std::optional<Role> named = role_of_sensor(sensor);
  const Role bare_role = named.value_or(table.bare_role);
  const Provenance source = named ? Provenance::file : table.bare_source;
  recognise_vectors(channels, bare_role, source, sensor);
  for (Channel& channel : channels) {
    if (channel.role == Role::marker && channel.role_source == Provenance::guess &&
        !table.may_hold_markers)
      channel.role = Role::unknown;
  }
  for (std::size_t k = 0; !table.has_names && channels.size() == 3 && k < 3; ++k) {
    channels[k].component = static_cast<char>('x' + k);
    if (!named) continue;
    channels[k].role = bare_role;
    channels[k].role_source = source;
  }
}

void add_block(RawTable& table, const ClockColumns& clock, const Block& block,
               const SensorRows* sensor, const ReadOptions& options, Recording& recording) {
  const std::vector<std::size_t>* const rows = sensor != nullptr ? &sensor->rows : nullptr;
  Series series{.stated_rate_hz = table.rate_hz, .stamped_at_source = table.stamped_at_source};
  if (block.time != nullptr) {
    series.stamps = take_values(table.columns[block.time->index], rows);
    set_stamps(table.columns[block.time->index], *block.time, series);
  }
  if (clock.counter && clock.times.size() <= 1)
    series.counter = take_values(table.columns[*clock.counter], rows);
  const std::span columns = std::span(table.columns).subspan(block.first, block.end - block.first);
  std::vector<std::string> names = values_of(columns, &TableColumn::name);
  make_unique(names, "column", recording.warnings);
  for (std::size_t i = block.first; i < block.end; ++i) {
    TableColumn& column = table.columns[i];
    const bool is_clock = i == clock.counter || (block.time != nullptr && i == block.time->index) ||
                          std::ranges::count(clock.others, i) > 0;
    if (is_clock || column.values.empty()) continue;
    Channel channel{names[i - block.first],
                    column.unit,
                    column.role,
                    column.group,
                    column.component,
                    nullptr,
                    take_values(column, rows),
                    column.unit_source,
                    column.role_source};
    if (column.origin != 0) {
      for (double& value : channel.values) value += static_cast<double>(column.origin);
    }
    const auto is_gap = [](double value) { return std::isnan(value); };
    // Empty columns are another sensor's, or what MT Manager was asked for but the device lacks.
    const bool may_be_unused = sensor != nullptr || table.format == "Xsens text";
    const bool is_unused = may_be_unused && std::ranges::all_of(channel.values, is_gap);
    if (!is_unused) series.channels.push_back(std::move(channel));
  }
  if (series.channels.empty()) throw InputError("has no column of numbers beside its time");
  if (clock.times.size() > 1) drop_empty_end(series);
  find_roles(table, sensor != nullptr ? sensor->name : table.sensor, series.channels);
  for (Series& part : split_by_pace(std::move(series)))
    add_series(std::move(part), options, recording);
  if (table.format == "table") blank_jumps_to_zero(recording);
}

/// ROS and POSIX give a time as whole seconds, and in the next column the rest.
void join_split_times(RawTable& table, const ClockColumns& clock) {
  for (const TimeColumn& time : clock.times) {
    if (time.index + 1 == table.columns.size() || time.unit.seconds != 1) continue;
    TableColumn& seconds = table.columns[time.index];
    TableColumn& rest = table.columns[time.index + 1];
    const std::string key = name_key(rest.name.substr(rest.name.find_last_of("._/ ") + 1));
    const double unit = is_one_of(key, "nsec nsecs nanosec nanosecs") ? 1e-9
                        : is_one_of(key, "usec usecs")                ? 1e-6
                                                                      : 0;
    const auto is_whole_second = [&](double value) { return value * unit >= 1; };
    if (unit == 0 || !is_whole(seconds) || rest.origin != 0 ||
        std::ranges::any_of(rest.values, is_whole_second))
      continue;
    for (std::size_t i = 0; i < rest.values.size(); ++i) seconds.values[i] += unit * rest.values[i];
    rest.values = {};
  }
}

void leave_out_text(RawTable& table, std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    TableColumn& column = table.columns[i];
    if (column.content != TableColumn::Content::text) continue;
    names.push_back(column.name.empty() ? std::to_string(i + 1) : column.name);
    column.values = {};
  }
  if (!names.empty()) warnings.push_back("columns of text were left out: " + list_some(names));
}

}  // namespace

void add_table(RawTable table, const ClockColumns& clock, const ReadOptions& options,
               Recording& recording) {
  recording.format = table.format;
  for (const TimeColumn& time : clock.times) {
    // Damaged first rows can make a column of times look like text.
    TableColumn::Content& content = table.columns[time.index].content;
    if (content == TableColumn::Content::text) content = TableColumn::Content::numbers;
  }
  join_split_times(table, clock);
  const std::vector<SensorRows> sensors =
      find_sensor_rows(table, clock, options, recording.warnings);
  leave_out_text(table, recording.warnings);
  std::vector<Part> parts;
  const auto add = [&](const std::string& name, Block block, const SensorRows* sensor) {
    parts.push_back({name, [&, block, sensor](const ReadOptions& own, Recording& part) {
                       add_block(table, clock, block, sensor, own, part);
                     }});
  };
  const Block whole{clock.times.empty() ? nullptr : clock.times.data(), 0, table.columns.size()};
  for (const SensorRows& sensor : sensors) add(sensor.name, whole, &sensor);
  for (std::size_t k = 0; clock.times.size() > 1 && k < clock.times.size(); ++k) {
    const std::size_t end = k + 1 < clock.times.size() ? clock.times[k + 1].first : whole.end;
    add(fmt::format("sensor{}", k + 1), {&clock.times[k], clock.times[k].first, end}, nullptr);
  }
  if (parts.empty()) add("", whole, nullptr);
  add_parts(parts, options, recording,
            sensors.empty() ? Prefixes::if_names_repeat : Prefixes::if_several);
}

void take_first_values(RawTable& table) {
  constexpr std::size_t rows_examined = 200;
  if (table.columns.empty() || table.columns[0].values.empty()) throw InputError("has no samples");
  for (TableColumn& column : table.columns) {
    if (column.content == TableColumn::Content::nothing)
      column.content = TableColumn::Content::numbers;
    for (std::size_t i = 0; i < std::min(column.values.size(), rows_examined); ++i) {
      const double value = column.values[i];
      if (!(std::abs(value) + std::abs(double(column.origin)) < 9e18)) continue;
      column.first_values.push_back(
          {column.origin + std::int64_t(value), value - std::trunc(value)});
    }
  }
}

void add_columns(RawTable table, const ReadOptions& options, Recording& recording) {
  take_first_values(table);
  apply_conventions(table, recording.source);
  const ClockColumns clock = find_clock_columns(table, options);
  add_table(std::move(table), clock, options, recording);
}

}  // namespace rigscope::reading
