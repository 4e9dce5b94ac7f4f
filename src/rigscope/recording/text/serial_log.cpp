// What a microcontroller prints: "ax: 0.1 ay: 0.2", perhaps over several lines for each sample,
// behind a serial monitor's stamps and after some chatter. The kinds of line that keep coming back
// are the samples.

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <set>
#include <unordered_map>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/names.hpp"
#include "rigscope/recording/readers.hpp"
#include "rigscope/recording/text/body.hpp"
#include "rigscope/recording/text/serial_lines.hpp"

namespace rigscope::reading {
namespace {

struct LineShape {
  std::size_t count = 0;
  std::size_t first = 0;  ///< The first and the last line that has it.
  std::size_t last = 0;
  std::size_t after_blank = 0;  ///< How often an empty line comes before it.
  std::size_t column = 0;       ///< Of its first number, in the table.
  std::size_t filled_rows = 0;
};

using Shapes = std::unordered_map<std::string, LineShape>;

std::vector<std::string> under_headings(std::vector<std::string> lines) {
  Headings headings;
  for (std::string& line : lines) line = std::string(headings.apply(line));
  return lines;
}

bool has_letter(std::string_view text) {
  return std::ranges::any_of(text, [](unsigned char c) { return std::isalpha(c) != 0; });
}

/// Those that still occur in the later half of the lines, and not rarely.
Shapes recurring_shapes(const std::vector<std::string>& lines, char decimal) {
  constexpr std::size_t rarest = 30;  // Times rarer than the commonest, as a temperature may be.
  constexpr std::size_t most_shapes = 64;
  Shapes shapes;
  SerialLine line;
  std::size_t most = 0;
  std::size_t last = 0;
  bool after_blank = false;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    parse_serial_line(lines[i], decimal, line);
    if (!line.numbers.empty() && !comment_text(line.rest)) {
      LineShape& shape = shapes.try_emplace(line.shape, LineShape{.first = i}).first->second;
      most = std::max(most, ++shape.count);
      last = shape.last = i;
      shape.after_blank += after_blank ? 1 : 0;
    }
    after_blank = line.numbers.empty() && line.rest.find(':') == std::string_view::npos;
  }
  std::erase_if(shapes, [&](const auto& entry) {
    const LineShape& shape = entry.second;
    return shape.count < 2 || rarest * shape.count < most || 2 * shape.last < last;
  });
  return shapes.size() <= most_shapes ? shapes : Shapes();
}

/// Whether names stand before the numbers, unlike a table's cells of text.
bool is_labelled(const SerialLine& line) {
  const std::string_view first = trim(line.texts[0]);
  if (first.starts_with("$VN")) return true;
  if (has_letter(first) && first.find_first_of(":=") != std::string_view::npos)
    return first.find_first_of(",;\t", 1) >= first.find_last_of(":=") || first.starts_with('{');
  // Else each number but a leading time has its own: "1200 ax=0.1 ay=0.2", or "ax 0.1 ay 0.2".
  std::set<std::string_view> labels;
  for (std::size_t i = first.empty() ? 1 : 0; i < line.numbers.size(); ++i) {
    const std::string_view label = trim(line.texts[i]);
    const bool is_cell = label.find_last_of(",;|") + 1 == label.size() ||
                         (first.empty() && label.find_first_of(":=") == std::string_view::npos);
    if (!has_letter(label) || is_cell || !labels.insert(label).second) return false;
  }
  return labels.size() >= 2;
}

/// Bare rows of two or three widths in strict turns, without a time, are the lines of one sample.
bool widths_take_turns(std::span<const std::string> lines) {
  constexpr std::size_t longest_row = 300;
  constexpr std::size_t fewest_lines = 12;
  if (lines.size() < fewest_lines) return false;
  SerialLine line;
  std::vector<std::size_t> widths;
  std::vector<double> firsts;
  for (const std::string& text : lines) {
    if (text.size() > longest_row) return false;
    parse_serial_line(text, '.', line);
    // Empty cells keep a table's rows equally wide.
    const bool has_empty_cells = line.shape.find(",,") != std::string::npos ||
                                 !trim(line.texts.back()).empty() ||
                                 text.find("\t\t") != std::string::npos || text.ends_with('\t');
    if (line.numbers.empty() || has_letter(line.shape) || has_empty_cells || !line.texts[0].empty())
      return false;
    widths.push_back(line.numbers.size());
    firsts.push_back(line.numbers[0]);
  }
  const auto repeats = [&](std::ptrdiff_t period) {
    return std::equal(widths.begin() + period, widths.end(), widths.begin());
  };
  return !repeats(1) && (repeats(2) || repeats(3)) && !std::ranges::is_sorted(firsts);
}

/// "ax: 0,11 ay: -0,18" has a comma between the two numbers after each name, and no point. Rows
/// without names are judged as a table's are.
char serial_decimal_mark(const std::vector<std::string>& lines) {
  SerialLine line;
  std::vector<std::string> bare_rows;
  for (const std::string& text : lines) {
    parse_serial_line(text, '.', line);
    if (!line.numbers.empty() && !has_letter(line.shape)) bare_rows.emplace_back(line.rest);
  }
  if (2 * bare_rows.size() > lines.size()) return detect_dialect(bare_rows).decimal;
  bool any = false;
  for (const auto& [shape, found] : recurring_shapes(lines, '.')) {
    parse_serial_line(lines[found.last], '.', line);
    any = line.numbers.size() % 2 == 0 && line.rest.find('.') == std::string_view::npos;
    for (std::size_t i = 0; any && i < line.numbers.size(); i += 2)
      any = has_letter(line.texts[i]) && line.texts[i + 1] == ",";
    if (!any) break;
  }
  return any ? ',' : '.';
}

/// Behind a monitor's stamps, a plain row may have a header among the lines before it.
void name_by_header(std::span<const std::string> before, std::vector<TableColumn>& columns) {
  SerialLine line;
  for (std::size_t back = 1; back <= before.size(); ++back) {
    parse_serial_line(before[before.size() - back], '.', line);
    for (const char delimiter : {',', '\t', ';', ' '}) {
      const std::vector<std::string> names = split_labels(line.rest, delimiter);
      const bool may_be_sentence =
          delimiter == ' ' && line.rest.find_first_of(".!") != std::string_view::npos;
      if (!line.numbers.empty() || names.size() != columns.size() || names.size() < 2 ||
          may_be_sentence)
        continue;
      for (std::size_t i = 0; i < names.size(); ++i) {
        columns[i].name = split_unit(names[i]).name;
        columns[i].unit = split_unit(names[i]).unit;
      }
      return;
    }
  }
}

class SerialReader {
 public:
  explicit SerialReader(const std::vector<std::string>& lines)
      : decimal_(serial_decimal_mark(lines)), shapes_(recurring_shapes(lines, decimal_)) {
    if (shapes_.empty()) throw InputError("has no kind of line with numbers that comes back");
    std::vector<LineShape*> order;
    for (auto& [text, shape] : shapes_) order.push_back(&shape);
    std::ranges::sort(order, {}, &LineShape::first);
    // A capture may start within a sample. An empty line or a rule shows where one begins.
    const auto begins = [](const LineShape* shape) {
      return 2 * shape->after_blank > shape->count;
    };
    std::rotate(order.begin(), std::ranges::max_element(order, {}, begins), order.end());
    lead_ = order[0];
    for (LineShape* shape : order) {
      parse_serial_line(lines[shape->last], decimal_, line_);
      std::vector<TableColumn> columns = name_numbers(line_);
      if (order.size() == 1 && columns[0].name.empty())
        name_by_header(std::span(lines).first(shape->first), columns);
      shape->column = table_.columns.size();
      std::ranges::move(columns, std::back_inserter(table_.columns));
      stamped_ |= line_.time.has_value();
      if (line_.time) origin_ = line_.time->whole;
    }
    if (table_.columns.size() > max_columns)
      throw InputError("a sample is past the limit of 65,536 columns");
    const auto is_right = [&](const std::string& text) {
      parse_serial_line(text, decimal_, line_);
      return line_.checksum_is_right == true;
    };
    // A device can be set to send another kind of checksum, or none.
    checks_sums_ = 2 * std::size_t(std::ranges::count_if(lines, is_right)) > lines.size();
  }

  void add(std::string_view text, std::size_t number) {
    parse_serial_line(text, decimal_, line_);
    const auto found = shapes_.find(line_.shape);
    if (found == shapes_.end()) {
      if (times_.empty()) table_.notes.emplace_back(line_.rest.substr(0, 200));
      if (!line_.numbers.empty() && !comment_text(line_.rest)) others_.note(number, line_.rest);
      return;
    }
    LineShape& shape = found->second;
    if (times_.empty() || &shape == lead_ || shape.filled_rows == times_.size()) start_row();
    shape.filled_rows = times_.size();
    if (checks_sums_ && line_.checksum_is_right != true) return bad_sums_.note(number);
    for (std::size_t i = 0; i < line_.numbers.size(); ++i)
      table_.columns[shape.column + i].values.back() = line_.numbers[i];
    numbers_read_ += line_.numbers.size();
  }

  RawTable finish(std::vector<std::string>& warnings) {
    if (others_.count > 0) {
      warnings.push_back(fmt::format("skipped {} unlike the samples' (first on line {}: '{}')",
                                     format_count(others_.count, "line"), others_.line,
                                     others_.example));
    }
    if (bad_sums_.count > 0) {
      warnings.push_back(
          fmt::format("{} with a wrong checksum, taken as missing (first on line {})",
                      format_count(bad_sums_.count, "line"), bad_sums_.line));
    }
    table_.has_names = std::ranges::any_of(
        table_.columns, [](const TableColumn& column) { return !column.name.empty(); });
    table_.rate_hz = stated_rate(table_.notes);
    if (stamped_) {
      // Last, so that the device's own time is preferred.
      TableColumn& time = table_.columns.emplace_back();
      time.name = "the monitor's stamps";
      time.content = TableColumn::Content::dates;
      time.origin = origin_;
      time.values = std::move(times_);
    }
    return std::move(table_);
  }

 private:
  void start_row() {
    if (times_.size() * table_.columns.size() >
        free_filled_values + max_filled_per_value * numbers_read_)
      throw InputError("its samples are past the limit of 100 missing values for each one read");
    times_.push_back(line_.time ? line_.time->since(origin_) : missing_value);
    for (TableColumn& column : table_.columns) column.values.push_back(missing_value);
  }

  char decimal_;
  Shapes shapes_;
  const LineShape* lead_ = nullptr;
  SerialLine line_;
  RawTable table_{.format = "serial log", .may_hold_markers = false};
  std::vector<double> times_;
  std::int64_t origin_ = 0;
  std::size_t numbers_read_ = 0;
  bool stamped_ = false;
  bool checks_sums_ = false;
  Flaw others_;
  Flaw bad_sums_;
};

}  // namespace

bool is_serial_log(const std::vector<std::string>& ahead) {
  const std::vector<std::string> lines = under_headings(ahead);
  // The last few lines tell a table at once, and nearly every file is one.
  constexpr std::size_t glance = 12;
  constexpr std::size_t longest_line = 4000;
  SerialLine line;
  const auto looks_serial = [&](const std::string& text) {
    if (text.size() > longest_line) return false;
    parse_serial_line(text, '.', line);
    const bool from_monitor =
        line.time && (text.find("->") != std::string::npos || trim(text).starts_with('['));
    return !line.numbers.empty() && !comment_text(text) && (from_monitor || is_labelled(line));
  };
  const auto has_names = [](const std::string& text) {
    return has_letter(text) && text.find_first_of(",;\t") != std::string::npos;
  };
  if (widths_take_turns(std::span(lines).last(std::min(lines.size(), 2 * glance))) &&
      std::ranges::none_of(lines, has_names))
    return true;
  if (std::ranges::none_of(std::span(lines).last(std::min(lines.size(), glance)), looks_serial))
    return false;
  const Shapes shapes = recurring_shapes(lines, '.');
  std::size_t serial = 0;
  std::size_t all = 0;
  for (const auto& [text, shape] : shapes) {
    serial += looks_serial(lines[shape.last]) ? shape.count : 0;
    all += shape.count;
  }
  // Prose and settings repeat a line now and then, but a log does little else.
  const auto filled = std::ranges::count_if(lines, [](const std::string& text) {
    return text.find_first_of("0123456789") != std::string::npos;
  });
  return 2 * serial > all && 3 * all > std::size_t(filled);
}

void read_serial_log(TextInput& text, const ReadOptions& options, Recording& recording) {
  constexpr std::size_t lines_examined = 1000;
  SerialReader reader(under_headings(text.look_ahead(lines_examined)));
  Headings headings;
  for_each_line(
      text, [&](std::string_view line) { reader.add(headings.apply(line), text.line_number()); });
  add_columns(reader.finish(recording.warnings), options, recording);
}

}  // namespace rigscope::reading
