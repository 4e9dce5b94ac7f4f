#include "rigscope/recording/text/table_head.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

using Content = TableColumn::Content;

constexpr std::size_t lines_examined = 200;          // Enough that rows outnumber titles.
constexpr std::size_t max_lines_above_rows = 10000;  // Past this, it is no table.

struct Line {
  std::size_t index = 0;
  Cells cells;
  std::vector<Content> contents;
  std::size_t filled = 0;  ///< Cells up to the last that is not empty.
};

/// The lines that are neither comments nor empty.
std::vector<Line> classify(const std::vector<std::string>& lines, const Dialect& dialect) {
  std::vector<Line> result;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (comment_text(lines[i])) continue;
    Line line{.index = i};
    split_cells(lines[i], dialect.delimiter, line.cells);
    for (const std::string_view cell : line.cells) {
      // Dashes underline a header, or stand for no unit.
      const bool blank = cell.find_first_not_of('-') == std::string_view::npos;
      line.contents.push_back(blank                               ? Content::nothing
                              : parse_cell(cell, dialect.decimal) ? Content::numbers
                              : parse_date_time(cell)             ? Content::dates
                                                                  : Content::text);
      if (!blank) line.filled = line.contents.size();
    }
    if (line.filled > 0) result.push_back(std::move(line));
  }
  return result;
}

bool is_value(Content content) { return content == Content::numbers || content == Content::dates; }

bool has_value(const Line& line) { return std::ranges::any_of(line.contents, is_value); }

/// Each column's commonest content, in the lines of the commonest width. The later of two equally
/// common widths wins, since rows follow titles.
std::vector<Content> column_contents(std::span<const Line> lines) {
  std::map<std::size_t, std::size_t> widths;
  std::size_t width = 0;
  for (const Line& line : lines) {
    if (!has_value(line)) continue;
    const std::size_t count = ++widths[line.cells.size()];
    if (count >= widths[width]) width = line.cells.size();
  }
  std::vector<Content> contents(width, Content::nothing);
  for (std::size_t column = 0; column < width; ++column) {
    std::array<std::size_t, 4> counts{};
    for (const Line& line : lines) {
      if (line.cells.size() != width || !has_value(line)) continue;
      ++counts[static_cast<std::size_t>(line.contents[column])];
    }
    const auto commonest = std::max_element(counts.begin(), counts.begin() + 3);
    if (*commonest > 0) contents[column] = static_cast<Content>(commonest - counts.begin());
  }
  return contents;
}

bool is_row(const Line& line, std::span<const Content> contents) {
  int balance = 0;
  for (std::size_t i = 0; i < std::min(contents.size(), line.cells.size()); ++i) {
    if (contents[i] == Content::text || line.contents[i] == Content::nothing) continue;
    // Above numbered columns, as in "t,1,2,3", only the first name is a word.
    if (i == 0 && line.contents[i] == Content::text) return false;
    balance += is_value(line.contents[i]) ? 1 : -1;
  }
  return balance > 0;
}

/// A first row with a damaged cell looks like a header, but follows the real one.
bool is_damaged_row(std::span<const Line> lines, std::size_t i) {
  return i > 0 && has_value(lines[i]) && !has_value(lines[i - 1]) && lines[i].filled > 1 &&
         (lines[i - 1].filled == lines[i].filled || lines[i - 1].filled == lines[i].cells.size());
}

/// A lone number among the titles is no row: it is narrow, and no row follows it.
std::size_t find_first_row(std::span<const Line> lines, std::span<const Content> contents) {
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (!is_row(lines[i], contents)) continue;
    const bool row_follows = i + 1 == lines.size() || is_row(lines[i + 1], contents);
    if (row_follows || (lines[i].filled > 1 && lines[i].cells.size() == contents.size())) {
      return i > 0 && is_damaged_row(lines, i - 1) ? i - 1 : i;
    }
  }
  return lines.size();
}

/// A capture that starts in the middle of a line has the end of a row first.
bool is_torn(std::span<const Line> lines, std::size_t width) {
  constexpr std::size_t whole_rows = 3;
  return lines.size() > whole_rows && lines[0].index == 0 && lines[0].cells.size() < width &&
         std::ranges::all_of(lines.subspan(1, whole_rows),
                             [&](const Line& line) { return line.cells.size() == width; });
}

[[noreturn]] void throw_no_rows(std::span<const std::string> lines) {
  const auto first = std::ranges::find_if(lines, [](const auto& l) { return !trim(l).empty(); });
  if (first == lines.end()) throw InputError("is empty");
  throw InputError("has no rows of numbers; it starts on line {} with '{}'",
                   first - lines.begin() + 1, to_utf8(trim(*first).substr(0, 60)));
}

}  // namespace

RawTable read_table_head(TextInput& text, std::vector<std::string>& warnings) {
  std::vector<std::string> above;
  std::vector<std::string> lines;
  std::vector<Line> classified;
  std::vector<Content> contents;
  for (bool at_rows = false;;) {
    lines = text.look_ahead(lines_examined);
    classified = classify(lines, text.dialect());
    contents = column_contents(classified);
    if (at_rows) break;
    const std::size_t first = find_first_row(classified, contents);
    // Once the rows are found, they are looked at again without the lines above them.
    const std::size_t skipped = first < classified.size() ? classified[first].index : lines.size();
    if (lines.empty()) throw_no_rows(above);
    if (above.size() + skipped > max_lines_above_rows) {
      throw InputError("has no rows of numbers within the limit of 10,000 lines above a table");
    }
    if (skipped == 0) break;
    above.insert(above.end(), lines.begin(), lines.begin() + static_cast<std::ptrdiff_t>(skipped));
    text.skip_lines(skipped);
    at_rows = first < classified.size();
    if (!at_rows) text.detect_dialect_again();
  }

  RawTable head{.columns = std::vector<TableColumn>(contents.size())};
  for (std::size_t i = 0; i < contents.size(); ++i) {
    head.columns[i].content = contents[i];
    std::string_view first_text;
    for (const Line& line : classified) {
      if (i >= line.cells.size()) continue;
      if (line.contents[i] == Content::text && first_text.empty()) first_text = line.cells[i];
      head.columns[i].texts_differ |=
          line.contents[i] == Content::text && line.cells[i] != first_text;
      if (!is_value(line.contents[i])) continue;
      const auto value = parse_stamp(line.cells[i], text.dialect().decimal);
      if (value) head.columns[i].first_values.push_back(*value);
    }
  }
  if (std::ranges::none_of(contents, is_value)) throw_no_rows(lines);
  const bool has_fractions = !std::ranges::all_of(head.columns, is_whole);
  name_columns(above, text.dialect().delimiter, has_fractions, head);
  if (!head.has_names && is_torn(classified, contents.size())) {
    warnings.push_back(fmt::format("left out line {}, which lacks its start", text.line_number()));
    text.skip_lines(1);
    return read_table_head(text, warnings);
  }
  while (head.columns.back().content == Content::nothing && head.columns.back().name.empty()) {
    head.columns.pop_back();
  }
  for (const std::string& line : above)
    head.notes.push_back(to_utf8(comment_text(line).value_or(line)));
  head.rate_hz = stated_rate(head.notes);
  return head;
}

}  // namespace rigscope::reading
