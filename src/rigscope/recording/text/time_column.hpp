#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"
#include "rigscope/recording/text/table_head.hpp"

namespace rigscope::reading {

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
