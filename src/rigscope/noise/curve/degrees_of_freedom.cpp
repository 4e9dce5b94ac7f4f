#include "rigscope/noise/curve/degrees_of_freedom.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope::noise {
namespace {

/// Beyond this averaging length, the correlations keep their shape and only stretch.
constexpr std::size_t longest_exact = 24;

/// The weights with which one term combines the white noise that drives the law.
std::vector<double> term_weights(const TermShape& shape, Law law, std::size_t m) {
  const std::array<double, 3> coefficients{1, shape.means == 2 ? -1.0 : -2.0, 1};
  std::vector<double> weights;
  for (std::size_t k = 0; k < shape.means; ++k) weights.insert(weights.end(), m, coefficients[k]);
  if (shape.modified) weights = convolve(weights, std::vector(m, 1.0));
  if (law == Law::white) return weights;
  // Kasdin's filter (1 - B)^(α/2). The terms are differences, so its long tail hardly matters.
  const double half_alpha = (static_cast<int>(law) - 2) / 2.0;
  std::vector<double> filter(law == Law::flicker ? 8 * m + 8 : weights.size() + 1, 1.0);
  for (std::size_t k = 1; k < filter.size(); ++k) {
    filter[k] = filter[k - 1] * (static_cast<double>(k) - 1 - half_alpha) / static_cast<double>(k);
  }
  weights = convolve(weights, filter);
  weights.resize(filter.size());
  return weights;
}

}  // namespace

const std::vector<double>& DegreesOfFreedom::squared_correlations(Law law, std::size_t m) {
  std::vector<double>& squares = known_[{law, m}];
  if (!squares.empty()) return squares;
  const std::vector<double> weights = term_weights(shape_, law, m);
  const double variance = std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  for (auto from = weights.begin(); from != weights.end() && squares.size() <= 4 * m; ++from) {
    squares.push_back(
        square(std::inner_product(from, weights.end(), weights.begin(), 0.0) / variance));
  }
  return squares;
}

double DegreesOfFreedom::of_law(Law law, std::size_t m, const TermSum& sum) {
  const std::size_t exact = std::min(m, longest_exact);
  const std::vector<double>& squares = squared_correlations(law, exact);
  // An entry of the table stands for `width` lags, and entries lie `spacing` terms apart.
  const std::size_t step = shape_.overlapping ? 1 : exact;
  const double spacing =
      shape_.overlapping ? static_cast<double>(m) / static_cast<double>(exact) : 1;
  const bool isolated_lags = law == Law::violet && !shape_.modified;
  const double width = isolated_lags ? 1 : spacing;

  double pairs = 0;
  for (const std::size_t stretch : sum.stretches) {
    const auto terms = static_cast<double>(stretch);
    double own = terms;
    for (std::size_t k = step, entry = 1; k < squares.size(); k += step, ++entry) {
      const double lag = static_cast<double>(entry) * spacing;
      if (lag >= terms) break;
      own += 2 * (terms - lag) * squares[k];
    }
    pairs += std::min(own * width, terms * terms);
  }
  return std::max(1.0, square(static_cast<double>(sum.count())) / pairs);
}

double DegreesOfFreedom::of_mix(double octave_ratio, std::size_t m, const TermSum& sum) {
  constexpr std::array laws{Law::violet, Law::white, Law::flicker, Law::random_walk};
  const double ratio = std::clamp(octave_ratio, 0.25, 2.0);
  const std::size_t lower = ratio < 0.5 ? 0 : ratio < 1 ? 1 : 2;
  const double upper_share = ratio / std::ldexp(0.25, static_cast<int>(lower)) - 1;
  // Adding the two standard errors bounds that of the mix (Cauchy-Schwarz).
  return 1 / square((1 - upper_share) / std::sqrt(of_law(laws[lower], m, sum)) +
                    upper_share / std::sqrt(of_law(laws[lower + 1], m, sum)));
}

}  // namespace rigscope::noise
