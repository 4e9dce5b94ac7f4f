#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/text/table_head.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

using Content = TableColumn::Content;

constexpr std::string_view time_words =
    "t time timestamp stamp ts datetime date epoch unixtime unixtimestamp epochtime utc elapsed "
    "elapsedtime timeelapsed secondselapsed reltime relativetime sampletime sensortime systemtime "
    "hosttime devicetime uptime loggingtime fieldheaderstamp headerstamp zeit temps tiempo tempo "
    "tijd czas";
constexpr std::string_view counter_words =
    "frame frames frameno framenumber framenum frameindex sample samples nsamples sampleno "
    "samplenumber sampleindex samplecounter counter packet packetcounter packetnumber seq sequence "
    "index idx";
constexpr double xsens_tick = 1e-4;  ///< Of SampleTimeFine, in seconds.
// The share of its steps that a clock must not fall in. The less its name says, the more is asked.
constexpr double rising_counter = 0.7;
constexpr double rising_capital_t = 0.9;
constexpr double rising_unnamed = 0.98;
constexpr double first_unix_time = 6e8;        // s: 1989.
constexpr double last_unix_time = 4e9;         // 2096.
constexpr double first_spreadsheet_day = 2e4;  // 1954.
constexpr double last_spreadsheet_day = 8e4;   // 2119.
constexpr double slowest_step = 100;  // s: a unit that makes the step longer is the wrong one.

std::optional<double> seconds_in(std::string_view spelling) {
  const auto unit = find_unit(spelling);
  if (!unit || unit->dimension != Dimension::time) return std::nullopt;
  return unit->to_si;
}

/// For a name of time: the seconds in the unit that it ends with ("time_ms"), or 0 without one.
std::optional<double> time_name(const TableColumn& column) {
  std::string key = lower_case(column.name);
  for (const std::string_view micro : {"µ", "μ"}) {
    if (const auto at = key.find(micro); at != std::string::npos)
      key.replace(at, micro.size(), "u");
  }
  key = name_key(key);
  if (key == "sampletimefine") return xsens_tick;
  if (is_one_of(key, time_words)) {
    const bool is_temperature = !column.unit.empty() && !seconds_in(column.unit) && key.size() <= 2;
    return is_temperature ? std::nullopt : std::optional(0.0);
  }
  if (is_one_of(key, "sec secs seconds ms millis milliseconds micros microseconds nanoseconds")) {
    return seconds_in(key);
  }
  for (std::size_t cut = 1; cut < std::min<std::size_t>(key.size(), 20); ++cut) {
    const auto seconds = seconds_in(key.substr(cut));
    if (seconds && *seconds <= 60 && is_one_of(key.substr(0, cut), time_words)) return seconds;
  }
  return std::nullopt;
}

std::vector<double> first_values(const TableColumn& column) {
  const std::vector<Stamp>& stamps = column.first_values;
  return values_of(stamps, [&](const Stamp& stamp) { return stamp.since(stamps[0].whole); });
}

/// Whether the first rows go up as a clock does. `share` of the steps must not go down.
bool rises(const TableColumn& column, double share) {
  const std::vector<double> values = first_values(column);
  double falls = 0;
  for (std::size_t i = 1; i < values.size(); ++i) falls += values[i] < values[i - 1] ? 1 : 0;
  return values.size() >= 2 && values.back() != values.front() &&
         falls <= (1 - share) * static_cast<double>(values.size() - 1);
}

bool is_whole(const TableColumn& column) {
  return std::ranges::all_of(column.first_values, [](const Stamp& s) { return s.fraction == 0; });
}

bool is_counter(const TableColumn& column, bool has_names) {
  // pandas and R write the row numbers under an empty name.
  const std::string key = name_key(column.name);
  const bool row_numbers = has_names && (column.name.empty() || key == "unnamed0");
  const bool named = row_numbers || is_one_of(key, counter_words);
  return named && is_whole(column) && rises(column, rising_counter) &&
         typical_step(first_values(column), true) == 1;
}

/// Times since 1970 show their unit by their size; others only hint at it by their step.
double guess_unit(const TableColumn& column, std::vector<std::string>& warnings) {
  if (column.content == Content::dates || column.first_values.empty()) return 1;
  const double size = column.first_values[column.first_values.size() / 2].since(0);
  const std::vector<double> values = first_values(column);
  // Over the middle half, which leaves out a bad first row and averages bursts.
  const std::size_t quarter = values.size() / 4;
  const double step = (values[values.size() - 1 - quarter] - values[quarter]) /
                      std::max(1.0, static_cast<double>(values.size() - 1 - 2 * quarter));
  const double typical = typical_step(values) > step / 3 ? typical_step(values) : step;
  const bool is_spreadsheet_date = name_key(column.name).starts_with("date") &&
                                   size > first_spreadsheet_day && size < last_spreadsheet_day;
  if (is_spreadsheet_date) return 86400;
  for (const double unit : {1.0, 1e-3, 1e-6, 1e-9}) {
    if (size * unit > first_unix_time && size * unit < last_unix_time &&
        typical * unit < slowest_step)
      return unit;
  }
  // `t` is in seconds by the plain tables' convention. Under any other name, steps of 2 or more are
  // likelier a logger's ticks.
  constexpr double fewest_ticks = 2;
  constexpr double most_ticks = 1000;  // Per step; with more, the next finer unit is likelier.
  const bool by_convention = name_key(column.name) == "t" && typical < most_ticks;
  if ((typical < fewest_ticks && (!is_whole(column) || typical <= 1)) ||
      (by_convention && !is_whole(column)))
    return 1;
  const char* const unit = by_convention                ? "s"
                           : typical <= most_ticks      ? "ms"
                           : typical < 1e3 * most_ticks ? "us"
                                                        : "ns";
  warnings.push_back(fmt::format(
      "the time column has no unit and steps by {:.4g}, which is taken as {}; --time-unit sets it",
      typical, unit));
  return *seconds_in(unit);
}

double unit_of(const TableColumn& column, const ReadOptions& options,
               std::vector<std::string>& warnings) {
  if (!options.time_unit.empty()) {
    if (const auto seconds = seconds_in(options.time_unit)) return *seconds;
    throw InputError("'{}' is not a unit of time: use s, ms, us or ns", options.time_unit);
  }
  if (column.content == Content::dates) return 1;
  if (const auto seconds = seconds_in(column.unit)) return *seconds;
  const double named = time_name(column).value_or(0);
  return named > 0 ? named : guess_unit(column, warnings);
}

std::size_t named_column(const TableHead& head, const std::string& wanted) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < head.columns.size(); ++i) {
    const std::string& name = head.columns[i].name;
    if (lower_case(name) == lower_case(split_unit(wanted).name) || wanted == std::to_string(i + 1))
      return i;
    names.push_back(name.empty() ? std::to_string(i + 1) : name);
  }
  throw InputError("has no column '{}' for the time; its columns are {}", wanted,
                   list_some(names, 12));
}

/// The likeliest time column comes first: a sensor's own ticks, then whatever steps finest.
std::vector<std::size_t> time_candidates(const TableHead& head) {
  std::vector<std::size_t> found;
  const auto& columns = head.columns;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const TableColumn& column = columns[i];
    // "T" may be a temperature, which does not keep rising.
    const bool named = time_name(column) && (column.name != "T" || rises(column, rising_capital_t));
    const bool timed = i == 0 && seconds_in(column.unit) && rises(column, 1);
    if (named || timed || column.content == Content::dates) found.push_back(i);
  }
  if (!head.has_names && found.empty() && columns[0].first_values.size() >= 3 &&
      rises(columns[0], rising_unnamed)) {
    const std::vector<double> values = first_values(columns[0]);
    if (typical_step(values) > 0) found.push_back(0);
  }
  const auto rank = [&](std::size_t i) {
    const std::string key = name_key(columns[i].name);
    if (columns[i].first_values.empty()) return 4;
    if (key == "sampletimefine" || key.ends_with("headerstamp")) return 0;
    return typical_step(first_values(columns[i])) > 0 ? 1 : rises(columns[i], 0.5) ? 2 : 3;
  };
  std::ranges::stable_sort(found, {}, rank);
  return found;
}

}  // namespace

ClockColumns find_clock_columns(const TableHead& head, const ReadOptions& options,
                                std::vector<std::string>& warnings) {
  ClockColumns clock;
  const auto& columns = head.columns;
  const bool ignore_time = lower_case(options.time_column) == "none";
  if (ignore_time || (columns.size() == 1 && options.time_column.empty())) return clock;
  std::vector<std::size_t> candidates = time_candidates(head);
  if (!options.time_column.empty()) {
    const std::size_t index = named_column(head, options.time_column);
    if (columns[index].first_values.empty()) {
      throw InputError("column '{}' holds no times", options.time_column);
    }
    if (!head.has_names) candidates.clear();
    candidates.insert(candidates.begin(), index);
  }
  // Rows numbered 1, 2, 3 without a name may be seconds or frames; a given rate makes them frames.
  if (!head.has_names && options.rate_hz && options.time_column.empty() && !candidates.empty() &&
      columns[candidates[0]].content == Content::numbers && is_whole(columns[candidates[0]]) &&
      typical_step(first_values(columns[candidates[0]])) == 1) {
    return {.counter = candidates[0]};
  }
  if (!candidates.empty() && !columns[candidates[0]].first_values.empty()) {
    clock.time = TimeColumn{candidates[0], unit_of(columns[candidates[0]], options, warnings)};
  }
  clock.others = candidates;
  for (std::size_t i = 0; i < columns.size() && !clock.counter; ++i) {
    if (is_counter(columns[i], head.has_names) && !(clock.time && clock.time->index == i))
      clock.counter = i;
  }
  return clock;
}

double stated_rate(const std::vector<std::string>& notes) {
  for (const std::string& note : notes) {
    const std::size_t digit = note.find_first_of("0123456789");
    if (digit == std::string::npos) continue;
    std::string key = name_key(note.substr(0, digit));
    if (key.ends_with("hz")) key.resize(key.size() - 2);
    if (!is_one_of(key,
                   "rate samplerate samplingrate updaterate framerate datarate outputrate fs "
                   "samplefrequency samplingfrequency")) {
      continue;
    }
    const std::size_t end = std::min(note.find_first_not_of("0123456789.,", digit), note.size());
    std::string_view number = std::string_view(note).substr(digit, end - digit);
    while (number.ends_with(',')) number.remove_suffix(1);
    const double scale = name_key(note.substr(end)).starts_with("khz") ? 1000 : 1;
    return scale * parse_cell(number, '.').value_or(0);
  }
  return 0;
}

}  // namespace rigscope::reading
