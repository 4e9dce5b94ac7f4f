// Tells apart the sensors that share one table's rows.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

constexpr std::size_t most_sensors = 256;
constexpr std::size_t rows_that_tell = 20000;

/// How a column's values follow each other. No values if it has too many, or any fraction.
struct Turns {
  struct Count {
    double rows = 0;
    double runs = 0;
  };
  std::map<double, Count> values;
  double rows = 0;
  double changes = 0;
  double backward = 0;  ///< Changes at which time falls back.
};

Turns count_turns(std::span<const double> ids, std::span<const double> times) {
  Turns turns;
  Turns::Count* current = nullptr;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (std::isnan(ids[i])) continue;
    if (current == nullptr || ids[i] != ids[i - 1]) {
      if (ids[i] != std::floor(ids[i]) || turns.values.size() > most_sensors) return {};
      turns.changes += current != nullptr ? 1 : 0;
      turns.backward += current != nullptr && !times.empty() && times[i] < times[i - 1] ? 1 : 0;
      current = &turns.values[ids[i]];
      ++current->runs;
    }
    ++current->rows;
    ++turns.rows;
  }
  return turns;
}

/// Whether some signal is much nearer to its value `period` rows before than to the last row's.
bool zigzags(const RawTable& table, std::size_t period) {
  return std::ranges::any_of(table.columns, [&](const TableColumn& column) {
    const std::vector<double>& v = column.values;
    double next = 0;
    double same = 0;
    const std::size_t end = is_whole(column) ? 0 : std::min(v.size(), rows_that_tell);
    for (std::size_t i = period; i < end; ++i) {
      if (std::isnan(v[i] + v[i - 1] + v[i - period])) continue;
      next += std::abs(v[i] - v[i - 1]);
      same += std::abs(v[i] - v[i - period]);
    }
    return 2 * same < next;
  });
}

/// A state or an annotation holds for a while as time goes on. Sensors take turns, or each start
/// again at the same time. The less a column's name says, the more is asked of it.
Provenance tells_sensors(const RawTable& table, const TableColumn& column,
                         std::span<const double> times) {
  constexpr double fewest_rows = 2;  // Of each sensor, on average.
  constexpr double short_run = 3;    // Rows.
  constexpr double often = 0.3;      // Of the rows, or of the changes.
  constexpr double nearly_all = 0.9;
  constexpr std::size_t few_sensors = 16;
  const bool named = has_id_name(column);
  std::span<const double> ids = column.values;
  if (!named) ids = ids.first(std::min(ids.size(), rows_that_tell));
  const Turns turns = count_turns(ids, times);
  const std::size_t count = turns.values.size();
  if (count < 2 || turns.rows < fewest_rows * double(count) ||
      turns.rows < nearly_all * double(ids.size()))
    return Provenance::none;
  const bool overlap = turns.backward > often * turns.changes;
  if (named) {
    const bool interleaved = std::ranges::any_of(turns.values, [](const auto& entry) {
      return entry.second.runs >= 2 && entry.second.rows <= short_run * entry.second.runs;
    });
    return interleaved || overlap ? Provenance::file : Provenance::none;
  }
  if (count > few_sensors || turns.rows < 2 * short_run * double(count)) return Provenance::none;
  if (column.content == TableColumn::Content::text) {
    const bool is_state =
        is_one_of(name_key(column.name), "state status flag flags valid quality event");
    return !is_state && (overlap || turns.changes > often * turns.rows) ? Provenance::guess
                                                                        : Provenance::none;
  }
  double cyclic = 0;
  for (std::size_t i = count; i < ids.size(); ++i)
    cyclic += ids[i] == ids[i - count] && ids[i] != ids[i - 1] ? 1 : 0;
  const bool cycles = cyclic > nearly_all * double(ids.size() - count);
  return cycles && zigzags(table, count) ? Provenance::guess : Provenance::none;
}

std::string sensor_name(const TableColumn& column, double id) {
  const auto label = column.labels.find(id);
  if (label != column.labels.end()) return to_utf8(label->second);
  return fmt::format("{}{:.0f}", column.name.empty() ? "sensor" : column.name,
                     id + double(column.origin));
}

/// Each group's rows by the column's values, in the order in which those first come.
std::vector<SensorRows> subdivide(const std::vector<SensorRows>& groups,
                                  const TableColumn& column) {
  std::vector<SensorRows> parts;
  for (const SensorRows& group : groups) {
    std::map<double, std::size_t> places;
    for (const std::size_t row : group.rows) {
      const double id = column.values[row];
      if (std::isnan(id)) continue;
      const auto [place, is_new] = places.try_emplace(id, parts.size());
      if (is_new)
        parts.push_back({(group.name.empty() ? "" : group.name + '.') + sensor_name(column, id)});
      if (parts.size() > most_sensors) {
        throw InputError("column '{}' is past the limit of 256 sensors; --split-by none ignores it",
                         column.name);
      }
      parts[place->second].rows.push_back(row);
    }
  }
  return parts;
}

/// A torn line can make up a sensor's name.
void drop_strays(std::vector<SensorRows>& groups, std::vector<std::string>& warnings) {
  constexpr std::size_t many_rows = 100;
  if (std::ranges::none_of(groups,
                           [](const SensorRows& group) { return group.rows.size() >= many_rows; }))
    return;
  std::vector<std::string> names;
  std::erase_if(groups, [&](const SensorRows& group) {
    if (group.rows.size() == 1) names.push_back(group.name);
    return group.rows.size() == 1;
  });
  if (!names.empty())
    warnings.push_back("left out sensors that have a single row: " + list_some(names));
}

/// Without ids, sensors show by rows that come in clusters and whose values take turns.
void warn_of_unnamed_sensors(const RawTable& table, std::span<const double> times,
                             std::vector<std::string>& warnings) {
  constexpr std::size_t fewest_rows = 20;
  constexpr std::size_t most_in_turn = 4;
  constexpr double clustered = 0.3;  // The steps' lower quartile, over nearly their longest.
  times = times.first(std::min<std::size_t>(times.size(), 1000));
  if (times.size() < fewest_rows ||
      !(step_quantile(times, 0.25) < clustered * step_quantile(times, 0.8)))
    return;
  for (std::size_t count = 2; count <= most_in_turn; ++count) {
    if (!zigzags(table, count)) continue;
    return warnings.push_back(
        fmt::format("the rows seem to be those of {} sensors in turn, but no column tells which; "
                    "--split-by names one, or none",
                    count));
  }
}

std::vector<std::size_t> filled_rows(std::span<const double> values) {
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) rows.push_back(i);
  }
  return rows;
}

/// A gap lengthens the step across it. Other sensors' rows do not.
bool has_own_pace(std::span<const std::size_t> rows, std::span<const double> stamps) {
  constexpr double fewest_skips = 5;
  constexpr double usual_within = 0.4;  // Of a step.
  constexpr double usual_share = 0.7;   // Random gaps give up to 0.6.
  std::vector<double> times;
  for (const std::size_t row : rows) times.push_back(stamps[row]);
  const double step = typical_step(times);
  double skips = 0;
  double usual = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i] == rows[i - 1] + 1) continue;
    ++skips;
    usual += std::abs(times[i] - times[i - 1] - step) < usual_within * step ? 1 : 0;
  }
  return skips >= fewest_skips && usual > usual_share * skips;
}

/// Moves the channels to a series of the rows in which any of them has a value.
Series on_own_rows(const Series& all, std::vector<Channel> channels) {
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < all.stamps.size(); ++i) {
    if (std::ranges::any_of(channels,
                            [i](const Channel& channel) { return !std::isnan(channel.values[i]); }))
      rows.push_back(i);
  }
  Series part = all;
  part.name = (all.name.empty() ? "" : all.name + ", ") + channels[0].name;
  part.channels = std::move(channels);
  part.counter.clear();
  if (rows.empty() || rows.size() == all.stamps.size()) return part;
  part.stated_rate_hz = 0;
  keep_rows(part.stamps, rows);
  for (Channel& channel : part.channels) keep_rows(channel.values, rows);
  return part;
}

}  // namespace

bool has_id_name(const TableColumn& column) {
  std::string key = name_key(column.name);
  if (is_one_of(key, "i id name type instance core c mac address addr topic source serial frameid"))
    return true;
  for (const std::string_view ending :
       {"id", "name", "type", "no", "num", "number", "index", "idx"}) {
    if (key.ends_with(ending)) key.resize(key.size() - ending.size());
  }
  return is_one_of(key,
                   "sensor device dev imu node tag marker body rigidbody tool tracker unit channel "
                   "object segment fieldheaderframe fieldchildframe");
}

std::vector<SensorRows> find_sensor_rows(RawTable& table, const ClockColumns& clock,
                                         const ReadOptions& options,
                                         std::vector<std::string>& warnings) {
  if (lower_case(options.split_by) == "none" || clock.times.size() > 1) return {};
  const std::size_t time = clock.times.empty() ? table.columns.size() : clock.times[0].index;
  std::span<const double> times;
  if (!clock.times.empty()) times = table.columns[time].values;
  const std::size_t chosen = options.split_by.empty()
                                 ? table.columns.size()
                                 : find_column(table, options.split_by, "to split by");
  std::vector<SensorRows> groups;
  std::size_t rows = 0;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    TableColumn& column = table.columns[i];
    if (i == time || i == clock.counter || column.values.empty()) continue;
    const Provenance source = options.split_by.empty() ? tells_sensors(table, column, times)
                              : i == chosen            ? Provenance::flag
                                                       : Provenance::none;
    if (source == Provenance::none) continue;
    if (groups.empty()) {
      rows = column.values.size();
      groups.push_back({"", std::vector<std::size_t>(rows)});
      std::iota(groups[0].rows.begin(), groups[0].rows.end(), 0);
    }
    std::vector<SensorRows> finer = subdivide(groups, column);
    if (finer.size() > groups.size() || source == Provenance::flag) {
      groups = std::move(finer);
      if (source == Provenance::guess) {
        warnings.push_back(
            fmt::format("column '{}' is taken to tell {} sensors apart; --split-by none reads the "
                        "rows as one series",
                        column.name.empty() ? std::to_string(i + 1) : column.name, groups.size()));
      }
    }
    column.values.clear();
    column.content = TableColumn::Content::nothing;
  }
  for (const SensorRows& group : groups) rows -= group.rows.size();
  if (rows > 0)
    warnings.push_back(fmt::format("left out {} with no sensor's name", format_count(rows, "row")));
  drop_strays(groups, warnings);
  if (groups.empty()) warn_of_unnamed_sensors(table, times, warnings);
  return groups;
}

std::vector<Series> split_by_pace(Series series) {
  constexpr std::size_t alike_in =
      20;  // One sensor's channels differ in at most one row in so many.
  const std::size_t examined = std::min(series.stamps.size(), rows_that_tell);
  std::vector<std::vector<std::size_t>> patterns{{}};  // The first stands for the table's own pace.
  std::vector<std::size_t> places;
  for (const Channel& channel : series.channels) {
    const std::span<const double> first(channel.values.data(), examined);
    places.push_back(0);
    if (std::ranges::none_of(first, [](double value) { return std::isnan(value); })) continue;
    std::vector<std::size_t> rows = filled_rows(first);
    if (!has_own_pace(rows, series.stamps)) continue;
    const auto is_alike = [&](const std::vector<std::size_t>& pattern) {
      std::vector<std::size_t> differing;
      std::ranges::set_symmetric_difference(pattern, rows, std::back_inserter(differing));
      return alike_in * differing.size() <= rows.size();
    };
    places.back() = std::ranges::find_if(patterns, is_alike) - patterns.begin();
    if (places.back() == patterns.size()) patterns.push_back(std::move(rows));
  }
  std::vector<Series> parts;
  if (patterns.size() == 1) {
    parts.push_back(std::move(series));
    return parts;
  }
  std::vector<std::vector<Channel>> groups(patterns.size());
  for (std::size_t i = 0; i < places.size(); ++i)
    groups[places[i]].push_back(std::move(series.channels[i]));
  series.channels.clear();
  for (const std::size_t place : places) {
    if (!groups[place].empty())
      parts.push_back(on_own_rows(series, std::exchange(groups[place], {})));
  }
  return parts;
}

}  // namespace rigscope::reading
