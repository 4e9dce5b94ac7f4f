#include "rigscope/noise/model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "rigscope/core/format.hpp"

namespace rigscope {
namespace {

double samples_in(double tau, double rate_hz) { return std::max(1.0, std::round(tau * rate_hz)); }

/// 1 + 1/3 + ... + 1/(2n - 1), which is the integral of sin²(nθ)/sin θ over a quarter turn.
double odd_harmonic(double n) {
  if (n > 50) {  // The asymptotic series is then good to 1e-12.
    return 0.5 * (std::log(4 * n) + std::numbers::egamma) + (1 - 7 / (40 * n * n)) / (48 * n * n);
  }
  double sum = 0;
  for (int k = 1; k <= n; ++k) sum += 1.0 / (2 * k - 1);
  return sum;
}

/// 2y - 3 + 4 exp(-y) - exp(-2y). Its first three Taylor terms cancel, so small y takes the series.
double markov_shape(double y) {
  if (y > 0.5) return 2 * y - 3 + 4 * std::exp(-y) - std::exp(-2 * y);
  double sum = 0;
  double power = y * y / 2;  // (-y)^k / k!
  for (int k = 3; k < 20; ++k) {
    power *= -y / k;
    sum += power * (4 - (1 << k));
  }
  return sum;
}

template <class Term>
const Term* nearest(const std::vector<Term>& terms, Estimate Term::*scale, double wanted) {
  const auto distance = [&](const Term& term) {
    return std::abs(std::log2((term.*scale).value / wanted));
  };
  const auto found = std::ranges::min_element(terms, {}, distance);
  return found != terms.end() && distance(*found) < 1 ? &*found : nullptr;
}

}  // namespace

const MarkovTerm* markov_near(const NoiseModel& model, double tc) {
  return nearest(model.markov, &MarkovTerm::tc, tc);
}

const Tone* tone_near(const NoiseModel& model, double frequency_hz) {
  return nearest(model.periodic, &Tone::frequency, frequency_hz);
}

NoiseModel NoiseModel::scaled(double factor) const {
  NoiseModel result = *this;
  for (Estimate& h : result.laws) h = h.scaled(factor * factor);
  for (MarkovTerm& term : result.markov) term.q = term.q.scaled(factor);
  for (Tone& tone : result.periodic) tone.amplitude = tone.amplitude.scaled(factor);
  return result;
}

std::string_view law_key(Law law) {
  constexpr std::array keys{"random_walk", "flicker", "white", "blue", "violet"};
  return keys.at(static_cast<std::size_t>(law));
}

std::string law_name(Law law) {
  std::string name(law_key(law));
  std::ranges::replace(name, '_', ' ');
  return name;
}

double law_density(Law law, double frequency_hz, double rate_hz) {
  const double warped = rate_hz / pi * std::sin(pi * frequency_hz / rate_hz);
  const std::array powers{1 / square(warped), 1 / warped, 1.0, warped, square(warped)};
  return powers.at(static_cast<std::size_t>(law));
}

double markov_density(double tc, double frequency_hz, double rate_hz) {
  const double decay = -std::expm1(-1 / (tc * rate_hz));  // 1 - φ of the AR(1) process.
  const double sine = std::sin(pi * frequency_hz / rate_hz);
  return tc * decay * (2 - decay) / rate_hz / (square(decay) + 4 * (1 - decay) * square(sine));
}

double model_density(const NoiseModel& model, double frequency_hz, double rate_hz) {
  double density = 0;
  for (const Law law : all_laws) {
    density += model[law].value * law_density(law, frequency_hz, rate_hz);
  }
  for (const auto& [q, tc] : model.markov) {
    density += square(q.value) * markov_density(tc.value, frequency_hz, rate_hz);
  }
  return density;
}

// Each is the integral of law_density(f) × 2 sin⁴(m θ) / (m sin θ)² up to rate/2; θ = π f / rate.
double law_allan_variance(Law law, double tau, double rate_hz) {
  const double m = samples_in(tau, rate_hz);
  switch (law) {
    case Law::random_walk:
      return square(pi) * (2 * m * m + 1) / (3 * m * rate_hz);
    case Law::flicker:
      return (4 - 0.25 / (m * m)) * odd_harmonic(2 * m) - (4 - 1 / (m * m)) * odd_harmonic(m);
    case Law::white:
      return rate_hz / (2 * m);
    case Law::blue:
      return 2 * square(rate_hz / (pi * m)) * (odd_harmonic(m) - odd_harmonic(2 * m) / 4);
    case Law::violet:
      return 3 * rate_hz / 8 * square(rate_hz / (pi * m));
  }
  return 0;
}

// The samples have the covariance (tc/2) exp(-x |k|) at lag k. Summed over both means, that gives
// (tc/2) (2m (sinh x - x) + markov_shape(m x)) / (2m sinh(x/2))².
double markov_allan_variance(double tc, double tau, double rate_hz) {
  const double m = samples_in(tau, rate_hz);
  const double x = 1 / (tc * rate_hz);
  if (x > 36) return tc / (2 * m);  // exp(-x) is lost to rounding: the samples are independent.
  const double sinh_excess = x < 1e-2 ? x * x * x / 6 * (1 + x * x / 20) : std::sinh(x) - x;
  return tc / 2 * (2 * m * sinh_excess + markov_shape(m * x)) / square(2 * m * std::sinh(x / 2));
}

double tone_allan_variance(double frequency_hz, double tau, double rate_hz) {
  const double m = samples_in(tau, rate_hz);
  const double angle = pi * frequency_hz / rate_hz;
  if (std::abs(std::sin(angle)) < 1e-12) return 0;  // It aliases to a constant.
  return square(square(std::sin(m * angle)) / (m * std::sin(angle)));
}

std::vector<TermVariance> term_allan_variances(const NoiseModel& model, double tau,
                                               double rate_hz) {
  std::vector<TermVariance> terms;
  for (const Law law : all_laws) {
    if (model[law].value <= 0) continue;
    terms.push_back({law_name(law), model[law].value * law_allan_variance(law, tau, rate_hz)});
  }
  for (const auto& [q, tc] : model.markov) {
    terms.push_back({"Markov " + format_duration(tc.value),
                     square(q.value) * markov_allan_variance(tc.value, tau, rate_hz)});
  }
  for (const auto& [amplitude, frequency] : model.periodic) {
    terms.push_back({"tone " + format_quantity(frequency.value, "Hz", 4),
                     square(amplitude.value) * tone_allan_variance(frequency.value, tau, rate_hz)});
  }
  return terms;
}

double model_allan_variance(const NoiseModel& model, double tau, double rate_hz) {
  double variance = 0;
  for (const TermVariance& term : term_allan_variances(model, tau, rate_hz)) {
    variance += term.variance;
  }
  return variance;
}

}  // namespace rigscope
