#include "rigscope/recording/text/row_parser.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>

#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/limits.hpp"
#include "rigscope/recording/text/short_decimal.hpp"

namespace rigscope::reading {
namespace {

bool ends_line(char c) { return c == '\n' || c == '\r'; }

const char* take_digits(const char* at, std::uint64_t& number) {
  for (unsigned digit = 0; (digit = static_cast<unsigned>(*at - '0')) < 10; ++at) {
    number = 10 * number + digit;
  }
  return at;
}

/// Parses well-formed rows straight from the text. It must end with a line ending, which stops
/// every scan, so that no loop needs a bound. Each step returns where it stopped, or null to
/// leave the row to CarefulParser.
class QuickParser {
 public:
  QuickParser(const char* end, const Dialect& dialect, const BodyLayout& layout)
      : end_(end),
        kinds_(layout.kinds),
        origin_(layout.stamp_origin),
        delimiter_(dialect.delimiter),
        decimal_(dialect.decimal == dialect.delimiter ? '.' : dialect.decimal) {}

  const char* row(const char* at, double* values) const {
    const char delimiter = delimiter_;
    const char decimal = decimal_;
    const char* const short_limit = end_ - std::min(end_ - at, short_decimal_reach);
    const ColumnKind* const last = &kinds_.back();
    bool any_value = false;
    for (const ColumnKind* kind = kinds_.data();; ++kind, ++values) {
      const bool may_be_short = *kind == ColumnKind::number && at < short_limit;
      if (const char* const after =
              may_be_short ? parse_short_decimal(at, decimal, *values) : nullptr) {
        at = after;
        any_value = true;
      } else {
        at = other_cell(at, *kind, *values);
        if (at == nullptr) return nullptr;
        any_value |= !std::isnan(*values);
      }
      if (kind == last) break;
      if (*at++ != delimiter) return nullptr;
    }
    while (*at == delimiter || *at == ' ') ++at;
    if (!any_value) return nullptr;
    if (*at == '\n') return at + 1;
    return *at == '\r' && at + 1 != end_ && at[1] == '\n' ? at + 2 : nullptr;
  }

 private:
  /// Kept out of line, so that the loop over short decimals has the registers to itself.
  [[gnu::noinline]] const char* other_cell(const char* at, ColumnKind kind, double& value) const {
    value = missing_value;
    while (*at == ' ') ++at;
    if (*at == delimiter_ || ends_line(*at)) return delimiter_ == ' ' ? nullptr : at;
    if (kind == ColumnKind::skipped) return skipped(at);
    if (kind == ColumnKind::stamp) return stamp(at, value);
    const auto result = fast_float::from_chars_advanced(
        at, end_, value, fast_float::parse_options(fast_float::general, decimal_));
    return result.ec == std::errc() && !std::isinf(value) ? result.ptr : nullptr;
  }

  const char* stamp(const char* start, double& value) const {
    std::uint64_t whole = 0;
    std::uint64_t fraction = 0;
    const char* const point = take_digits(start, whole);
    const char* const after = *point == decimal_ ? take_digits(point + 1, fraction) : point;
    if (point == start || point - start > 19 || whole >> 63 != 0 || after - point > 16)
      return nullptr;
    const auto scale = static_cast<double>(powers_of_ten[after == point ? 0 : after - point - 1]);
    value = Stamp{static_cast<std::int64_t>(whole), static_cast<double>(fraction) / scale}.since(
        origin_);
    return after;
  }

  const char* skipped(const char* at) const {
    for (; *at != delimiter_ && !ends_line(*at); ++at) {
      if (*at == '"' || *at == '#' || *at == '%' || *at == '/' || *at == '\t') return nullptr;
    }
    return at;
  }

  const char* end_;
  std::span<const ColumnKind> kinds_;
  std::int64_t origin_;
  char delimiter_;
  char decimal_;
};

enum class LineKind { row, nothing, next_section };

/// Parses any line, and notes what is wrong with it.
class CarefulParser {
 public:
  CarefulParser(const Dialect& dialect, const BodyLayout& layout, Flaws& flaws)
      : dialect_(dialect), layout_(layout), flaws_(flaws) {}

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
      const std::optional<double> value = cell(cells_[i], layout_.kinds[i]);
      if (!value) words.note(number, cells_[i]);
      if (value && (layout_.keeps_infinity || std::isfinite(*value))) values[i] = *value;
      numbers += value ? 1 : 0;
    }
    const bool is_title = numbers == 0 && words.count == 1 && !cells_[0].empty();
    if (layout_.ends_at_text && is_title) return LineKind::next_section;
    if (numbers == 0 && (layout_.timed || cells_.size() != width)) {
      flaws_.text_rows.note(number, trim(text));
      return LineKind::nothing;
    }
    if (!has_ending && (cells_.size() < width || (words.count > 0 && numbers > 0))) {
      flaws_.cut_row.note(number);
      return LineKind::nothing;
    }
    flaws_.unreadable_cells.merge(words, 0);
    if (layout_.ragged || cells_.size() == width) return LineKind::row;
    if (cells_.size() < width) {
      flaws_.short_rows.note(number);
    } else if (!comment_text(cells_[width])) {
      // Two rows run together, or a comma too many: no cell is sure to be in its column.
      flaws_.long_rows.note(number, trim(text));
      std::fill_n(values, width, missing_value);
      if (layout_.timed) return LineKind::nothing;
    }
    return LineKind::row;
  }

 private:
  LineKind empty_line(std::string_view text, std::size_t number) {
    if (layout_.timed) return LineKind::nothing;
    const bool has_cells = cells_.size() > 1 || text.find('"') != std::string_view::npos;
    if (has_cells) return LineKind::row;
    if (layout_.kinds.size() == 1) flaws_.empty_rows.note(number);
    return LineKind::nothing;
  }

  [[nodiscard]] std::optional<double> cell(std::string_view text, ColumnKind kind) const {
    if (kind == ColumnKind::number) return parse_cell(text, dialect_.decimal);
    const std::optional<Stamp> stamp = parse_stamp(text, dialect_.decimal);
    if (!stamp) return std::nullopt;
    return stamp->since(layout_.stamp_origin);
  }

  const Dialect& dialect_;
  const BodyLayout& layout_;
  Flaws& flaws_;
  Cells cells_;
};

}  // namespace

void parse_rows(std::string_view text, const Dialect& dialect, const BodyLayout& layout,
                ParsedRows& parsed) {
  const std::size_t width = layout.kinds.size();
  const char* at = text.data();
  const char* const end = at + text.size();
  const char* const ended_lines = at + (text.find_last_of("\r\n") + 1);
  const QuickParser quick(ended_lines, dialect, layout);
  parsed.flaws = {};
  CarefulParser careful(dialect, layout, parsed.flaws);
  std::size_t rows = 0;
  std::size_t line = 0;
  for (; at != end; ++line) {
    if (parsed.values.size() < (rows + 1) * width) {
      if (rows * width >
          max_filled_per_value * static_cast<std::size_t>(at - text.data()) + max_columns) {
        throw InputError("its rows fill less than 1% of the header's columns");
      }
      parsed.values.resize(2 * (rows + 1) * width);
    }
    double* const values = parsed.values.data() + rows * width;
    if (const char* const next = at < ended_lines ? quick.row(at, values) : nullptr) {
      at = next;
      ++rows;
      continue;
    }
    std::string_view rest(at, end);
    const LineKind kind = careful.line(take_line(rest), line, at < ended_lines, values);
    if (kind == LineKind::next_section) break;
    rows += kind == LineKind::row ? 1 : 0;
    at = end - rest.size();
  }
  parsed.rows = rows;
  parsed.lines = line;
  parsed.bytes = at - text.data();
}

}  // namespace rigscope::reading
