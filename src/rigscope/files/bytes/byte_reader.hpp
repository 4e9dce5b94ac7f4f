#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace rigscope::reading {

static_assert(std::endian::native == std::endian::little);

/// The number stored at `bytes`, which need not be aligned.
template <class Number>
[[nodiscard]] Number load(const char* bytes, bool big_endian = false) {
  std::array<char, sizeof(Number)> copy{};
  std::memcpy(copy.data(), bytes, copy.size());
  if (big_endian) std::ranges::reverse(copy);
  return std::bit_cast<Number>(copy);
}

/// Reads fields from a record. Past the end it gives zeros, and ok() turns false.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes, bool big_endian = false)
      : bytes_(bytes), big_endian_(big_endian) {}

  std::string_view take(std::uint64_t size) {
    if (size > remaining()) {
      ok_ = false;
      position_ = bytes_.size();
      return {};
    }
    position_ += size;
    return {bytes_.data() + position_ - size, size};
  }
  template <class Number>
  Number number() {
    const std::string_view field = take(sizeof(Number));
    return field.empty() ? Number{} : load<Number>(&field.front(), big_endian_);
  }
  /// Bytes that follow their 32-bit count.
  std::string_view counted() { return take(number<std::uint32_t>()); }
  /// Moves on to a multiple of `size`, a power of two, from the start.
  void align(std::size_t size) { take(-position_ & (size - 1)); }

  [[nodiscard]] std::size_t remaining() const { return bytes_.size() - position_; }
  [[nodiscard]] bool ok() const { return ok_; }

 private:
  std::string_view bytes_;
  std::size_t position_ = 0;
  bool big_endian_;
  bool ok_ = true;
};

}  // namespace rigscope::reading
