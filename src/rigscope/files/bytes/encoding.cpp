#include <algorithm>
#include <array>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/files/text_file.hpp"

namespace rigscope {
namespace reading {
namespace {

using namespace std::string_view_literals;

void append_utf8(char32_t code, std::string& text) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> following) | (code >> (6 * following)));
  for (unsigned i = following; i-- > 0;) text += static_cast<char>(0x80 | ((code >> 6 * i) & 0x3F));
}

/// The length of the valid UTF-8 character that the text starts with, or 0.
std::size_t utf8_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return 1;
  if (length < 2 || length > 4 || text.size() < length) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = code >> 11 == 0x1B;
  return code < smallest[length] || code > 0x10FFFF || is_surrogate ? 0 : length;
}

struct WideEncoding {
  std::size_t width;
  bool big_endian;
  std::string_view mark;
};

constexpr std::array<WideEncoding, 4> wide_encodings{{{4, false, "\xFF\xFE\0\0"sv},
                                                      {4, true, "\0\0\xFE\xFF"sv},
                                                      {2, false, "\xFF\xFE"sv},
                                                      {2, true, "\xFE\xFF"sv}}};

char32_t code_unit(const char* bytes, const WideEncoding& encoding) {
  return encoding.width == 2 ? load<std::uint16_t>(bytes, encoding.big_endian)
                             : load<std::uint32_t>(bytes, encoding.big_endian);
}

/// Without a mark, wide text shows itself by being mostly ASCII when read as such.
bool reads_as_ascii(std::string_view start, const WideEncoding& encoding) {
  const std::size_t units = start.size() / encoding.width;
  std::size_t ascii = 0;
  for (std::size_t i = 0; i < units; ++i) {
    const char32_t code = code_unit(start.data() + i * encoding.width, encoding);
    ascii += code >= '\t' && code < 0x80 ? 1 : 0;
  }
  return units >= 2 && 4 * ascii > 3 * units;
}

class WideTextSource : public ByteSource {
 public:
  WideTextSource(Input input, const WideEncoding& encoding)
      : input_(std::move(input)), encoding_(encoding) {}

  std::size_t read(char* buffer, std::size_t size) override {
    while (given_ == text_.size() && !input_.at_end()) transcode(input_.take(std::size_t{1} << 16));
    const std::size_t count = text_.copy(buffer, size, given_);
    given_ += count;
    return count;
  }
  [[nodiscard]] bool cut_off() const override { return input_.cut_off(); }

 private:
  void transcode(std::string_view bytes) {
    text_.clear();
    given_ = 0;
    for (; bytes.size() >= encoding_.width; bytes.remove_prefix(encoding_.width)) {
      char32_t code = code_unit(&bytes.front(), encoding_);
      if (code >> 10 == 0x36) {
        high_surrogate_ = code;
        continue;
      }
      if (code >> 10 == 0x37 && high_surrogate_ != 0) {
        code = 0x10000 + ((high_surrogate_ & 0x3FF) << 10 | (code & 0x3FF));
      }
      high_surrogate_ = 0;
      append_utf8(code, text_);
    }
  }

  Input input_;
  WideEncoding encoding_;
  std::string text_;
  std::size_t given_ = 0;
  char32_t high_surrogate_ = 0;
};

Input without_utf8_marks(Input input) {
  while (input.peek(3) == "\xEF\xBB\xBF") input.take(3);
  return input;
}

}  // namespace

Input decoded_text(Input input) {
  const std::string_view start = input.peek(512);
  auto found = std::ranges::find_if(
      wide_encodings, [&](const WideEncoding& wide) { return start.starts_with(wide.mark); });
  if (found == wide_encodings.end()) {
    found = std::ranges::find_if(
        wide_encodings, [&](const WideEncoding& wide) { return reads_as_ascii(start, wide); });
  }
  if (found == wide_encodings.end()) return without_utf8_marks(std::move(input));
  return without_utf8_marks(Input(std::make_unique<WideTextSource>(std::move(input), *found)));
}

}  // namespace reading

std::string to_utf8(std::string_view text) {
  // Windows-1252 is Latin-1 but for 0x80 to 0x9F.
  constexpr std::u32string_view differing =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(differing.size() == 32);
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const std::size_t length = reading::utf8_length(text);
    const auto byte = static_cast<unsigned char>(text[0]);
    result += text.substr(0, length);
    if (length == 0) reading::append_utf8(byte < 0xA0 ? differing[byte - 0x80] : byte, result);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string read_text_file(const std::string& path) try {
  reading::Input input = reading::decoded_text(reading::decompressed(reading::open_file(path)));
  std::string text = to_utf8(input.take_rest());
  if (input.cut_off()) throw InputError("the compressed file is cut off");
  std::size_t size = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[size++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(size);
  return text;
} catch (const InputError& error) {
  throw InputError(reading::source_name(path) + ": " + error.what());
}

}  // namespace rigscope
