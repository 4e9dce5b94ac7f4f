#include "rigscope/recording/text/body.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/core/format.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/bytes/storage.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/text/row_parser.hpp"

namespace rigscope::reading {
namespace {

/// A thread's blocks, as text and as values, stay in its core's cache.
constexpr std::size_t block_bytes = std::size_t{32} << 10;
constexpr std::size_t blocks_per_thread = 4;

std::vector<std::string_view> split_into_blocks(std::string_view text) {
  std::vector<std::string_view> blocks;
  while (!text.empty()) {
    std::string_view rest = text.substr(std::min(block_bytes, text.size()));
    take_line(rest);
    blocks.push_back(text.substr(0, text.size() - rest.size()));
    text = rest;
  }
  return blocks;
}

void append_blocks(std::span<const ParsedRows> blocks, const BodyLayout& layout,
                   std::size_t expected_rows, Body& body) {
  const std::size_t width = layout.kinds.size();
  std::size_t rows = body.rows;
  for (const ParsedRows& block : blocks) {
    rows += block.rows;
    if (block.empty_rows_at_end < block.rows) body.empty_rows_at_end = 0;
    body.empty_rows_at_end += block.empty_rows_at_end;
  }
  parallel_for(width, [&](std::size_t index) {
    if (layout.kinds[index] == ColumnKind::skipped) return;
    std::vector<double>& column = body.columns[index];
    if (column.empty()) reserve_samples(column, std::max(expected_rows, rows));
    column.resize(rows);
    double* target = column.data() + body.rows;
    for (const ParsedRows& block : blocks) {
      for (std::size_t row = 0; row < block.rows; ++row)
        *target++ = block.values[row * block.stride + index];
    }
  });
  body.rows = rows;
}

}  // namespace

void Flaw::note(std::size_t at_line, std::string_view text) {
  if (count++ > 0) return;
  line = at_line;
  example = to_utf8(text.substr(0, 40));
}

void Flaw::merge(const Flaw& later, std::size_t first_line) {
  if (count == 0) {
    line = later.line + first_line;
    example = later.example;
  }
  count += later.count;
}

Body read_body(TextInput& text, const BodyLayout& layout) {
  Body body{.columns = std::vector<std::vector<double>>(layout.kinds.size())};
  std::vector<ParsedRows> parsed;
  const std::size_t batch_bytes = thread_count() * blocks_per_thread * block_bytes;
  const std::size_t first_line = text.line_number();
  for (bool section_ended = false; !section_ended;) {
    const std::string_view batch = text.peek_lines(batch_bytes);
    if (batch.empty()) break;
    const std::vector<std::string_view> blocks = split_into_blocks(batch);
    parsed.resize(std::max(parsed.size(), blocks.size()));
    parallel_for(blocks.size(),
                 [&](std::size_t i) { parse_rows(blocks[i], text.dialect(), layout, parsed[i]); });
    std::size_t used = 0;
    std::size_t rows = 0;
    for (; used < blocks.size() && !section_ended; ++used) {
      for (std::size_t kind = 0; kind < body.flaws.size(); ++kind)
        body.flaws[kind].merge(parsed[used].flaws[kind], text.line_number());
      if (body.labels.size() < most_labels) body.labels.merge(parsed[used].labels);
      text.consume(parsed[used].bytes, parsed[used].lines);
      rows += parsed[used].rows;
      section_ended = parsed[used].bytes < blocks[used].size();
    }
    // Room for the whole file is set aside once. Pages that stay unused cost no memory.
    const double batches_left =
        section_ended ? 0 : double(text.bytes().remaining().value_or(0)) / double(batch.size());
    const auto expected_rows = static_cast<std::size_t>(double(rows) * (1 + 1.2 * batches_left));
    append_blocks({parsed.data(), used}, layout, expected_rows, body);
  }
  // Spreadsheets save empty rows below a table. Without a time they would pass for missing samples.
  body.rows -= body.empty_rows_at_end;
  for (auto& column : body.columns) column.resize(std::min(column.size(), body.rows));
  Flaw& empty = body.flaws[empty_rows];
  if (empty.line >= first_line + body.rows && empty.line + empty.count >= text.line_number())
    empty = {};
  return body;
}

void warn_of_flaws(const Flaws& flaws, std::vector<std::string>& warnings) {
  const auto warn = [&](const Flaw& flaw, std::string_view noun, std::string_view what) {
    if (flaw.count == 0) return;
    warnings.push_back(fmt::format("{} {} ({}line {}{})", format_count(flaw.count, noun), what,
                                   flaw.count > 1 ? "first on " : "", flaw.line,
                                   flaw.example.empty() ? "" : ": '" + flaw.example + "'"));
  };
  warn(flaws[unreadable_cells], "cell", "with text in place of a number, taken as missing");
  warn(flaws[long_rows], "row", "with too many cells, taken as missing");
  warn(flaws[short_rows], "row", "with too few cells, the others taken as missing");
  warn(flaws[text_rows], "line", "of text among the rows, skipped");
  warn(flaws[empty_rows], "empty line", "skipped; write NaN where a sample is missing");
  warn(flaws[cut_row], "row", "cut off at the end of the file, left out");
}

}  // namespace rigscope::reading
