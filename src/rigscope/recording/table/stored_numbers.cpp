#include "rigscope/recording/table/stored_numbers.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/storage.hpp"

namespace rigscope::reading {
namespace {

/// IEEE 754's 16 bits: a sign, five of exponent with a bias of 15, and ten of mantissa.
double from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const double size =
      std::ldexp((bits & 1023) + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
  return exponent == 31 ? missing_value : bits >> 15 != 0 ? -size : size;
}

}  // namespace

TableColumn stored_column(const char* first, std::size_t stride, std::size_t count,
                          NumberType type) {
  TableColumn column;
  reserve_samples(column.values, count);
  column.values.resize(count);
  const auto fill = [&]<class Stored>(Stored /*example*/, const auto& convert) {
    for (std::size_t i = 0; i < count; ++i)
      column.values[i] = convert(load<Stored>(first + i * stride, type.big_endian));
  };
  const auto finite = [](double value) {
    return std::abs(value) < infinity ? value : missing_value;
  };
  const auto plain = [](auto value) { return static_cast<double>(value); };
  const bool is_signed = type.kind == 'i';
  if (type.kind == 'f') {
    type.bytes == 8   ? fill(0.0, finite)
    : type.bytes == 4 ? fill(0.0F, finite)
                      : fill(std::uint16_t{}, from_half);
  } else if (type.bytes == 1) {
    is_signed ? fill(std::int8_t{}, plain) : fill(std::uint8_t{}, plain);
  } else if (type.bytes == 2) {
    is_signed ? fill(std::int16_t{}, plain) : fill(std::uint16_t{}, plain);
  } else if (type.bytes == 4) {
    is_signed ? fill(std::int32_t{}, plain) : fill(std::uint32_t{}, plain);
  } else if (count > 0) {
    constexpr std::int64_t exact_in_double = std::int64_t{1} << 53;
    const auto middle = load<std::int64_t>(first + count / 2 * stride, type.big_endian);
    column.origin = middle > exact_in_double ? middle : 0;
    fill(std::int64_t{}, [&](std::int64_t value) {
      return value < 0 && !is_signed ? plain(std::uint64_t(value)) - plain(column.origin)
                                     : Stamp{value}.since(column.origin);
    });
  }
  return column;
}

}  // namespace rigscope::reading
