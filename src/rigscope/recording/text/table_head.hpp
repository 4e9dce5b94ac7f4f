#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"
#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

struct TableColumn {
  enum class Content { numbers, dates, text, nothing };

  std::string name;  ///< Empty without a header.
  std::string unit;
  Content content = Content::nothing;
  std::vector<Stamp> first_values;  ///< From the first rows, to tell a clock from a signal.
};

/// What stands above the rows of a plain table, and what the first rows show.
struct TableHead {
  std::vector<TableColumn> columns;
  bool has_names = false;
  std::vector<std::string> notes;  ///< Titles and comments.
};

/// Consumes the lines before the first row. Throws InputError if there is no row of numbers.
[[nodiscard]] TableHead read_table_head(TextInput& text);

struct TimeColumn {
  std::size_t index = 0;
  double seconds_per_unit = 1;
};

/// The columns of a plain table that say when, and are no signal.
struct ClockColumns {
  std::optional<TimeColumn> time;
  std::optional<std::size_t> counter;
  std::vector<std::size_t> others;  ///< The same time again, in another form.
};

/// Finds them by the options, by name, or in a table without a header by rising steadily. A unit
/// that had to be guessed adds a warning.
[[nodiscard]] ClockColumns find_clock_columns(const TableHead& head, const ReadOptions& options,
                                              std::vector<std::string>& warnings);

/// The rate that a note such as "Sample rate: 50 Hz" states, or 0.
[[nodiscard]] double stated_rate(const std::vector<std::string>& notes);

}  // namespace rigscope::reading
