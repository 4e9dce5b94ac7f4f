#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/files/bytes/input.hpp"
#include "rigscope/recording/text/cells.hpp"

namespace rigscope::reading {

/// Removes the first line and its ending, of any system, from `text`, and returns it.
std::string_view take_line(std::string_view& text);

/// Text read by lines, with the line number for messages.
class TextInput {
 public:
  /// Decodes the input, and finds its dialect from the first lines.
  explicit TextInput(Input input);

  /// The next `count` lines, or as many as fit a few megabytes, without consuming them.
  [[nodiscard]] std::vector<std::string> look_ahead(std::size_t count);
  void skip_lines(std::size_t count);
  /// Consumes lines up to the next that has any cell, and returns its cells; none at the end.
  std::vector<std::string> next_labels();
  /// The same without consuming that line.
  [[nodiscard]] std::vector<std::string> peek_labels();

  /// At least `size` bytes of whole lines if there are so many; the last may lack its ending.
  /// Throws InputError for a line past the limit.
  [[nodiscard]] std::string_view peek_lines(std::size_t size);
  void consume(std::size_t bytes, std::size_t lines);

  /// For a text whose first lines turned out to hold no rows.
  void detect_dialect_again();

  [[nodiscard]] const Dialect& dialect() const { return dialect_; }
  /// The number of the next line, from 1.
  [[nodiscard]] std::size_t line_number() const { return line_number_; }
  [[nodiscard]] const Input& bytes() const { return input_; }

 private:
  Input input_;
  Dialect dialect_;
  std::size_t line_number_ = 1;
};

/// The delimiter and decimal mark under which most of the lines' text reads as numbers.
[[nodiscard]] Dialect detect_dialect(std::span<const std::string> lines);

}  // namespace rigscope::reading
