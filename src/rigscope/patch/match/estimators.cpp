#include "rigscope/patch/match/estimators.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/distributions.hpp"

namespace rigscope::patch {

std::size_t hac_lag(std::size_t observations) {
  return static_cast<std::size_t>(4 * std::pow(static_cast<double>(observations) / 100, 2.0 / 9));
}

Homogeneity test_homogeneity(const Traces& traces) {
  constexpr double dof = 5;       // one less than the parameters
  constexpr double alpha = 0.05;  // two-sided: Westfeld and Hempel's 17 and 18
  static const double low = fisher_quantile(alpha / 2, dof, dof);
  Traces sorted = traces;
  std::ranges::sort(sorted);
  const double widest = sorted[0] / sorted[2];
  return {sorted[0] / sorted[1], widest, low, 1 / low, widest >= low};
}

}  // namespace rigscope::patch
