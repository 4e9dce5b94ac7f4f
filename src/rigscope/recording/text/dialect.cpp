#include <algorithm>

#include "rigscope/core/text.hpp"
#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {
namespace {

constexpr std::string_view digits = "0123456789";

/// The last lines that may be data: titles and headers come first.
std::vector<std::string_view> sample_rows(std::span<const std::string> lines) {
  constexpr std::size_t sample_bytes = 16000;  // Each delimiter parses them all.
  constexpr std::size_t bytes_per_row = 2000;  // So that eight rows have a say.
  std::vector<std::string_view> rows;
  std::size_t bytes = 0;
  for (auto line = lines.rbegin(); line != lines.rend() && bytes < sample_bytes; ++line) {
    if (comment_text(*line) || line->find_first_of(digits) == std::string_view::npos) continue;
    rows.push_back(std::string_view(*line).substr(0, bytes_per_row));
    bytes += rows.back().size();
  }
  return rows;
}

struct Reading {
  std::size_t numeric_bytes = 0;
  std::size_t split_rows = 0;
  std::size_t points = 0;  ///< Numbers whose decimal mark is a point, or may be.
  std::size_t commas = 0;
};

/// Counts the last mark in a number as its decimal mark, unless it occurs twice and so groups.
void count_decimal_mark(std::string_view number, Reading& reading) {
  const std::size_t last = number.find_last_of(".,");
  if (last == std::string_view::npos) return;
  const bool is_point = (number[last] == '.') == (number.find(number[last]) == last);
  // "1,234" could be either, and counts for less than "1,23" or "1.234,5".
  const bool open = number.size() == last + 4 && number.find_first_of(".,") == last && last <= 4 &&
                    !number.starts_with('0') && !number.starts_with("-0");
  (is_point ? reading.points : reading.commas) += open ? 1 : 1000;
}

Reading read_with(std::span<const std::string_view> rows, char delimiter) {
  Reading reading;
  Cells cells;
  std::size_t most_numbers = 0;
  for (const std::string_view row : rows) {
    split_cells(row, delimiter, cells);
    reading.split_rows += cells.size() > 1 ? 1 : 0;
    Cells numbers;
    for (const std::string_view cell : cells) {
      if (cell.empty()) continue;
      const bool is_number = parse_cell(cell, '.').has_value();
      if (is_number) numbers.push_back(cell);
      if (is_number || parse_date_time(cell)) reading.numeric_bytes += cell.size() + 1;
    }
    // A header's stray number may have another decimal mark than the rows, which come first here.
    most_numbers = std::max(most_numbers, numbers.size());
    if (2 * numbers.size() <= most_numbers) continue;
    for (const std::string_view number : numbers) count_decimal_mark(number, reading);
  }
  return reading;
}

/// "3,14" is two columns or one. A header tells, and so does "3,05", which no two numbers give.
bool is_one_column_with_commas(std::span<const std::string> lines,
                               std::span<const std::string_view> rows) {
  bool leading_zero = false;
  for (const std::string_view row : rows) {
    const std::size_t comma = row.find(',');
    if (comma == std::string_view::npos) continue;
    const std::string_view after = trim(row).substr(trim(row).find(',') + 1);
    if (row.find('.') != std::string_view::npos || after.find_first_of(digits) != 0 ||
        after.find(',') != std::string_view::npos)
      return false;
    leading_zero |= after.size() > 1 && after[0] == '0';
  }
  const auto is_row = [](const std::string& line) {
    return !trim(line).empty() && parse_cell(trim(line), ',');
  };
  const auto first_row = std::ranges::find_if(lines, is_row);
  if (first_row == lines.end()) return false;
  if (leading_zero || first_row == lines.begin()) return leading_zero;
  const std::string& header = *(first_row - 1);
  return !comment_text(header) && split_labels(header, ',').size() == 1;
}

}  // namespace

Dialect detect_dialect(std::span<const std::string> lines) {
  const std::vector<std::string_view> rows = sample_rows(lines);
  const Reading by_blanks = read_with(rows, ' ');
  Dialect dialect{' '};
  Reading best = by_blanks;
  bool chosen = false;
  for (const char delimiter : {'\t', ';', '|', ','}) {
    const Reading reading = read_with(rows, delimiter);
    // Blanks also find the numbers in dates and labels, so a real delimiter may score less.
    const std::size_t needed = chosen ? 2 * best.numeric_bytes : best.numeric_bytes * 3 / 4;
    if (2 * reading.split_rows < rows.size() || reading.numeric_bytes <= needed) continue;
    if (delimiter == ',' && !chosen && is_one_column_with_commas(lines, rows)) return {' ', ','};
    dialect.delimiter = delimiter;
    best = reading;
    chosen = true;
  }
  dialect.decimal = best.commas > best.points ? ',' : '.';
  return dialect;
}

}  // namespace rigscope::reading
