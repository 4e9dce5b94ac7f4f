#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/recording/table/table.hpp"

namespace rigscope::reading {

/// A line that a microcontroller printed: numbers, with any text before, between and after them.
struct SerialLine {
  std::optional<Stamp> time;  ///< From a serial monitor's "12:00:01.123 ->" or "[12:00:01.123]".
  std::string_view rest;      ///< All that follows the time.
  std::vector<double> numbers;
  std::vector<std::string_view> texts;    ///< One before each number, and one after the last.
  std::string shape;                      ///< The texts without blanks: alike in lines of one kind.
  std::optional<bool> checksum_is_right;  ///< Of a sentence such as "$VNYMR,...*5A".
};

/// Puts the headings that a line stands under before its names, so that the "x: 1" below "gyro:"
/// differs from the one below "accel:". `rostopic echo` prints so.
class Headings {
 public:
  /// Takes each line in turn. The result is valid until the next call.
  std::string_view apply(std::string_view line);

 private:
  struct Heading {
    std::string name;
    std::size_t indent = 0;
    std::size_t lines_below = 0;
  };
  std::vector<Heading> open_;
  std::string text_;
};

/// Fills `line`, whose storage is used again.
void parse_serial_line(std::string_view text, char decimal, SerialLine& line);

/// A column for each number, with the name and unit that the texts give it. Names may be empty.
[[nodiscard]] std::vector<TableColumn> name_numbers(const SerialLine& line);

}  // namespace rigscope::reading
