#include "rigscope/core/units.hpp"

#include <fmt/core.h>

#include <array>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

struct KnownUnit {
  Unit unit;
  std::string_view other_spellings;  ///< Lower case, without blanks, each between two bars.
};

using enum Dimension;
constexpr auto known_units = std::to_array<KnownUnit>({
    {{"m", length, 1}, "|meter|meters|metre|metres|"},
    {{"cm", length, 1e-2}, "|centimeter|centimeters|centimetre|centimetres|"},
    {{"mm", length, 1e-3}, "|millimeter|millimeters|millimetre|millimetres|milimeter|milimeters|"},
    {{"um", length, 1e-6}, "|µm|μm|micron|microns|"},
    {{"in", length, 0.0254}, "|inch|inches|"},
    {{"ft", length, 0.3048}, "|foot|feet|"},
    {{"s", time, 1}, "|sec|secs|second|seconds|"},
    {{"ms", time, 1e-3}, "|msec|millis|millisecond|milliseconds|"},
    {{"us", time, 1e-6}, "|µs|μs|usec|micros|microsecond|microseconds|"},
    {{"ns", time, 1e-9}, "|nsec|nanos|nanosecond|nanoseconds|"},
    {{"min", time, 60}, "|mins|minute|minutes|"},
    {{"h", time, 3600}, "|hr|hour|hours|"},
    {{"d", time, 86400}, "|day|days|"},
    {{"Hz", frequency, 1}, "|hz|fps|1/s|"},
    {{"kHz", frequency, 1e3}, "|khz|"},
    {{"rad", angle, 1}, "|radian|radians|"},
    {{"mrad", angle, 1e-3}, ""},
    {{"deg", angle, degree}, "|°|degree|degrees|"},
    {{"m/s", speed, 1}, "|m/sec|ms^-1|"},
    {{"mm/s", speed, 1e-3}, "|mm/sec|"},
    {{"rad/s", angular_rate, 1}, "|rad/sec|rads^-1|rads-1|radps|radians/s|radians/second|"},
    {{"deg/s", angular_rate, degree}, "|°/s|°/sec|deg/sec|dps|degs^-1|degrees/s|degrees/second|"},
    {{"mdeg/s", angular_rate, 1e-3 * degree}, "|mdps|"},
    {{"deg/h", angular_rate, degree / 3600}, "|°/h|deg/hr|"},
    {{"rpm", angular_rate, pi / 30}, ""},
    {{"m/s^2", acceleration, 1}, "|m/s²|m/s2|m/s/s|ms^-2|ms-2|m/sec^2|m/sec2|mps2|"},
    {{"mm/s^2", acceleration, 1e-3}, "|mm/s²|mm/s2|"},
    {{"g", acceleration, standard_gravity}, ""},
    {{"mg", acceleration, 1e-3 * standard_gravity}, ""},
});

std::string expectation(Dimension dimension) {
  std::vector<std::string> symbols;
  for (const auto& known : known_units) {
    if (known.unit.dimension == dimension) symbols.emplace_back(known.unit.symbol);
  }
  if (symbols.empty()) return "a number";
  return fmt::format("a number, alone (in {}) or with one of the units {}", symbols.front(),
                     join(symbols, ", "));
}

}  // namespace

std::optional<Unit> find_unit(std::string_view spelling) {
  std::string plain = lower_case(spelling);
  std::erase_if(plain, [](char c) { return c == ' ' || c == '\t'; });
  if (plain.find('|') != std::string::npos) return std::nullopt;
  const std::string barred = "|" + plain + "|";
  for (const auto& [unit, others] : known_units) {
    if (plain == unit.symbol || others.find(barred) != std::string_view::npos) return unit;
  }
  return std::nullopt;
}

std::optional<double> conversion_factor(std::string_view from, std::string_view to) {
  if (from == to) return 1;
  const auto source = find_unit(from);
  const auto target = find_unit(to);
  if (!source || !target || source->dimension != target->dimension) return std::nullopt;
  return source->to_si / target->to_si;
}

double parse_quantity(std::string_view text, Dimension dimension) {
  for (std::size_t digits = text.size(); digits > 0; --digits) {
    const auto number = parse_number(text.substr(0, digits));
    if (!number) continue;
    if (digits == text.size()) return *number;
    const auto unit = find_unit(text.substr(digits));
    if (unit && unit->dimension == dimension) return *number * unit->to_si;
    break;
  }
  throw InputError("'{}' is not {}", text, expectation(dimension));
}

std::vector<double> parse_quantities(std::string_view text, Dimension dimension) {
  std::vector<double> values;
  for (const auto& piece : split(text, ',')) values.push_back(parse_quantity(piece, dimension));
  return values;
}

}  // namespace rigscope
