#include "rigscope/recording/text/text_input.hpp"

#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {
namespace {

bool ends_line(char c) { return c == '\n' || c == '\r'; }

bool looks_binary(std::string_view start) {
  // A logger that loses power leaves zeros at the end, and those say nothing.
  start = start.substr(0, start.find_last_not_of('\0') + 1);
  const auto controls = std::ranges::count_if(
      start, [](unsigned char c) { return c < '\t' || (c > '\r' && c < 0x1A); });
  constexpr std::size_t one_in = 50;  // Random bytes have one in 12; text has a stray few.
  return static_cast<std::size_t>(controls) > 2 + start.size() / one_in;
}

}  // namespace

std::string_view take_line(std::string_view& text) {
  const std::size_t end = std::ranges::find_if(text, ends_line) - text.begin();
  const std::string_view line = text.substr(0, end);
  text.remove_prefix(end);
  // "\r\r\n" is "\r\n" that was written through a Windows text stream once more.
  const std::size_t ending = text.starts_with("\r\n") ? 2 : text.starts_with("\r\r\n") ? 3 : 1;
  text.remove_prefix(std::min(ending, text.size()));
  return line;
}

TextInput::TextInput(Input input) : input_(decoded_text(std::move(input))) {
  if (looks_binary(input_.peek(1024))) {
    throw InputError(
        "is binary, but not C3D, a bag, a flight log, a .mat, HDF5, .npy or zip file, or a "
        "compressed "
        "table");
  }
  detect_dialect_again();
}

void TextInput::detect_dialect_again() {
  constexpr std::size_t past_any_header = 300;  // Lines.
  dialect_ = detect_dialect(look_ahead(past_any_header));
}

std::string_view TextInput::peek_lines(std::size_t size) {
  for (std::size_t margin = 256; margin <= max_line_bytes; margin *= 4) {
    const std::string_view text = input_.peek(size + margin);
    const std::size_t last = text.find_first_of("\r\n", size - 1);
    // Unless the input ends, two more bytes must show, or the ending could be split.
    if (text.size() < size + margin || last < text.size() - 2) {
      std::string_view rest = text.substr(std::min(last, text.size()));
      take_line(rest);
      return text.substr(0, text.size() - rest.size());
    }
  }
  throw InputError("a line from line {} on is past the limit of 16 MiB", line_number_);
}

void TextInput::consume(std::size_t bytes, std::size_t lines) {
  input_.take(bytes);
  line_number_ += lines;
}

std::vector<std::string> TextInput::look_ahead(std::size_t count) {
  std::vector<std::string> lines;
  for (std::size_t size = 32 << 10; size <= 2 * mebibyte; size *= 4) {
    lines.clear();
    std::string_view text = peek_lines(size);
    const bool is_all = text.size() < size;
    while (!text.empty() && lines.size() < count) lines.emplace_back(take_line(text));
    // Forty wide rows tell as much as hundreds of narrow ones.
    if (is_all || lines.size() >= std::min<std::size_t>(count, 40)) break;
  }
  return lines;
}

void TextInput::skip_lines(std::size_t count) {
  for (; count > 0; --count) {
    std::string_view text = peek_lines(1);
    const std::size_t size = text.size();
    take_line(text);
    consume(size - text.size(), 1);
  }
}

std::vector<std::string> TextInput::peek_labels() {
  for (; !input_.at_end(); skip_lines(1)) {
    std::string_view text = peek_lines(1);
    auto labels = split_labels(take_line(text), dialect_.delimiter);
    if (!labels.empty()) return labels;
  }
  return {};
}

std::vector<std::string> TextInput::next_labels() {
  auto labels = peek_labels();
  skip_lines(1);
  return labels;
}

}  // namespace rigscope::reading
