#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/text/cell_index.hpp"

namespace rigscope::reading {

/// The rows of some whole lines. Lines are numbered from 0.
struct ParsedRows {
  std::vector<double> values;  ///< Row by row, with a place for every column; may be longer.
  std::size_t stride = 0;      ///< From one row of `values` to the next.
  std::size_t rows = 0;
  std::size_t empty_rows_at_end = 0;  ///< Of those rows: nothing but delimiters.
  std::size_t lines = 0;
  std::size_t bytes = 0;  ///< Less than the text's size if a new section starts in it.
  Flaws flaws;
  CellIndex index;
};

/// Fills `parsed`, whose storage is used again.
void parse_rows(std::string_view text, const Dialect& dialect, const BodyLayout& layout,
                ParsedRows& parsed);

}  // namespace rigscope::reading
