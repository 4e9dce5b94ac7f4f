#include "rigscope/noise/model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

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

/// Pairs (f, weight) whose Σ weight × S(f) is the Allan variance at m samples behind the filter.
/// With x = m π f / rate, the steps are logarithmic up to the first peak of sin⁴ x, then follow its
/// ripple, and beyond that are logarithmic again, with its mean of 3/8.
std::vector<std::pair<double, double>> allan_quadrature(const SensorFilter& filter, double m,
                                                        double rate_hz) {
  constexpr double growth = 1.1;
  constexpr double ripple_step = pi / 12;
  constexpr double last_ripple = 12 * pi;
  std::vector<std::pair<double, double>> nodes;
  double to = 0;
  while (to < m * pi / 2 * (1 - 1e-9)) {
    const double from = to;
    const bool is_smooth = from > last_ripple - 1e-9;
    to = is_smooth              ? growth * from
         : from > pi / 2 - 1e-9 ? from + ripple_step
                                : std::clamp(growth * from, 0.01, pi / 2);
    to = std::min(to, m * pi / 2);
    const double x = (from + to) / 2;
    const double frequency_hz = x * rate_hz / (m * pi);
    const double response =
        2 * (is_smooth ? 0.375 : square(square(std::sin(x)))) / square(m * std::sin(x / m));
    nodes.emplace_back(frequency_hz, response * filter.gain(frequency_hz, rate_hz) * (to - from) *
                                         rate_hz / (m * pi));
  }
  return nodes;
}

/// The Allan variance of each term, in the order of term_allan_variances().
std::vector<double> term_variances(const NoiseModel& model, double tau, double rate_hz) {
  std::vector<std::pair<double, double>> nodes;
  if (model.filter) nodes = allan_quadrature(*model.filter, samples_in(tau, rate_hz), rate_hz);
  std::vector<double> variances;
  const auto add = [&](double size, auto shape, auto density, auto allan_variance) {
    double variance = model.filter ? 0 : allan_variance(shape, tau, rate_hz);
    for (const auto& [frequency_hz, weight] : nodes)
      variance += weight * density(shape, frequency_hz, rate_hz);
    variances.push_back(size * variance);
  };
  for (const Law law : all_laws) {
    if (model[law].value > 0) add(model[law].value, law, law_density, law_allan_variance);
  }
  for (const auto& [q, tc] : model.markov)
    add(square(q.value), tc.value, markov_density, markov_allan_variance);
  for (const auto& [sd, tc] : model.phase_markov)
    add(square(sd.value), tc.value, phase_markov_density, phase_markov_allan_variance);
  for (const Tone& tone : model.periodic)
    variances.push_back(allan_variance_of(tone, tau, rate_hz));
  return variances;
}

/// Which harmonic of `base` the tone is, or 0.
int harmonic_order(const Tone& tone, const Tone& base, double rate_hz) {
  constexpr int highest_order = 16;
  constexpr int highest_aliased = 7;
  constexpr double by_chance = 0.1;  // How often an unrelated tone may fall as near to a multiple.
  for (int order = 2; order <= highest_order; ++order) {
    const double multiple = order * base.frequency.value;
    const bool is_aliased = 2 * multiple > rate_hz;
    if (is_aliased && (order > highest_aliased || tone.amplitude.value >= base.amplitude.value))
      break;
    const double spacing = is_aliased
                               ? std::min(base.frequency.value, rate_hz / 2 / highest_aliased)
                               : base.frequency.value;
    const double doubt =
        3 * std::hypot(tone.frequency.deviation(), order * base.frequency.deviation()) +
        1e-6 * multiple;
    const double widest = by_chance * spacing / 2;
    // Only a precise match can make a stronger tone the harmonic of a weaker one.
    if (doubt > widest && tone.amplitude.value >= base.amplitude.value) break;
    if (std::abs(tone.frequency.value - std::abs(std::remainder(multiple, rate_hz))) <
        std::min(doubt, widest))
      return order;
  }
  return 0;
}

}  // namespace

double SensorFilter::gain(double frequency_hz, double rate_hz) const {
  const auto warped = [&](double hertz) {
    return std::tan(pi * std::min(hertz / rate_hz, 0.49999));
  };
  const double x = square(warped(frequency_hz) / warped(cutoff.value));
  return floor + (1 - floor) / (1 + x * (shape[0] + x * (shape[1] + x * x * shape[2])));
}

std::vector<ToneFamily> tone_families(const std::vector<Tone>& tones, double rate_hz) {
  std::vector<ToneFamily> families;
  for (const Tone& tone : tones) families.push_back({tone});
  for (std::size_t base = 0; base < families.size(); ++base) {
    for (std::size_t i = 0; i < families.size();) {
      const int order =
          i == base || !families[i].harmonics.empty()
              ? 0
              : harmonic_order(families[i].fundamental, families[base].fundamental, rate_hz);
      if (order == 0) {
        ++i;
        continue;
      }
      families[base].harmonics.push_back({order, families[i].fundamental});
      families.erase(families.begin() + static_cast<std::ptrdiff_t>(i));
      if (i < base) --base;
    }
    std::ranges::sort(families[base].harmonics, {}, &ToneFamily::Harmonic::order);
  }
  return families;
}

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
  for (PhaseMarkovTerm& term : result.phase_markov) term.sd = term.sd.scaled(factor);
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

double phase_markov_density(double tc, double frequency_hz, double rate_hz) {
  return 2 / tc * markov_density(tc, frequency_hz, rate_hz) *
         square(2 * rate_hz * std::sin(pi * frequency_hz / rate_hz));
}

double model_density(const NoiseModel& model, double frequency_hz, double rate_hz) {
  double density = 0;
  for (const Law law : all_laws) {
    density += model[law].value * law_density(law, frequency_hz, rate_hz);
  }
  for (const auto& [q, tc] : model.markov) {
    density += square(q.value) * markov_density(tc.value, frequency_hz, rate_hz);
  }
  for (const auto& [sd, tc] : model.phase_markov)
    density += square(sd.value) * phase_markov_density(tc.value, frequency_hz, rate_hz);
  return model.filter ? density * model.filter->gain(frequency_hz, rate_hz) : density;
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

// A second difference of phases with the correlation ρ at one τ has the variance 6 - 8ρ + 2ρ².
double phase_markov_allan_variance(double tc, double tau, double rate_hz) {
  const double rounded = samples_in(tau, rate_hz) / rate_hz;
  const double decay = -std::expm1(-rounded / tc);
  return decay * (2 + decay) / square(rounded);
}

// sin⁴ x = (3 - 4 cos 2x + cos 4x) / 8, and a normal spread of x damps each cosine.
double allan_variance_of(const Tone& tone, double tau, double rate_hz) {
  const double m = samples_in(tau, rate_hz);
  const double angle = pi * tone.frequency.value / rate_hz;
  const double spread = square(m * pi * tone.frequency.deviation() / rate_hz);
  const double blur = (std::cos(4 * m * angle) * std::expm1(-8 * spread) -
                       4 * std::cos(2 * m * angle) * std::expm1(-2 * spread)) /
                      8;
  const double steady = tone_allan_variance(tone.frequency.value, tau, rate_hz);
  return square(tone.amplitude.value) *
         (spread > 0 ? std::max(0.0, steady + blur / square(m * std::sin(angle))) : steady);
}

std::vector<TermVariance> term_allan_variances(const NoiseModel& model, double tau,
                                               double rate_hz) {
  const std::vector<double> variances = term_variances(model, tau, rate_hz);
  std::vector<TermVariance> terms;
  const auto add = [&](std::string name) {
    terms.push_back({std::move(name), variances[terms.size()]});
  };
  for (const Law law : all_laws) {
    if (model[law].value > 0) add(law_name(law));
  }
  for (const auto& [q, tc] : model.markov) add("Markov " + format_duration(tc.value));
  for (const auto& [sd, tc] : model.phase_markov) add("phase Markov " + format_duration(tc.value));
  for (const auto& [amplitude, frequency] : model.periodic)
    add("tone " + format_quantity(frequency.value, "Hz", 4));
  return terms;
}

double model_allan_variance(const NoiseModel& model, double tau, double rate_hz) {
  const std::vector<double> variances = term_variances(model, tau, rate_hz);
  return std::reduce(variances.begin(), variances.end());
}

}  // namespace rigscope
