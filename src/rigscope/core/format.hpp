#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "rigscope/core/estimate.hpp"

namespace rigscope {

// Numbers as a person reads them. Files keep full precision instead.

/// "0.0123", "1230" or "1.23e-9"; a dash for a missing value.
[[nodiscard]] std::string format_number(double value, int digits = 3);
/// The number followed by the unit, if there is one.
[[nodiscard]] std::string format_quantity(double value, std::string_view unit, int digits = 3);
/// "8.33 ms", "45 s", "12.5 min" or "9 h".
[[nodiscard]] std::string format_duration(double seconds);
/// "3,888,000".
[[nodiscard]] std::string format_count(std::size_t count);
/// "1 view" or "1,200 views", for a noun whose plural adds an s.
[[nodiscard]] std::string format_count(std::size_t count, std::string_view noun);
/// "1.260 (1.252 to 1.268)" with the digits that the interval supports, or "< 0.5" when absent.
[[nodiscard]] std::string format_estimate(const Estimate& estimate);

}  // namespace rigscope
