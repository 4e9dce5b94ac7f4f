#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigscope {

enum class Dimension { none, length, time, frequency, angle, speed, angular_rate, acceleration };

struct Unit {
  std::string_view symbol;  ///< The usual spelling, such as "m/s^2".
  Dimension dimension;
  double to_si;  ///< Value in metres, seconds and radians of 1 of this unit.
};

/// Recognises a unit under its common spellings ("deg/s", "°/sec", "dps"), in any letter case.
[[nodiscard]] std::optional<Unit> find_unit(std::string_view spelling);

/// What to multiply by to go from one unit to another: 1 for the same text, and nothing for units
/// that are unknown or measure different things.
[[nodiscard]] std::optional<double> conversion_factor(std::string_view from, std::string_view to);

/// "25mm", "9 h" or a plain SI number, to SI. Throws InputError for anything else.
[[nodiscard]] double parse_quantity(std::string_view text, Dimension dimension);

/// Quantities separated by commas: "10mm,0,0.2".
[[nodiscard]] std::vector<double> parse_quantities(std::string_view text, Dimension dimension);

}  // namespace rigscope
