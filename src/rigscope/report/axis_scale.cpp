#include "rigscope/report/axis_scale.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/format.hpp"

namespace rigscope::report {
namespace {

using Ticks = std::vector<std::pair<double, std::string>>;

/// Multiples of 1, 2 or 5 times a power of ten.
Ticks round_ticks(double low, double high, double most) {
  const double rough = (high - low) / most;
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  const double ratio = rough / decade;
  const double step = decade * (ratio <= 1.1 ? 1 : ratio <= 2.3 ? 2 : ratio <= 5.5 ? 5 : 10);
  const double largest = std::max(std::abs(low), std::abs(high));
  const int digits = std::clamp(static_cast<int>(std::log10(largest / step)) + 2, 2, 15);
  const double first = std::ceil(low / step);
  Ticks ticks;
  for (int i = 0; i < 50 && (first + i) * step <= high; ++i) {
    ticks.emplace_back((first + i) * step, format_number((first + i) * step, digits));
  }
  return ticks;
}

Ticks log_ticks(double low, double high, double most) {
  const double decades = high - low;
  if (decades < 0.8) return round_ticks(std::pow(10, low), std::pow(10, high), most);
  const int stride = std::max(1, static_cast<int>(std::ceil(decades / (1.3 * most))));
  const bool label_between = 2.2 * decades <= most;
  Ticks ticks;
  for (int power = static_cast<int>(std::floor(low)); power <= high; ++power) {
    for (const int multiple : {1, 2, 5}) {
      const double position = power + std::log10(multiple);
      if (position < low || position > high || (multiple > 1 && decades > most)) continue;
      const double value = multiple * std::pow(10, power);
      const bool labelled = multiple == 1 ? power % stride == 0 : label_between;
      ticks.emplace_back(value, labelled ? format_number(value, 1) : "");
    }
  }
  return ticks;
}

}  // namespace

AxisScale::AxisScale(const Axis& axis, const std::vector<double>& values, double margin)
    : axis_(axis), low_(infinity), high_(-infinity) {
  for (const double value : values) {
    low_ = std::fmin(low_, transform(value));
    high_ = std::fmax(high_, transform(value));
  }
  const auto fixed = [&](const std::optional<double>& limit) {
    return limit ? transform(*limit) : missing_value;
  };
  const double fixed_low = fixed(axis.min);
  const double fixed_high = fixed(axis.max);
  if (!std::isnan(fixed_low)) low_ = fixed_low;
  if (!std::isnan(fixed_high)) high_ = fixed_high;
  if (!std::isfinite(low_)) low_ = std::isfinite(high_) ? high_ : 0;
  if (!(high_ - low_ > 1e-14 * std::abs(low_))) {
    const double half = axis.log || low_ == 0 ? 0.5 : 0.05 * std::abs(low_);
    high_ = low_ + half;
    low_ -= half;
  }
  const double padding = margin * (high_ - low_);
  if (std::isnan(fixed_low)) low_ -= padding;
  if (std::isnan(fixed_high)) high_ += padding;
}

void AxisScale::place(double first_pixel, double last_pixel) {
  first_pixel_ = axis_.reversed ? last_pixel : first_pixel;
  last_pixel_ = axis_.reversed ? first_pixel : last_pixel;
}

void AxisScale::set_units_per_pixel(double units) {
  const double middle = (low_ + high_) / 2;
  const double half = units * std::abs(last_pixel_ - first_pixel_) / 2;
  low_ = middle - half;
  high_ = middle + half;
}

double AxisScale::units_per_pixel() const {
  return (high_ - low_) / std::abs(last_pixel_ - first_pixel_);
}

double AxisScale::pixel(double value) const {
  // Browsers drop a path whose coordinates are enormous.
  const double fraction = std::clamp((transform(value) - low_) / (high_ - low_), -50.0, 50.0);
  return first_pixel_ + fraction * (last_pixel_ - first_pixel_);
}

Ticks AxisScale::ticks(double spacing) const {
  if (!axis_.ticks.empty()) return axis_.ticks;
  const double most = std::max(3.0, std::abs(last_pixel_ - first_pixel_) / spacing);
  return axis_.log ? log_ticks(low_, high_, most) : round_ticks(low_, high_, most);
}

double AxisScale::transform(double value) const {
  const double position = axis_.log ? std::log10(value) : value;
  return std::abs(position) < 1e300 ? position : missing_value;
}

}  // namespace rigscope::report
