#include "rigscope/core/format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace rigscope {

std::string format_number(double value, int digits) {
  if (std::isnan(value)) return "–";
  if (std::isinf(value)) return value > 0 ? "∞" : "-∞";
  if (value == 0) return "0";
  const std::string scientific = fmt::format("{:.{}e}", value, digits - 1);
  const std::size_t mark = scientific.find('e');
  const int exponent = std::stoi(scientific.substr(mark + 1));
  const bool plain = exponent >= -4 && exponent < std::max(6, digits);
  std::string text = plain ? fmt::format("{:.{}f}", value, std::max(0, digits - 1 - exponent))
                           : scientific.substr(0, mark);
  if (text.find('.') != std::string::npos) {
    text.erase(text.find_last_not_of('0') + 1);
    if (text.back() == '.') text.pop_back();
  }
  return plain ? text : fmt::format("{}e{}", text, exponent);
}

std::string format_quantity(double value, std::string_view unit, int digits) {
  const std::string number = format_number(value, digits);
  return unit.empty() ? number : fmt::format("{} {}", number, unit);
}

std::string format_duration(double seconds) {
  const double size = std::abs(seconds);
  if (size > 0 && size < 1e-3) return format_quantity(seconds * 1e6, "µs");
  if (size > 0 && size < 0.1) return format_quantity(seconds * 1e3, "ms");
  if (size < 120) return format_quantity(seconds, "s");
  if (size < 3599) return format_quantity(seconds / 60, "min");
  if (size < 3 * 86400) return format_quantity(seconds / 3600, "h");
  return format_quantity(seconds / 86400, "days");
}

std::string format_count(std::size_t count) {
  std::string text = std::to_string(count);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
}

std::string format_count(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", format_count(count), noun, count == 1 ? "" : "s");
}

std::string format_estimate(const Estimate& estimate) {
  if (estimate.is_absent()) return "< " + format_number(estimate.high, 2);
  const double sharpness = std::abs(estimate.value) / (estimate.high - estimate.low);
  const int digits =
      sharpness >= 1 ? static_cast<int>(std::min(std::log10(sharpness), 7.0)) + 3 : 2;
  return fmt::format("{} ({} to {})", format_number(estimate.value, digits),
                     format_number(estimate.low, digits), format_number(estimate.high, digits));
}

}  // namespace rigscope
