#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/table/table.hpp"
#include "rigscope/recording/timing/order.hpp"

namespace rigscope::reading {
namespace {

using Content = TableColumn::Content;

constexpr std::string_view time_words =
    "t time timestamp stamp ts datetime date epoch unixtime unixtimestamp epochtime utc elapsed "
    "elapsedtime timeelapsed secondselapsed reltime relativetime sampletime sensortime systemtime "
    "hosttime devicetime uptime loggingtime fieldheaderstamp headerstamp zeit temps tiempo tempo "
    "tijd czas mjd gpstow sampletimefine timestampsample";
constexpr std::string_view counter_words =
    "frame frames frameno framenumber framenum frameindex sample samples nsamples sampleno "
    "samplenumber sampleindex samplecounter counter packet packetcounter packetnumber seq sequence "
    "index idx";
// The share of its steps that a clock must not fall in. The less its name says, the more is asked.
constexpr double rising_counter = 0.7;
constexpr double rising_loosely_named = 0.9;
constexpr double rising_unnamed = 0.98;
// The steps' quantile that must be above zero: several sensors may share each stamp.
constexpr double moving_quantile = 0.8;

/// "ms", or a device's tick such as "100 us".
std::optional<TimeUnit> time_unit(std::string_view spelling, Provenance source = Provenance::file) {
  const std::size_t blank = spelling.find(' ') + 1;
  const auto unit = find_unit(spelling.substr(blank));
  const auto count = blank == 0 ? 1.0 : parse_number(spelling.substr(0, blank));
  if (!unit || unit->dimension != Dimension::time || !(count > 0)) return std::nullopt;
  return TimeUnit{std::string(blank == 0 ? unit->symbol : spelling), *count * unit->to_si, source};
}

std::string time_key(const TableColumn& column) {
  std::string key = column.name;
  for (const std::string_view micro : {"µ", "μ"}) {
    if (const auto at = key.find(micro); at != std::string::npos)
      key.replace(at, micro.size(), "u");
  }
  return name_key(key);
}

/// The unit of a name that is a word for time and a unit ("time_ms"), or a unit alone ("millis").
std::optional<TimeUnit> unit_in_time_name(const std::string& key) {
  if (key == "mjd") return time_unit("d");
  if (is_one_of(key, "sec secs seconds ms millis milliseconds micros microseconds nanoseconds"))
    return time_unit(key);
  if (is_one_of(key, time_words)) return std::nullopt;
  for (std::size_t cut = 1; cut < std::min<std::size_t>(key.size(), 20); ++cut) {
    if (!is_one_of(key.substr(0, cut), time_words)) continue;
    if (auto unit = time_unit(key.substr(cut)); unit && unit->seconds <= 60) return unit;
  }
  return std::nullopt;
}

bool has_time_name(const TableColumn& column) {
  const std::string key = time_key(column);
  const bool is_temperature = !column.unit.empty() && !time_unit(column.unit) && key.size() <= 2;
  return is_one_of(key, time_words) ? !is_temperature : unit_in_time_name(key).has_value();
}

/// Whether the first rows go up as a clock does. `share` of the steps must not go down.
bool rises(const TableColumn& column, double share) {
  const std::vector<double> values = first_offsets(column);
  double falls = 0;
  for (std::size_t i = 1; i < values.size(); ++i) falls += values[i] < values[i - 1] ? 1 : 0;
  return values.size() >= 2 && values.back() != values.front() &&
         falls <= (1 - share) * static_cast<double>(values.size() - 1);
}

bool counts_by_one(const TableColumn& column) {
  return column.content == Content::numbers && is_whole(column) &&
         typical_step(first_offsets(column), true) == 1;
}

bool is_counter(const TableColumn& column, bool has_names) {
  // pandas and R write the row numbers under an empty name.
  const std::string key = name_key(column.name);
  const bool row_numbers = has_names && (column.name.empty() || key == "unnamed0");
  return (row_numbers || is_one_of(key, counter_words)) && counts_by_one(column) &&
         rises(column, rising_counter);
}

/// A name that mentions time, such as "acc_time" or "t2", or a unit of time, over values that rise.
bool may_be_time(const TableColumn& column) {
  const std::string name = lower_case(column.name);
  const bool named = name.find("time") != std::string::npos ||
                     name.find("stamp") != std::string::npos || matches_wildcard("t_*", name) ||
                     matches_wildcard("*_t", name) ||
                     (name.starts_with('t') && parse_number(name.substr(1)));
  return (named && column.unit.empty() ? true : time_unit(column.unit).has_value()) &&
         rises(column, rising_loosely_named) &&
         step_quantile(first_offsets(column), moving_quantile) > 0;
}

TimeUnit unit_of(const RawTable& table, const TableColumn& column, const ReadOptions& options) {
  if (!options.time_unit.empty()) {
    if (const auto unit = time_unit(options.time_unit, Provenance::flag)) return *unit;
    throw InputError("'{}' is not a unit of time: use s, ms, us, ns or d", options.time_unit);
  }
  if (column.content == Content::dates) return {"s"};
  const std::string ending = column.name.substr(column.name.find_last_of("_ .") + 1);
  for (const auto& unit :
       {time_unit(column.unit, column.unit_source), unit_in_time_name(time_key(column)),
        ending.size() > 1 || ending == "s" ? time_unit(ending) : std::nullopt}) {
    if (unit) return *unit;
  }
  return guess_time_unit(table, column, options.rate_hz.value_or(table.rate_hz));
}

/// Without a header: the first column if it rises, unless it only counts the rows; or else another
/// that rises at a steady pace.
std::optional<std::size_t> unnamed_time(const RawTable& table, const ReadOptions& options) {
  constexpr double steady = 1.5;  // The most that the steps' upper quartile is of the lower.
  constexpr std::size_t fewest_rows = 20;  // To show a steady pace.
  const auto& columns = table.columns;
  const bool first_rises = columns[0].first_values.size() >= 3 &&
                           rises(columns[0], rising_unnamed) &&
                           step_quantile(first_offsets(columns[0]), moving_quantile) > 0;
  const bool search =
      !options.rate_hz && columns.size() > 2 && (!first_rises || counts_by_one(columns[0]));
  for (std::size_t i = 1; search && i < columns.size(); ++i) {
    const std::vector<double> values = first_offsets(columns[i]);
    if (values.size() < fewest_rows || !rises(columns[i], 1) || counts_by_one(columns[i])) continue;
    if (step_quantile(values, 0.75) < steady * step_quantile(values, 0.25)) return i;
  }
  return first_rises ? std::optional<std::size_t>(0) : std::nullopt;
}

/// The likeliest time column comes first: a sensor's own ticks, then whatever steps finest.
std::vector<std::size_t> time_candidates(const RawTable& table) {
  std::vector<std::size_t> found;
  const auto& columns = table.columns;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const TableColumn& column = columns[i];
    // "T" may be a temperature, which does not keep rising, and seldom is a second time.
    const bool named =
        has_time_name(column) &&
        (column.name != "T" || (found.empty() && rises(column, rising_loosely_named)));
    const bool timed = i == 0 && time_unit(column.unit) && rises(column, 1);
    if (named || timed || column.content == Content::dates) found.push_back(i);
  }
  const auto rank = [&](std::size_t i) {
    const std::string key = name_key(columns[i].name);
    if (columns[i].first_values.empty()) return 4;
    const bool moves = rises(columns[i], 0.5);
    if (key == "sampletimefine" || key.ends_with("headerstamp") ||
        (key == "timestampsample" && moves))
      return 0;
    return typical_step(first_offsets(columns[i])) > 0 ? 1 : moves ? 2 : 3;
  };
  std::ranges::stable_sort(found, {}, rank);
  return found;
}

/// Sensors side by side each have a time of the same form, before their columns or after them.
void add_sensors_times(const RawTable& table, const ReadOptions& options, ClockColumns& clock) {
  const TimeColumn lead = clock.times[0];
  const TableColumn& model = table.columns[lead.index];
  std::vector<TimeColumn> times{lead};
  std::vector<std::size_t> signals{0};  // Before each time column, and after the last.
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const TableColumn& column = table.columns[i];
    const bool is_other = std::ranges::count(clock.others, i) > 0;
    const bool is_peer = i > lead.index && signals.back() > 0 && column.content == model.content &&
                         !name_key(column.name).ends_with("headerstamp") &&
                         (is_other ? rises(column, rising_loosely_named) : may_be_time(column)) &&
                         unit_of(table, column, options).name == lead.unit.name;
    if (is_peer) times.push_back({i, Provenance::file, lead.unit});
    if (is_peer || i == lead.index) {
      signals.push_back(0);
    } else if (!is_other && i != clock.counter && column.content == Content::numbers) {
      ++signals.back();
    }
  }
  const bool times_last = signals.front() > 0 && signals.back() == 0;
  if (!times_last && signals.back() == 0 && times.size() > 1) times.pop_back();
  const auto same_as_lead = [&](const TimeColumn& time) {
    const auto value = [](const Stamp& stamp) { return std::pair(stamp.whole, stamp.fraction); };
    return std::ranges::equal(table.columns[time.index].first_values, model.first_values, {}, value,
                              value);
  };
  const auto names = values_of(table.columns, &TableColumn::name);
  const bool names_repeat = std::ranges::count(names, model.name) > 1;
  if (!names_repeat && std::ranges::all_of(times, same_as_lead)) return;
  for (std::size_t k = 1; k < times.size(); ++k)
    times[k].first = times_last ? times[k - 1].index + 1 : times[k].index;
  clock.times = std::move(times);
}

}  // namespace

std::vector<double> first_offsets(const TableColumn& column) {
  const std::vector<Stamp>& stamps = column.first_values;
  return values_of(stamps, [&](const Stamp& stamp) { return stamp.since(stamps[0].whole); });
}

bool is_whole(const TableColumn& column) {
  return std::ranges::all_of(column.first_values, [](const Stamp& s) { return s.fraction == 0; });
}

std::size_t find_column(const RawTable& table, const std::string& wanted,
                        std::string_view purpose) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string& name = table.columns[i].name;
    if (lower_case(name) == lower_case(split_unit(wanted).name) || wanted == std::to_string(i + 1))
      return i;
    names.push_back(name.empty() ? std::to_string(i + 1) : name);
  }
  throw InputError("has no column '{}' {}; its columns are {}", wanted, purpose,
                   list_some(names, 12));
}

ClockColumns find_clock_columns(const RawTable& table, const ReadOptions& options) {
  const auto& columns = table.columns;
  const bool ignore_time = lower_case(options.time_column) == "none";
  if (ignore_time || (columns.size() == 1 && options.time_column.empty())) return {};
  ClockColumns clock{.others = time_candidates(table)};
  std::optional<std::size_t> time;
  Provenance source = Provenance::file;
  if (!options.time_column.empty()) {
    time = find_column(table, options.time_column, "for the time");
    if (columns[*time].first_values.empty())
      throw InputError("column '{}' holds no times", options.time_column);
    source = Provenance::flag;
  } else if (!clock.others.empty()) {
    if (!columns[clock.others[0]].first_values.empty()) time = clock.others[0];
  } else if (!table.has_names) {
    time = unnamed_time(table, options);
    if (time > 0U && counts_by_one(columns[0])) clock.counter = 0;
    if (time && columns[*time].unit.empty()) source = Provenance::guess;
  } else if (const auto found = std::ranges::find_if(columns, may_be_time);
             found != columns.end()) {
    time = found - columns.begin();
    if (found->unit.empty() && name_key(found->name).size() < 4) source = Provenance::guess;
  }
  for (std::size_t i = 0; i < columns.size() && !clock.counter; ++i) {
    if (i != time && is_counter(columns[i], table.has_names)) clock.counter = i;
  }
  if (!time) return clock;
  const TimeUnit unit = unit_of(table, columns[*time], options);
  // Rows numbered 1, 2, 3 may be seconds or frames; a given rate that is neither's makes them
  // frames.
  const bool unit_is_open =
      unit.source == Provenance::guess || name_key(columns[*time].name) == "t";
  if (options.rate_hz && source != Provenance::flag && counts_by_one(columns[*time]) &&
      (source == Provenance::guess || (unit_is_open && unit.seconds * *options.rate_hz != 1))) {
    clock.counter = time;
    return clock;
  }
  clock.times = {{*time, source, unit}};
  if (source == Provenance::file) add_sensors_times(table, options, clock);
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
