#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope::reading {

/// A table of numbers without a clock: points, corners, scans, tracks.
struct NumberTable {
  std::string source;
  /// One for each column, without its unit; none if the file has no header.
  std::vector<std::string> names;
  std::vector<std::string> units;  ///< One for each column; empty where none is given.
  /// In the file's order, without the columns of text. An empty cell is NaN; infinity is kept.
  std::vector<std::vector<double>> columns;
  std::vector<std::string> warnings;

  [[nodiscard]] std::size_t rows() const { return columns.empty() ? 0 : columns[0].size(); }
  /// The column of that name in any letter case, or null.
  [[nodiscard]] const std::vector<double>* find(std::string_view name) const;
};

/// Reads a delimited table with or without a header, however it was saved. Throws InputError,
/// naming the line, for a cell that is not a number or a row that is too long.
[[nodiscard]] NumberTable read_number_table(const std::string& path);

}  // namespace rigscope::reading
