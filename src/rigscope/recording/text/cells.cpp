#include "rigscope/recording/text/cells.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

constexpr auto npos = std::string_view::npos;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Also trims no-break spaces, and the zeros and end-of-file marks that loggers leave.
std::string_view trim_cell(std::string_view cell) {
  const auto is_padding = [](char c) { return static_cast<unsigned char>(c) <= ' '; };
  while (!cell.empty() && (is_padding(cell.front()) || cell.starts_with("\u00A0"))) {
    cell.remove_prefix(is_padding(cell.front()) ? 1 : 2);
  }
  while (!cell.empty() && (is_padding(cell.back()) || cell.ends_with("\u00A0"))) {
    cell.remove_suffix(is_padding(cell.back()) ? 1 : 2);
  }
  return cell;
}

/// Where the quote that `text` starts with is closed; a doubled quote does not close it.
std::size_t closing_quote(std::string_view text) {
  std::size_t end = text.find('"', 1);
  while (end != npos && text.substr(end).starts_with("\"\"")) end = text.find('"', end + 2);
  return end;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::string result;
  std::size_t start = 0;
  for (std::size_t at = 0; (at = text.find(from, start)) != npos; start = at + from.size()) {
    result.append(text, start, at - start).append(to);
  }
  if (start > 0) text = result + text.substr(start);
}

std::optional<double> parse_plain(std::string_view text, char decimal) {
  double value = 0;
  const char* const end = text.data() + text.size();
  const fast_float::parse_options options(fast_float::general, decimal);
  const auto result =
      fast_float::from_chars_advanced(text.data(), text.data() + text.size(), value, options);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

/// Removes thousands separators from before `decimal`. False unless they set off threes.
bool remove_grouping(std::string& text, char decimal) {
  const std::size_t end = std::min(text.find(decimal), text.size());
  const std::size_t first = text.find_first_of(decimal == ',' ? ".' " : ",' ");
  if (first >= end) return true;
  const std::size_t lead = text[0] == '-' ? 1 : 0;
  if (first == lead || first > lead + 3 || text[lead] == '0' || (end - first) % 4 != 0)
    return false;
  std::string digits = text.substr(0, first);
  for (std::size_t at = first; at < end; at += 4) {
    if (text[at] != text[first]) return false;
    digits += text.substr(at + 1, 3);
  }
  text = digits + text.substr(end);
  return true;
}

std::optional<double> parse_unusual(std::string_view cell, char decimal) {
  // Most text is a label, which is told at once from "null", "missing" or a number.
  const bool is_label =
      std::isalpha(static_cast<unsigned char>(cell[0])) != 0 && cell.find_first_of("NnMm") != 0;
  if (is_label || cell.size() > 64) return std::nullopt;
  std::string text = lower_case(cell);
  if (is_one_of(text,
                "na n/a #n/a #na null none nil missing - -- --- . ? <na> \\n #value! #div/0! "
                "#num! -1.#ind 1.#qnan -1.#qnan — –")) {
    return missing_value;
  }
  if (text.starts_with('+') || text.starts_with('\'')) text.erase(0, 1);
  replace_all(text, "−", "-");
  replace_all(text, "–", "-");
  replace_all(text, "’", "'");
  for (const char* space : {"\u00A0", "\u202F", "\xA0"}) replace_all(text, space, " ");
  // Accountants' formats put a negative number in brackets, or its sign last.
  if (text.size() > 2 && text.front() == '(' && text.back() == ')' && is_digit(text[1])) {
    text = '-' + text.substr(1, text.size() - 2);
  } else if (text.size() > 1 && text.back() == '-' && is_digit(text[0])) {
    text = '-' + text.substr(0, text.size() - 1);
  }
  const std::size_t fortran = text.find('d');
  if (fortran != npos && text.find('.') < fortran) text[fortran] = 'e';
  if (text.empty() || !remove_grouping(text, decimal)) return std::nullopt;
  return parse_plain(text, decimal);
}

}  // namespace

void split_cells(std::string_view line, char delimiter, Cells& cells) {
  cells.clear();
  const bool blanks = delimiter == ' ';
  const std::string_view separators = blanks ? " \t" : std::string_view(&delimiter, 1);
  if (blanks) line = trim_cell(line);
  while (true) {
    line.remove_prefix(std::min(line.find_first_not_of(blanks ? " \t" : " "), line.size()));
    const std::size_t quote = line.starts_with('"') ? closing_quote(line) : npos;
    const std::size_t end = line.find_first_of(separators, quote == npos ? 0 : quote);
    const std::string_view cell = trim_cell(line.substr(0, end));
    cells.push_back(quote != npos && cell.size() == quote + 1 ? trim_cell(line.substr(1, quote - 1))
                                                              : cell);
    if (end == npos) return;
    if (cells.size() == max_columns) throw InputError("a row is past the limit of 65,536 columns");
    line.remove_prefix(end + 1);
  }
}

std::vector<std::string> split_labels(std::string_view line, char delimiter) {
  Cells cells;
  split_cells(line, delimiter, cells);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  std::vector<std::string> labels;
  for (const std::string_view cell : cells) {
    std::string label(trim_cell(to_utf8(cell)));
    replace_all(label, "\"\"", "\"");
    // The apostrophe that keeps a spreadsheet from running a label is not part of it.
    if (label.starts_with('\'') && label.find_first_of("=+-@") == 1) label.erase(0, 1);
    labels.push_back(std::move(label));
  }
  return labels;
}

std::optional<double> parse_cell(std::string_view cell, char decimal) {
  if (cell.empty()) return missing_value;
  if (const auto value = parse_plain(cell, decimal)) return value;
  if (const auto value = parse_unusual(cell, decimal)) return value;
  // The first rows may have been whole numbers, which do not show the decimal mark.
  return parse_unusual(cell, decimal == '.' ? ',' : '.');
}

std::optional<Stamp> parse_stamp(std::string_view cell, char decimal) {
  Stamp stamp;
  const char* const end = cell.data() + cell.size();
  const auto [rest, error] = std::from_chars(cell.data(), cell.data() + cell.size(), stamp.whole);
  if (error == std::errc() && rest == end) return stamp;
  if (error == std::errc() && *rest == decimal && std::all_of(rest + 1, end, is_digit)) {
    stamp.fraction = parse_plain({rest, end}, decimal).value_or(0) * (cell[0] == '-' ? -1 : 1);
    return stamp;
  }
  if (const auto date = parse_date_time(cell)) return date;
  const double value = parse_cell(cell, decimal).value_or(missing_value);
  if (!(std::abs(value) < 9e18)) return std::nullopt;
  return Stamp{static_cast<std::int64_t>(value), value - std::trunc(value)};
}

std::optional<std::string_view> comment_text(std::string_view line) {
  line = trim(line);
  if (line.starts_with("//")) return line.substr(2);
  for (const char* spreadsheet_error : {"#N/A", "#VALUE!", "#DIV/0!", "#NUM!"}) {
    if (line.starts_with(spreadsheet_error)) return std::nullopt;
  }
  if (line.starts_with('#') || line.starts_with('%')) return line.substr(1);
  return std::nullopt;
}

}  // namespace rigscope::reading
