#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <cstdint>

#include "rigscope/recording/bytes/byte_reader.hpp"

// Nearly every cell of a recording is a short decimal such as -12.3456. Reading those without a
// loop over their digits makes a table about twice as quick to parse as a general routine does.

namespace rigscope::reading {

inline constexpr auto powers_of_ten = [] {
  std::array<std::int64_t, 19> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

/// How many bytes must be readable where parse_short_decimal() starts.
inline constexpr std::ptrdiff_t short_decimal_reach = 32;

/// Bit i is set if byte i of the next 16 is no digit.
inline unsigned non_digit_bits(const char* at) {
#ifdef __SSE2__  // Every x86-64 has it, so there is nothing to dispatch.
  // Shifted, the digits are the ten lowest signed bytes.
  const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
  const __m128i shifted = _mm_add_epi8(bytes, _mm_set1_epi8(128 - '0'));
  return _mm_movemask_epi8(_mm_cmpgt_epi8(shifted, _mm_set1_epi8(-128 + 9)));
#else
  unsigned bits = 0;
  for (unsigned i = 0; i < 16; ++i) bits |= (at[i] < '0' || at[i] > '9' ? 1U : 0U) << i;
  return bits;
#endif
}

/// The value of 1 to 8 digits, which are joined in twos, fours and eights within one word.
inline std::int64_t digits_value(const char* at, unsigned count) {
  std::uint64_t word = load<std::uint64_t>(at) << (64 - 8 * count);
  word = (word & 0x0F0F0F0F0F0F0F0F) * (1 + (10 << 8)) >> 8;
  word = (word & 0x00FF00FF00FF00FF) * (1 + (100 << 16)) >> 16;
  return static_cast<std::int64_t>((word & 0x0000FFFF0000FFFF) * (1 + (10000ULL << 32)) >> 32);
}

/// Parses up to 15 characters of the form -ddd.ddd, and returns their end; null for any other
/// form. The result is correctly rounded, being one exact number over another (Clinger 1990).
inline const char* parse_short_decimal(const char* at, char decimal, double& value) {
  const unsigned sign = *at == '-' ? 1 : 0;
  const unsigned stops = (non_digit_bits(at) ^ sign) | 0x30000;
  const unsigned point = std::countr_zero(stops);
  if (point - sign - 1 >= 8) return nullptr;
  std::int64_t mantissa = digits_value(at + sign, point - sign);
  unsigned end = point;
  unsigned places = 0;
  if (at[point] == decimal) {
    end = std::countr_zero(stops & (stops - 1));
    places = end - point - 1;
    if (places - 1 < 8) {
      mantissa = mantissa * powers_of_ten[places] + digits_value(at + point + 1, places);
    } else if (places > 8 && end < 16) {
      mantissa = mantissa * powers_of_ten[places - 8] + digits_value(at + point + 1, places - 8);
      mantissa = mantissa * powers_of_ten[8] + digits_value(at + end - 8, 8);
    } else {
      return nullptr;
    }
  }
  if (end >= 16 || (at[end] | 0x20) == 'e') return nullptr;
  const double size = static_cast<double>(mantissa) / static_cast<double>(powers_of_ten[places]);
  value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) | std::uint64_t{sign} << 63);
  return at + end;
}

}  // namespace rigscope::reading
