#include "rigscope/core/distributions.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numbers>

namespace rigscope {
namespace {

namespace math = boost::math;
// Plain doubles are accurate enough, and many times quicker than Boost's default long doubles.
using Policy = math::policies::policy<math::policies::promote_double<false>,
                                      math::policies::overflow_error<math::policies::ignore_error>>;
using ChiSquared = math::chi_squared_distribution<double, Policy>;
using Fisher = math::fisher_f_distribution<double, Policy>;

}  // namespace

double normal_quantile(double p) {
  return quantile(math::normal_distribution<double, Policy>(), p);
}

double normal_tail(double x) { return 0.5 * std::erfc(x / std::numbers::sqrt2); }

double chi_squared_quantile(double p, double dof) { return quantile(ChiSquared(dof), p); }

double chi_squared_tail(double x, double dof) {
  if (x <= 0) return 1;
  return std::isinf(x) ? 0 : cdf(complement(ChiSquared(dof), x));
}

double student_quantile(double p, double dof) {
  return quantile(math::students_t_distribution<double, Policy>(dof), p);
}

double fisher_quantile(double p, double dof_numerator, double dof_denominator) {
  return quantile(Fisher(dof_numerator, dof_denominator), p);
}

double fisher_tail(double x, double dof_numerator, double dof_denominator) {
  if (x <= 0) return 1;
  return std::isinf(x) ? 0 : cdf(complement(Fisher(dof_numerator, dof_denominator), x));
}

}  // namespace rigscope
