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
using Labels = std::vector<std::string>;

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
         lines[i - 1].filled == lines[i].filled;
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

/// Blanks also separate a name from its unit, as in "t [s] x [m s^-2]".
Labels header_labels(std::string_view line, char delimiter, std::size_t width) {
  if (delimiter != ' ') return split_labels(line, delimiter);
  if (width == 1) return split_labels(line, '\n');
  Labels labels;
  bool in_unit = false;
  for (const std::string& word : split_labels(line, ' ')) {
    const bool opens = word.starts_with('[') || word.starts_with('(');
    if (!labels.empty() && (in_unit || (opens && !looks_like_unit(labels.back())))) {
      labels.back() += ' ' + word;
    } else {
      labels.push_back(word);
    }
    in_unit = word.find_last_of("])") + 1 < word.find_last_of("[(") + 1 ||
              (in_unit && word.find_first_of("])") == std::string::npos);
  }
  return labels;
}

/// A comment names the columns only if it has a name for each.
Labels commented_labels(std::string_view comment, char delimiter, std::size_t width) {
  for (const char separator : {delimiter, ',', ' '}) {
    Labels labels =
        width == 1 ? split_labels(comment, ' ') : header_labels(comment, separator, width);
    const auto is_number = [](const std::string& label) { return parse_number(label).has_value(); };
    if (labels.size() == width && std::ranges::none_of(labels, is_number)) return labels;
  }
  return {};
}

bool is_units_row(const Labels& labels) {
  const auto filled = std::ranges::count_if(labels, [](const auto& l) { return !l.empty(); });
  return filled > 0 && 2 * std::ranges::count_if(labels, looks_like_unit) > filled;
}

/// The lines above the rows that could name the columns, nearest first.
std::vector<Labels> header_candidates(std::span<const std::string> above, char delimiter,
                                      std::size_t width) {
  std::vector<Labels> candidates;
  std::size_t comments = 0;
  for (auto line = above.rbegin(); line != above.rend() && candidates.size() < 2; ++line) {
    const auto comment = comment_text(*line);
    if (comment && ++comments > 2) continue;
    Labels labels = comment ? commented_labels(*comment, delimiter, width)
                            : header_labels(*line, delimiter, width);
    const auto named = std::ranges::count_if(labels, [](const std::string& label) {
      return label.find_first_not_of("-=_") != std::string::npos;
    });
    const bool is_title =
        named == 1 && width > 1 && !labels[0].empty() && !looks_like_unit(labels[0]);
    const bool is_prose = delimiter == ' ' && labels.size() != width;
    if (named > 0 && !is_title && !is_prose) candidates.push_back(std::move(labels));
  }
  return candidates;
}

void name_columns(std::span<const std::string> above, char delimiter, TableHead& head) {
  std::size_t width = head.columns.size();
  while (head.columns[width - 1].content == Content::nothing) --width;
  std::vector<Labels> candidates = header_candidates(above, delimiter, width);
  if (candidates.empty()) candidates = header_candidates(above, delimiter, head.columns.size());
  if (candidates.empty()) return;
  const bool has_units = candidates.size() == 2 && is_units_row(candidates[0]) &&
                         candidates[1].size() >= candidates[0].size();
  const Labels& names = candidates[has_units ? 1 : 0];
  if (delimiter == ',' && names.size() < width && 2 * names.size() - 1 <= width &&
      names.size() > 1) {
    throw InputError(
        "the header has {} names but the rows have {} cells. If commas serve both as the decimal "
        "mark and between cells, save the table with semicolons",
        names.size(), width);
  }
  head.has_names = true;
  head.columns.resize(std::max(head.columns.size(), names.size()));
  for (std::size_t i = 0; i < names.size(); ++i) {
    auto [name, unit] = split_unit(names[i]);
    if (has_units && i < candidates[0].size() && unit.empty()) unit = tidy_unit(candidates[0][i]);
    head.columns[i].name = std::move(name);
    head.columns[i].unit = std::move(unit);
  }
}

[[noreturn]] void throw_no_rows(std::span<const std::string> lines) {
  const auto first = std::ranges::find_if(lines, [](const auto& l) { return !trim(l).empty(); });
  if (first == lines.end()) throw InputError("is empty");
  throw InputError("has no rows of numbers; it starts on line {} with '{}'",
                   first - lines.begin() + 1, to_utf8(trim(*first).substr(0, 60)));
}

}  // namespace

TableHead read_table_head(TextInput& text) {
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
    if (lines.empty() || above.size() > max_lines_above_rows) throw_no_rows(above);
    if (skipped == 0) break;
    above.insert(above.end(), lines.begin(), lines.begin() + static_cast<std::ptrdiff_t>(skipped));
    text.skip_lines(skipped);
    at_rows = first < classified.size();
    if (!at_rows) text.detect_dialect_again();
  }

  TableHead head{.columns = std::vector<TableColumn>(contents.size())};
  for (std::size_t i = 0; i < contents.size(); ++i) {
    head.columns[i].content = contents[i];
    for (const Line& line : classified) {
      if (i >= line.cells.size() || !is_value(line.contents[i])) continue;
      const auto value = parse_stamp(line.cells[i], text.dialect().decimal);
      if (value) head.columns[i].first_values.push_back(*value);
    }
  }
  if (std::ranges::none_of(contents, is_value)) throw_no_rows(lines);
  name_columns(above, text.dialect().delimiter, head);
  while (head.columns.back().content == Content::nothing && head.columns.back().name.empty()) {
    head.columns.pop_back();
  }
  for (const std::string& line : above)
    head.notes.push_back(to_utf8(comment_text(line).value_or(line)));
  return head;
}

}  // namespace rigscope::reading
