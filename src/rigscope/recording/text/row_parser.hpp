#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "rigscope/recording/text/body.hpp"

namespace rigscope::reading {

/// Where a text's cells are, and the value of each that is a plain decimal such as -12.3456, as
/// nearly all of a recording's are. A parser that goes from cell to cell waits for each before it
/// can start the next. With the places known first, many are converted at once.
struct CellIndex {
  /// Cell i runs from starts[i] to the separator at starts[i + 1] - 1.
  std::vector<std::uint32_t> starts;
  std::vector<double> values;  ///< Correctly rounded, or NaN for a cell of any other form.
  std::size_t cells = 0;       ///< The two lists may be longer.
  std::size_t line_ends = 0;   ///< How many of the cells end with "\r" or "\n".
};

/// Every delimiter, "\r" and "\n" ends a cell, whatever quotes there are. Storage is used again.
void index_cells(std::string_view text, const Dialect& dialect, CellIndex& index);

/// The rows of some whole lines. Lines are numbered from 0.
struct ParsedRows {
  std::vector<double> values;  ///< Row by row, with a place for every column; may be longer.
  std::size_t stride = 0;      ///< From one row of `values` to the next.
  std::size_t rows = 0;
  std::size_t empty_rows_at_end = 0;  ///< Of those rows: nothing but delimiters.
  std::size_t lines = 0;
  std::size_t bytes = 0;  ///< Less than the text's size if a new section starts in it.
  Flaws flaws;
  LabelTexts labels;
  CellIndex index;
};

/// Fills `parsed`, whose storage is used again.
void parse_rows(std::string_view text, const Dialect& dialect, const BodyLayout& layout,
                ParsedRows& parsed);

}  // namespace rigscope::reading
