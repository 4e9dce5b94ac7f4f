#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "rigscope/recording/text/cells.hpp"

namespace rigscope::reading {

/// Where a text's cells are, and the value of each that is a plain decimal such as -12.3456, as
/// nearly all of a recording's are. A parser that goes from cell to cell waits for each before it
/// can start the next. With the places known first, many are converted at once.
class CellIndex {
 public:
  /// Every delimiter, "\r" and "\n" ends a cell, whatever quotes there are. Storage is used again.
  void build(std::string_view text, const Dialect& dialect);

  [[nodiscard]] std::size_t size() const { return size_; }
  /// How many of the cells end with "\r" or "\n".
  [[nodiscard]] std::size_t line_ends() const { return line_ends_; }
  /// Cell i runs from starts()[i] to the separator at starts()[i + 1] - 1.
  [[nodiscard]] const std::uint32_t* starts() const { return starts_.data(); }
  /// Correctly rounded, or NaN for a cell of any other form.
  [[nodiscard]] const double* values() const { return values_.data(); }
  [[nodiscard]] double* values() { return values_.data(); }
  /// Hands the values over without a copy, and takes `values` as storage for the next build.
  void swap_values(std::vector<double>& values) { values_.swap(values); }

 private:
  std::vector<std::uint32_t> starts_;
  std::vector<double> values_;
  std::size_t size_ = 0;
  std::size_t line_ends_ = 0;
};

}  // namespace rigscope::reading
