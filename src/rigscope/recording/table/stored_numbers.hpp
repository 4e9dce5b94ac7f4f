#pragma once

#include <cstddef>

#include "rigscope/recording/table/table.hpp"

namespace rigscope::reading {

/// How a binary file stores a number.
struct NumberType {
  char kind = 'f';  ///< 'f' for floating point, 'i' for signed and 'u' for unsigned integers.
  std::size_t bytes = 8;
  bool big_endian = false;

  [[nodiscard]] bool is_known() const {
    return (kind == 'f' || kind == 'i' || kind == 'u') &&
           (bytes == 2 || bytes == 4 || bytes == 8 || (bytes == 1 && kind != 'f'));
  }
};

/// The `count` numbers that start at `first`, `stride` bytes apart. Infinity becomes a gap, and
/// integers too long for a double get an origin.
[[nodiscard]] TableColumn stored_column(const char* first, std::size_t stride, std::size_t count,
                                        NumberType type);

}  // namespace rigscope::reading
