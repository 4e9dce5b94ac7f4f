// The conversion rests on x86's multiply-add of bytes, which Highway 1.0 does not offer, so it is
// written for AVX2 and chosen at run time. Without AVX2 the index holds no values, and the row
// parser converts each cell itself. Measured on one thread, `rigscope info` then takes 3.0 times
// as long on a million rows of four decimals, and 1.9 times on doubles written in full.
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "rigscope/core/constants.hpp"
#include "rigscope/recording/text/row_parser.hpp"

namespace rigscope::reading {
namespace {

#ifdef __x86_64__
#define RIGSCOPE_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

constexpr unsigned too_long = 16;  // Bytes: the 15 digits before it are exact in a double.

/// What to do with an unsigned decimal of a certain length that has its point in a certain place.
struct Shape {
  std::array<char, 16> gather;    ///< Moves the digits to the right end; -1 gives a zero.
  std::array<double, 2> divisor;  ///< For a positive and a negative number; NaN for no number.
};

/// By length and the point's place, which is the length itself where there is no point.
constexpr auto decimal_shapes = [] {
  std::array<std::array<Shape, 32>, too_long + 1> table{};
  for (unsigned length = 0; length <= too_long; ++length) {
    for (unsigned point = 0; point <= length; ++point) {
      Shape& shape = table[length][point];
      shape.gather.fill(-1);
      unsigned free = 16;
      double power = 1;
      for (unsigned i = length; i-- > 0;) {
        if (i != point) shape.gather[--free] = static_cast<char>(i);
        if (i > point) power *= 10;
      }
      const bool is_number = free < 16 && length < too_long;
      shape.divisor = {is_number ? power : missing_value, is_number ? -power : missing_value};
    }
  }
  return table;
}();

RIGSCOPE_AVX2 inline __m256i load_bytes(const char* at) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
}

RIGSCOPE_AVX2 inline __m128i load_half(const void* at) {
  return _mm_loadu_si128(static_cast<const __m128i*>(at));
}

/// A bit for each of 32 bytes that is `a` or `b`.
RIGSCOPE_AVX2 inline std::uint64_t bits_of(const char* at, char a, char b) {
  return static_cast<std::uint32_t>(
      _mm256_movemask_epi8(_mm256_cmpeq_epi8(load_bytes(at), _mm256_set1_epi8(a)) |
                           _mm256_cmpeq_epi8(load_bytes(at), _mm256_set1_epi8(b))));
}

struct Decimal {
  __m128i digits;  ///< Less '0', without the point, at the right end.
  double divisor;
};

RIGSCOPE_AVX2 inline Decimal read_decimal(const char* text, const std::uint32_t* starts,
                                          __m128i point) {
  const unsigned negative = text[starts[0]] == '-' ? 1 : 0;
  const unsigned first = starts[0] + negative;
  const unsigned length = std::min(starts[1] - 1 - first, too_long);
  const __m128i bytes = load_half(text + first);
  const unsigned points = _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, point));
  const Shape& shape = decimal_shapes[length][_tzcnt_u32(points | 1U << length)];
  const __m128i gather = load_half(shape.gather.data());
  return {_mm_shuffle_epi8(_mm_sub_epi8(bytes, _mm_set1_epi8('0')), gather),
          shape.divisor[negative]};
}

/// Joins each half's sixteen digits into four numbers of four.
RIGSCOPE_AVX2 inline __m256i join_in_fours(__m256i digits) {
  const __m256i pairs = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(10 + (1 << 8)));
  return _mm256_madd_epi16(pairs, _mm256_set1_epi32(100 + (1 << 16)));
}

/// Up to 15 digits and their power of ten are both exact, so the quotient is correctly rounded
/// (Clinger 1990).
RIGSCOPE_AVX2 inline __m256d convert_four(const char* text, const std::uint32_t* starts,
                                          __m128i point) {
  const Decimal a = read_decimal(text, starts, point);
  const Decimal b = read_decimal(text, starts + 1, point);
  const Decimal c = read_decimal(text, starts + 2, point);
  const Decimal d = read_decimal(text, starts + 3, point);
  // Packing works within halves, and so puts these back in order: 64 bits for each cell.
  const __m256i ac = _mm256_set_m128i(c.digits, a.digits);
  const __m256i bd = _mm256_set_m128i(d.digits, b.digits);
  const __m256i eights =
      _mm256_madd_epi16(_mm256_packus_epi32(join_in_fours(ac), join_in_fours(bd)),
                        _mm256_set1_epi32(10000 + (1 << 16)));
  const __m256i whole =
      _mm256_mul_epu32(eights, _mm256_set1_epi64x(100'000'000)) + _mm256_srli_epi64(eights, 32);
  const __m256d offset = _mm256_set1_pd(0x1p52);  // Its mantissa's last bit is worth 1.
  const __m256d number = _mm256_castsi256_pd(whole | _mm256_castpd_si256(offset)) - offset;
  const __m256d quotient = number / _mm256_set_pd(d.divisor, c.divisor, b.divisor, a.divisor);

  const __m256i nine = _mm256_set1_epi8(9);
  const __m256i excess = _mm256_packs_epi16(_mm256_subs_epu8(ac, nine), _mm256_subs_epu8(bd, nine));
  const __m256i all_digits = _mm256_cmpeq_epi64(excess, _mm256_setzero_si256());
  return _mm256_blendv_pd(_mm256_set1_pd(missing_value), quotient, _mm256_castsi256_pd(all_digits));
}

/// A decimal of up to 19 significant digits, as programs write doubles in full; else NaN. The 33
/// bytes before `end` must be readable.
RIGSCOPE_AVX2 inline double convert_long(const char* begin, const char* end, char point) {
  const bool negative = *begin == '-';
  const auto length = static_cast<unsigned>(end - begin) - (negative ? 1 : 0);
  if (length - 2 > 29) return missing_value;
  const auto points = static_cast<unsigned>(bits_of(end - 32, point, point)) >> (32 - length);
  if (points == 0) return missing_value;
  const unsigned decimals = length - 1 - _tzcnt_u32(points);
  // The digits before the point are loaded one place later, which closes it up.
  const __m256i places =
      _mm256_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                      22, 23, 24, 25, 26, 27, 28, 29, 30, 31);
  const __m256i in_fraction =
      _mm256_cmpgt_epi8(_mm256_set1_epi8(static_cast<char>(decimals)), places);
  const __m256i in_number =
      _mm256_cmpgt_epi8(_mm256_set1_epi8(static_cast<char>(length - 1)), places);
  const __m256i bytes = _mm256_blendv_epi8(load_bytes(end - 33), load_bytes(end - 32), in_fraction);
  const __m256i digits = _mm256_sub_epi8(bytes, _mm256_set1_epi8('0')) & in_number;
  const __m256i excess = _mm256_subs_epu8(digits, _mm256_set1_epi8(9));
  const __m256i fours = join_in_fours(digits);
  const __m128i eights = _mm_madd_epi16(
      _mm_packus_epi32(_mm256_castsi256_si128(fours), _mm256_extracti128_si256(fours, 1)),
      _mm_set1_epi32(10000 + (1 << 16)));
  const std::uint64_t high = _mm_cvtsi128_si64(eights);
  const std::uint64_t low = _mm_extract_epi64(eights, 1);
  const bool fits = (high & 0xFFFFFFFF) == 0 && high >> 32 < 1000;
  if (!fits || _mm256_testz_si256(excess, excess) == 0) return missing_value;
  const std::uint64_t whole =
      ((high >> 32) * 100'000'000 + (low & 0xFFFFFFFF)) * 100'000'000 + (low >> 32);
  const fast_float::adjusted_mantissa rounded =
      fast_float::compute_float<fast_float::binary_format<double>>(-std::int64_t{decimals}, whole);
  if (rounded.power2 < 0) return missing_value;  // Too near a tie for this shortcut.
  double value = 0;
  fast_float::to_float(negative, rounded, value);
  return value;
}

/// False if a cell is too long for this. The number of values is a multiple of four.
[[gnu::noinline]] RIGSCOPE_AVX2 bool convert_short_cells(const char* text,
                                                         const std::uint32_t* starts, char decimal,
                                                         std::span<double> values) {
  const __m128i point = _mm_set1_epi8(decimal);
  __m128i longest = _mm_setzero_si128();
  for (std::size_t i = 0; i < values.size(); i += 4) {
    const bool are_long = starts[i + 4] - starts[i] > 4 * too_long;
    const __m256d four =
        are_long ? _mm256_set1_pd(missing_value) : convert_four(text, starts + i, point);
    _mm256_storeu_pd(&values[i], four);
    longest =
        _mm_max_epu32(longest, _mm_sub_epi32(load_half(starts + i + 1), load_half(starts + i)));
  }
  return _mm_movemask_epi8(_mm_cmpgt_epi32(longest, _mm_set1_epi32(too_long))) == 0;
}

[[gnu::noinline]] RIGSCOPE_AVX2 void convert_long_cells(const char* text,
                                                        const std::uint32_t* starts, char decimal,
                                                        std::span<double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i]) && starts[i + 1] > 33) {
      values[i] = convert_long(text + starts[i], text + starts[i + 1] - 1, decimal);
    }
  }
}

/// Returns how many bytes it took. It converts all but up to three of the cells that it finds.
RIGSCOPE_AVX2 std::size_t index_with_avx2(std::string_view text, const Dialect& dialect,
                                          CellIndex& index) {
  const char delimiter = dialect.delimiter;
  std::uint32_t* const starts = index.starts.data();
  std::size_t done = 0;
  // Stopping short of the end leaves room to load 16 bytes at any cell.
  for (; done + 64 + 32 <= text.size(); done += 64) {
    const char* const at = text.data() + done;
    std::uint64_t bits = bits_of(at, '\n', '\r') | bits_of(at + 32, '\n', '\r') << 32;
    index.line_ends += _mm_popcnt_u64(bits);
    bits |= bits_of(at, delimiter, delimiter) | bits_of(at + 32, delimiter, delimiter) << 32;
    std::uint32_t* next = starts + 1 + index.cells;
    index.cells += _mm_popcnt_u64(bits);
    // Eight at a time, needed or not, so that the loop's end is predictable.
    for (; bits != 0; next += 8) {
#pragma GCC unroll 8
      for (int k = 0; k < 8; ++k) {
        next[k] = done + 1 + _tzcnt_u64(bits);
        bits = _blsr_u64(bits);
      }
    }
  }
  index.values.resize(std::max(index.values.size(), index.cells));
  const std::span values(index.values.data(), index.cells / 4 * 4);
  if (!convert_short_cells(&text.front(), starts, dialect.decimal, values))
    convert_long_cells(&text.front(), starts, dialect.decimal, values);
  return done;
}

#endif

}  // namespace

void index_cells(std::string_view text, const Dialect& dialect, CellIndex& index) {
  index.starts.resize(std::max(index.starts.size(), text.size() + 1));
  index.cells = index.line_ends = 0;
  std::size_t done = 0;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
    done = index_with_avx2(text, dialect, index);
#endif
  const std::size_t converted = index.cells / 4 * 4;
  for (std::size_t i = done; i < text.size(); ++i) {
    const bool ends_line = text[i] == '\n' || text[i] == '\r';
    index.line_ends += ends_line ? 1 : 0;
    if (ends_line || text[i] == dialect.delimiter) index.starts[++index.cells] = i + 1;
  }
  index.values.resize(std::max(index.values.size(), index.cells));
  std::fill(index.values.data() + converted, index.values.data() + index.cells, missing_value);
}

}  // namespace rigscope::reading
