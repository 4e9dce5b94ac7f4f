#pragma once

#include <limits>
#include <numbers>

namespace rigscope {

inline constexpr double pi = std::numbers::pi;
inline constexpr double degree = pi / 180;           ///< In radians.
inline constexpr double standard_gravity = 9.80665;  ///< m/s².
/// Half-width of a normal distribution's 95% interval, in standard deviations.
inline constexpr double z95 = 1.959963984540054;
/// Marks a missing sample. It never stands for a result.
inline constexpr double missing_value = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

[[nodiscard]] constexpr double square(double x) { return x * x; }

}  // namespace rigscope
