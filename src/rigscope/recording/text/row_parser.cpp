#include "rigscope/recording/text/row_parser.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {
namespace {

/// The cells from one row to the next if every line has `width` cells and the same ending; else 0.
/// The "\n" of "\r\n" ends an empty cell of its own.
std::size_t even_stride(std::string_view text, const CellIndex& index, std::size_t width) {
  const std::size_t ending = text.ends_with("\r\n") ? 2 : 1;
  const std::size_t stride = width + ending - 1;
  const std::size_t rows = index.cells / stride;
  if (!text.ends_with('\n') || rows * stride != index.cells || rows * ending != index.line_ends)
    return 0;
  for (std::size_t next = stride; next <= index.cells; next += stride) {
    const std::size_t end = index.starts[next] - 1;
    if (text[end] != '\n' || (ending == 2 && (end == 0 || text[end - 1] != '\r'))) return 0;
  }
  return stride;
}

double label_number(std::string_view label, LabelTexts& labels) {
  label = trim(label);
  const auto number = static_cast<double>(std::hash<std::string_view>()(label) >> 11);
  if (labels.size() < most_labels) labels.try_emplace(number, label.substr(0, 100));
  return number;
}

/// What instruments write for no reading: NDI's trackers, and SCPI's overload and not-a-number.
bool is_gap_code(double value) {
  constexpr double six_digits = 1e-5;
  return std::abs(value) > 1e28 && (std::abs(value / -3.697314e28 - 1) < six_digits ||
                                    std::abs(value) == 9.9e37 || value == 9.91e37);
}

/// Parses well-formed rows from the index of their cells.
class QuickParser {
 public:
  QuickParser(std::string_view text, const CellIndex& index, const Dialect& dialect,
              const BodyLayout& layout, LabelTexts& labels)
      : text_(text.data()), index_(index), dialect_(dialect), layout_(layout), labels_(labels) {}

  /// Parses the row at `offset`, and moves that to the next line. False leaves it to CarefulParser.
  bool row(std::size_t& offset, double* values) {
    const std::uint32_t* const starts = index_.starts.data();
    const double* const converted = index_.values.data();
    const std::size_t cells = index_.cells;
    const char delimiter = dialect_.delimiter;
    while (cell_ < cells && starts[cell_] < offset) ++cell_;
    std::size_t cell = cell_;
    char separator = delimiter;
    bool any_value = false;
    for (const ColumnKind& kind : layout_.kinds) {
      if (separator != delimiter || cell == cells) return false;
      if (kind == ColumnKind::number && !std::isnan(converted[cell])) {
        *values = converted[cell];
        any_value = true;
      } else {
        while (delimiter == ' ' && text_[starts[cell]] == ' ' && cell + 1 < cells) ++cell;
        if (!other_cell(cell, &kind - layout_.kinds.data(), *values)) return false;
        any_value |= kind != ColumnKind::label && !std::isnan(*values);
      }
      ++values;
      separator = text_[starts[++cell] - 1];
    }
    // Delimiters and the "\r" of "\r\n" may follow the last column.
    while (separator != '\n') {
      if (cell == cells || starts[cell + 1] != starts[cell] + 1) return false;
      if (separator == '\r' && text_[starts[cell]] != '\n') return false;
      separator = text_[starts[cell++]];
    }
    if (!any_value) return false;
    cell_ = cell;
    offset = starts[cell];
    return true;
  }

  /// The usual block is nothing but whole rows, so that the index's `values` are its table already,
  /// save for those that are filled in here. False leaves the block to row(), with which
  /// `rigscope info` takes 1.1 times as long.
  bool complete_in_place(std::size_t stride, double* values) const {
    const std::size_t width = layout_.kinds.size();
    const bool all_numbers = std::ranges::all_of(
        layout_.kinds, [](ColumnKind kind) { return kind == ColumnKind::number; });
    for (std::size_t first = 0; first < index_.cells; first += stride) {
      double* const row = values + first;
      if (all_numbers && !std::isnan(std::reduce(row, row + width))) continue;
      bool any_value = false;
      for (std::size_t i = 0; i < width; ++i) {
        const bool is_done = layout_.kinds[i] == ColumnKind::number && !std::isnan(row[i]);
        if (!is_done && !other_cell(first + i, i, row[i])) return false;
        any_value |= layout_.kinds[i] != ColumnKind::label && !std::isnan(row[i]);
      }
      if (!any_value) return false;
    }
    return true;
  }

 private:
  /// Kept out of line, so that the loop over short decimals has the registers to itself.
  [[gnu::noinline]] bool other_cell(std::size_t cell, std::size_t column, double& value) const {
    const ColumnKind kind = layout_.kinds[column];
    const char* begin = text_ + index_.starts[cell];
    const char* const end = text_ + index_.starts[cell + 1] - 1;
    while (begin != end && *begin == ' ') ++begin;
    value = missing_value;
    if (begin == end) return dialect_.delimiter != ' ';
    if (kind == ColumnKind::skipped || kind == ColumnKind::label) {
      const auto needs_care = [](char c) {
        return c == '"' || c == '#' || c == '%' || c == '/' || c == '\t';
      };
      if (std::any_of(begin, end, needs_care)) return false;
      if (kind == ColumnKind::label) value = label_number({begin, end}, labels_);
      return true;
    }
    if (kind == ColumnKind::stamp) {
      const std::optional<Stamp> stamp = parse_stamp({begin, end}, dialect_.decimal);
      if (stamp) value = stamp->since(layout_.stamp_origins[column]);
      return stamp.has_value();
    }
    const fast_float::parse_options options(fast_float::general, dialect_.decimal);
    const auto result = fast_float::from_chars_advanced(begin, end, value, options);
    if (result.ec == std::errc() && result.ptr == end && !std::isinf(value) && !is_gap_code(value))
      return true;
    value = missing_value;  // It may be the index's own, and part of a cell is no value.
    return false;
  }

  const char* text_;
  const CellIndex& index_;
  const Dialect& dialect_;
  const BodyLayout& layout_;
  LabelTexts& labels_;
  std::size_t cell_ = 0;
};

enum class LineKind { row, empty_row, nothing, next_section };

/// Parses any line, and notes what is wrong with it.
class CarefulParser {
 public:
  CarefulParser(const Dialect& dialect, const BodyLayout& layout, ParsedRows& parsed)
      : dialect_(dialect), layout_(layout), flaws_(parsed.flaws), labels_(parsed.labels) {}

  LineKind line(std::string_view text, std::size_t number, bool has_ending, double* values) {
    const std::size_t width = layout_.kinds.size();
    if (comment_text(text)) return LineKind::nothing;
    split_cells(text, dialect_.delimiter, cells_);
    while (cells_.size() > width && cells_.back().empty()) cells_.pop_back();
    std::fill_n(values, width, missing_value);
    if (std::ranges::all_of(cells_, &std::string_view::empty)) return empty_line(text, number);

    std::size_t numbers = 0;
    Flaw words;
    for (std::size_t i = 0; i < std::min(width, cells_.size()); ++i) {
      if (layout_.kinds[i] == ColumnKind::skipped || cells_[i].empty()) continue;
      if (layout_.kinds[i] == ColumnKind::label) {
        values[i] = label_number(cells_[i], labels_);
        continue;
      }
      const std::optional<double> value = cell(cells_[i], i);
      if (!value) words.note(number, cells_[i]);
      if (value && (layout_.keeps_infinity || std::isfinite(*value)) && !is_gap_code(*value))
        values[i] = *value;
      numbers += value ? 1 : 0;
    }
    const bool is_title = numbers == 0 && words.count == 1 && !cells_[0].empty();
    if (layout_.ends_at_text && is_title) return LineKind::next_section;
    if (numbers == 0 && (layout_.timed || cells_.size() != width)) {
      flaws_[text_rows].note(number, trim(text));
      return LineKind::nothing;
    }
    if (!has_ending && (cells_.size() < width || (words.count > 0 && numbers > 0))) {
      flaws_[cut_row].note(number);
      return LineKind::nothing;
    }
    flaws_[unreadable_cells].merge(words, 0);
    if (layout_.ragged || cells_.size() == width) return LineKind::row;
    if (cells_.size() < width) {
      flaws_[short_rows].note(number);
    } else if (!comment_text(cells_[width])) {
      // Two rows run together, or a comma too many: no cell is sure to be in its column.
      flaws_[long_rows].note(number, trim(text));
      std::fill_n(values, width, missing_value);
      if (layout_.timed) return LineKind::nothing;
    }
    return LineKind::row;
  }

 private:
  LineKind empty_line(std::string_view text, std::size_t number) {
    if (layout_.timed) return LineKind::nothing;
    const bool has_cells = cells_.size() > 1 || text.find('"') != std::string_view::npos;
    if (has_cells) return LineKind::empty_row;
    if (layout_.kinds.size() == 1) flaws_[empty_rows].note(number);
    return LineKind::nothing;
  }

  [[nodiscard]] std::optional<double> cell(std::string_view text, std::size_t column) const {
    if (layout_.kinds[column] == ColumnKind::number) return parse_cell(text, dialect_.decimal);
    const std::optional<Stamp> stamp = parse_stamp(text, dialect_.decimal);
    if (!stamp) return std::nullopt;
    return stamp->since(layout_.stamp_origins[column]);
  }

  const Dialect& dialect_;
  const BodyLayout& layout_;
  Flaws& flaws_;
  LabelTexts& labels_;
  Cells cells_;
};

}  // namespace

void parse_rows(std::string_view text, const Dialect& dialect, const BodyLayout& layout,
                ParsedRows& parsed) {
  const std::size_t width = layout.kinds.size();
  const std::size_t ended_lines = text.find_last_of("\r\n") + 1;
  index_cells(text, dialect, parsed.index);
  QuickParser quick(text, parsed.index, dialect, layout, parsed.labels);
  parsed.flaws = {};
  parsed.stride = dialect.delimiter == ' ' ? 0 : even_stride(text, parsed.index, width);
  if (parsed.stride > 0 && quick.complete_in_place(parsed.stride, parsed.index.values.data())) {
    parsed.index.values.swap(parsed.values);
    parsed.lines = parsed.rows = parsed.index.cells / parsed.stride;
    parsed.empty_rows_at_end = 0;
    parsed.bytes = text.size();
    return;
  }
  parsed.stride = width;
  CarefulParser careful(dialect, layout, parsed);
  std::size_t rows = 0;
  std::size_t filled_rows = 0;
  std::size_t line = 0;
  std::size_t offset = 0;
  for (; offset < text.size(); ++line) {
    if (parsed.values.size() < (rows + 1) * width) {
      if (rows * width > max_filled_per_value * offset + max_columns) {
        throw InputError("its rows are past the limit of 100 missing cells for each byte");
      }
      parsed.values.resize(2 * (rows + 1) * width);
    }
    double* const values = parsed.values.data() + rows * width;
    if (quick.row(offset, values)) {
      filled_rows = ++rows;
      continue;
    }
    std::string_view rest = text.substr(offset);
    const LineKind kind = careful.line(take_line(rest), line, offset < ended_lines, values);
    if (kind == LineKind::next_section) break;
    rows += kind == LineKind::nothing ? 0 : 1;
    if (kind == LineKind::row) filled_rows = rows;
    offset = text.size() - rest.size();
  }
  parsed.rows = rows;
  parsed.empty_rows_at_end = rows - filled_rows;
  parsed.lines = line;
  parsed.bytes = offset;
}

}  // namespace rigscope::reading
