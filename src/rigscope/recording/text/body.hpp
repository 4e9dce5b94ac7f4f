#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

enum class ColumnKind : std::uint8_t {
  skipped,
  number,
  stamp,  ///< Read with all its digits, or as a date, and given less its origin.
  label   ///< Text, given as a number that stands for it.
};

struct BodyLayout {
  std::vector<ColumnKind> kinds;
  std::vector<std::int64_t> stamp_origins;  ///< By column, if any holds stamps.
  /// Rows have a time or a counter. One without any value then holds nothing, and is dropped;
  /// otherwise it is a missing sample.
  bool timed = true;
  /// Rows may end early, or go on past the columns, as vendors' rows do.
  bool ragged = false;
  bool ends_at_text = false;  ///< A title in the first cell starts the next section.
  bool keeps_infinity = false;
};

/// How often something was wrong, and where first.
struct Flaw {
  std::size_t count = 0;
  std::size_t line = 0;
  std::string example;

  void note(std::size_t at_line, std::string_view text = "");
  /// Adds the flaws of later lines, which were numbered from `first_line`.
  void merge(const Flaw& later, std::size_t first_line);
};

enum FlawKind { unreadable_cells, long_rows, short_rows, text_rows, empty_rows, cut_row };
using Flaws = std::array<Flaw, cut_row + 1>;

/// Labels by the numbers that stand for them. Past so many, they are free text and are not kept.
using LabelTexts = std::map<double, std::string>;
inline constexpr std::size_t most_labels = 1024;

struct Body {
  std::vector<std::vector<double>> columns;  ///< One for each kind; empty where skipped.
  std::size_t rows = 0;
  std::size_t empty_rows_at_end = 0;  ///< Left out of `rows`.
  Flaws flaws;
  LabelTexts labels;
};

/// Reads rows to the end of the text or section, in blocks that are parsed in parallel.
[[nodiscard]] Body read_body(TextInput& text, const BodyLayout& layout);

/// What was done about the flaws, for a reader that carries on.
void warn_of_flaws(const Flaws& flaws, std::vector<std::string>& warnings);

}  // namespace rigscope::reading
