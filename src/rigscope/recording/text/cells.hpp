#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope::reading {

/// How a table was saved.
struct Dialect {
  char delimiter = ',';  ///< A blank stands for any run of blanks and tabs.
  char decimal = '.';
};

using Cells = std::vector<std::string_view>;

/// Replaces `cells` by the line's, trimmed and without their quotes. Empty cells at the end stay.
void split_cells(std::string_view line, char delimiter, Cells& cells);

/// The line's cells as UTF-8 labels, without the empty ones at its end.
[[nodiscard]] std::vector<std::string> split_labels(std::string_view line, char delimiter);

/// A number as people and spreadsheets write it: "+1,5", "1,234.5", "−3", "1D-3", "inf". NaN for
/// an empty cell or a word for missing ("NA", "null"), and nothing for any other text.
[[nodiscard]] std::optional<double> parse_cell(std::string_view cell, char decimal);

/// A time in some unit, in two parts, because a double cannot hold 19 digits.
struct Stamp {
  std::int64_t whole = 0;
  double fraction = 0;

  [[nodiscard]] double since(std::int64_t origin) const {
    std::int64_t difference = 0;
    const bool far_apart = __builtin_sub_overflow(whole, origin, &difference);
    return (far_apart ? double(whole) - double(origin) : double(difference)) + fraction;
  }
};

/// Seconds since 1970 for an ISO date and time, or since midnight for a time of day. A date in
/// another order could be read in two ways, and so only the time after it is used.
[[nodiscard]] std::optional<Stamp> parse_date_time(std::string_view cell);

/// A number with all its digits, or a date and time.
[[nodiscard]] std::optional<Stamp> parse_stamp(std::string_view cell, char decimal);

/// The text after "#", "//" or "%", if the line is a comment.
[[nodiscard]] std::optional<std::string_view> comment_text(std::string_view line);

}  // namespace rigscope::reading
