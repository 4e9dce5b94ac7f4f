#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"
#include "rigscope/recording/text/cells.hpp"
#include "rigscope/recording/timing/series.hpp"

namespace rigscope::reading {

// Columns, from text or from arrays, before it is known which are times, ids or signals.

/// Without a header its name is empty. In a column of text, each value stands for a label.
struct TableColumn : Channel {
  enum class Content { numbers, dates, text, nothing };

  Content content = Content::nothing;
  std::vector<Stamp> first_values;  ///< From the first rows, to tell a clock from a signal.
  std::int64_t origin = 0;  ///< Taken off the values, so that long stamps keep their digits.
  std::map<double, std::string> labels;
  bool texts_differ = false;  ///< Within the first rows.
};

struct RawTable {
  std::vector<TableColumn> columns;
  bool has_names = false;
  std::vector<std::string> notes;  ///< Titles and comments.
  double rate_hz = 0;              ///< As the file states it; 0 if it does not.
  std::string format = "table";
  std::string sensor;               ///< The name of the array or message that holds it, if any.
  Role bare_role = Role::position;  ///< Of columns named just x, y and z.
  Provenance bare_source = Provenance::file;
  bool may_hold_markers = true;  ///< Whether a vector of no known name is guessed to be one.
  bool stamped_at_source = false;
};

/// Recognises a vendor's table, and fills in what it leaves unsaid. `source` is the file's name.
void apply_conventions(RawTable& table, const std::string& source);

/// Gives a field of one of PX4's topics its unit and role. False if it has none.
bool describe_px4_field(Channel& field, std::string_view topic);

struct TimeUnit {
  std::string name;  ///< "ms", or "100 us" for a device's ticks.
  double seconds = 1;
  Provenance source = Provenance::file;
  std::string other;  ///< For a guess: another unit that is credible too, or empty.
};

struct TimeColumn {
  std::size_t index = 0;
  Provenance source = Provenance::file;
  TimeUnit unit;
  std::size_t first = 0;  ///< It times the columns from this one to the next time's first.
};

/// The columns of a table that say when, and are no signal.
struct ClockColumns {
  std::vector<TimeColumn> times;  ///< Several if each sensor has its own.
  std::optional<std::size_t> counter;
  std::vector<std::size_t> others;  ///< The same time again, in another form.
};

/// Finds them by the options, by name, or in a table without a header by rising steadily.
[[nodiscard]] ClockColumns find_clock_columns(const RawTable& table, const ReadOptions& options);

/// For a time column whose name and header give none. `rate_hz` is the rate if that is known.
[[nodiscard]] TimeUnit guess_time_unit(const RawTable& table, const TableColumn& column,
                                       double rate_hz);

/// The first values, less the whole part of the very first.
[[nodiscard]] std::vector<double> first_offsets(const TableColumn& column);
[[nodiscard]] bool is_whole(const TableColumn& column);

/// By its name or its number from 1. Throws InputError, saying what it was wanted for.
[[nodiscard]] std::size_t find_column(const RawTable& table, const std::string& wanted,
                                      std::string_view purpose);

/// The rate that a note such as "Sample rate: 50 Hz" states, or 0.
[[nodiscard]] double stated_rate(const std::vector<std::string>& notes);

/// Whether it is named like "id", "sensor" or "device_name".
[[nodiscard]] bool has_id_name(const TableColumn& column);

struct SensorRows {
  std::string name;
  std::vector<std::size_t> rows;
};

/// The rows of each sensor, if columns of ids or names show several; else nothing. It empties
/// those columns.
[[nodiscard]] std::vector<SensorRows> find_sensor_rows(RawTable& table, const ClockColumns& clock,
                                                       const ReadOptions& options,
                                                       std::vector<std::string>& warnings);

/// Gives the channels that fill only some rows, at a steady pace of their own, their own series.
[[nodiscard]] std::vector<Series> split_by_pace(Series series);

/// Adds the channels of a table whose values have been read, each sensor's on its own clock.
void add_table(RawTable table, const ClockColumns& clock, const ReadOptions& options,
               Recording& recording);

/// Fills in the columns' content and first values from their values. Throws InputError for none.
void take_first_values(RawTable& table);

/// All of the above, for a table of which only the names and the values are known.
void add_columns(RawTable table, const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
