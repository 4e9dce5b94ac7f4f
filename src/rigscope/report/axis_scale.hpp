#pragma once

#include <string>
#include <utility>
#include <vector>

#include "rigscope/report/figure.hpp"

namespace rigscope::report {

/// Maps an axis's values to pixels, and chooses its ticks.
class AxisScale {
 public:
  /// Covers `values` with a margin (a fraction of their range), unless the axis fixes its limits.
  AxisScale(const Axis& axis, const std::vector<double>& values, double margin);

  void place(double first_pixel, double last_pixel);
  /// Widens the range about its middle, so that one pixel is `units` long.
  void set_units_per_pixel(double units);
  [[nodiscard]] double units_per_pixel() const;

  /// NaN for a value that the axis cannot show.
  [[nodiscard]] double pixel(double value) const;
  /// Values and labels, about `spacing` pixels apart. Minor ticks have no label.
  [[nodiscard]] std::vector<std::pair<double, std::string>> ticks(double spacing) const;

 private:
  [[nodiscard]] double transform(double value) const;

  const Axis& axis_;
  double low_ = 0;  ///< After the logarithm, on a log axis.
  double high_ = 1;
  double first_pixel_ = 0;
  double last_pixel_ = 1;
};

}  // namespace rigscope::report
