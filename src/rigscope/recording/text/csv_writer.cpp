#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <ostream>
#include <span>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/timing/series.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope {
namespace {

template <class Number>
void append_shortest(std::string& text, Number number) {
  std::array<char, 32> digits{};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
}

/// Through whole nanoseconds, since a double cannot hold a time since 1970 to that precision.
void append_seconds(std::string& text, std::int64_t nanoseconds) {
  constexpr std::int64_t second = 1'000'000'000;
  if (nanoseconds < 0) text += '-';
  append_shortest(text, std::abs(nanoseconds) / second);
  const std::size_t point = text.size();
  append_shortest(text, second + std::abs(nanoseconds) % second);
  text[point] = '.';
  text.resize(std::max(text.find_last_not_of('0') + 1, point + 2));
}

std::string format_rows(std::span<const Channel* const> columns, std::size_t first,
                        std::size_t count) {
  const Clock& clock = *columns[0]->clock;
  std::string text;
  for (std::size_t row = first; row < std::min(first + count, columns[0]->values.size()); ++row) {
    // Between uneven stamps, the times of lost rows are made up.
    const auto is_gap = [row](const Channel* column) { return std::isnan(column->values[row]); };
    if (clock.timing.uneven && clock.timing.lost_rows > 0 && std::ranges::all_of(columns, is_gap))
      continue;
    append_seconds(text, reading::add_seconds(clock.start_ns, clock.time(row)));
    for (const Channel* column : columns) {
      text += ',';
      if (!std::isnan(column->values[row])) append_shortest(text, column->values[row]);
    }
    text += '\n';
  }
  return text;
}

bool on_same_clock(const Channel& a, const Channel& b) {
  return a.values.size() == b.values.size() &&
         (a.clock == b.clock ||
          (a.clock->rate_hz == b.clock->rate_hz && a.clock->start_ns == b.clock->start_ns &&
           a.clock->times == b.clock->times));
}

}  // namespace

std::vector<std::string> write_csv(const Recording& recording, std::ostream& out) {
  if (recording.channels.empty()) throw InputError("there are no channels to write");
  std::vector<const Channel*> columns;
  std::vector<std::string> left_out;
  out << 't';
  for (const Channel& channel : recording.channels) {
    if (!on_same_clock(channel, recording.channels[0])) {
      left_out.push_back(channel.name);
      continue;
    }
    columns.push_back(&channel);
    std::string title =
        channel.unit.empty() ? channel.name : fmt::format("{} [{}]", channel.name, channel.unit);
    std::ranges::replace_if(
        title, [](char c) { return c == '\n' || c == '\r'; }, ' ');
    out << ',' << quote_csv(title);
  }
  out << '\n';

  const std::size_t block_rows = 1 + 20000 / columns.size();
  std::array<std::string, 16> blocks;
  for (std::size_t first = 0; first < columns[0]->values.size();
       first += blocks.size() * block_rows) {
    parallel_for(blocks.size(), [&](std::size_t i) {
      blocks[i] = format_rows(columns, first + i * block_rows, block_rows);
    });
    for (const std::string& block : blocks) out << block;
  }
  if (left_out.empty()) return {};
  return {
      "left out channels on another clock, which --channels can write to a file of their own: " +
      list_some(left_out)};
}

}  // namespace rigscope
