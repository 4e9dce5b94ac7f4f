#include "rigscope/core/statistics.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"

namespace rigscope {

Moments moments(std::span<const double> values) {
  const auto first = std::ranges::find_if(values, [](double x) { return !std::isnan(x); });
  if (first == values.end()) return {0, missing_value, missing_value, missing_value, missing_value};
  // Sums about a sample of the data cancel no more than the spread itself.
  const double origin = *first;
  Moments result{.min = origin, .max = origin};
  double sum = 0;
  double sum_of_squares = 0;
  for (const double x : values) {
    if (std::isnan(x)) continue;
    sum += x - origin;
    sum_of_squares += square(x - origin);
    result.min = std::min(result.min, x);
    result.max = std::max(result.max, x);
    ++result.count;
  }
  const auto count = static_cast<double>(result.count);
  result.mean = origin + sum / count;
  if (count > 1) {
    result.sd = std::sqrt(std::max(0.0, sum_of_squares - sum * sum / count) / (count - 1));
  }
  return result;
}

double root_mean_square(std::span<const double> values) {
  double sum = 0;
  double count = 0;
  for (const double x : values) {
    if (std::isnan(x)) continue;
    sum += x * x;
    ++count;
  }
  return count > 0 ? std::sqrt(sum / count) : missing_value;
}

double quantile(std::vector<double> values, double p) {
  std::erase_if(values, [](double x) { return std::isnan(x); });
  if (values.empty()) return missing_value;
  const double position = p * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(position);
  std::nth_element(values.begin(), below, values.end());
  const double fraction = position - std::floor(position);
  if (fraction == 0) return *below;
  return std::lerp(*below, *std::min_element(below + 1, values.end()), fraction);
}

double median(std::vector<double> values) { return quantile(std::move(values), 0.5); }

double robust_sd(std::vector<double> values) {
  const double centre = median(values);
  for (double& x : values) x = std::abs(x - centre);
  return sd_per_mad * median(std::move(values));
}

}  // namespace rigscope
