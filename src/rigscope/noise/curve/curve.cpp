#include "rigscope/noise/curve.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/noise/curve/degrees_of_freedom.hpp"
#include "rigscope/noise/curve/phase_record.hpp"
#include "rigscope/noise/curve/strips.hpp"

namespace rigscope {
namespace {

using namespace noise;

struct EstimatorTraits {
  std::string_view key;
  std::string_view name;
  TermShape shape;
};

const EstimatorTraits& traits(Estimator estimator) {
  static constexpr auto table = std::to_array<EstimatorTraits>({
      {"oadev", "overlapping Allan deviation", {}},
      {"adev", "Allan deviation", {.overlapping = false}},
      {"mdev", "modified Allan deviation", {.modified = true}},
      {"tdev", "time deviation", {.modified = true}},
      {"hdev", "Hadamard deviation", {.means = 3, .overlapping = false}},
      {"ohdev", "overlapping Hadamard deviation", {.means = 3}},
      {"totdev", "total deviation", {.reflected = true}},
  });
  return table.at(static_cast<std::size_t>(estimator));
}

std::vector<std::size_t> averaging_lengths(std::size_t length, double rate_hz,
                                           const CurveOptions& options) {
  // τ per decade. On a denser grid, rounding to strips would merge neighbouring τ.
  constexpr double densest_for_strips = 30;
  std::vector<double> wanted;
  for (const double tau : options.taus) wanted.push_back(tau * rate_hz);
  if (wanted.empty()) {
    const double decades = std::log10(std::max(1.0, static_cast<double>(length) / 4));
    for (int i = 0; i <= decades * options.taus_per_decade; ++i) {
      const double samples = std::pow(10, i / options.taus_per_decade);
      const bool by_strips =
          samples >= shortest_strip_lag && options.taus_per_decade <= densest_for_strips;
      wanted.push_back(by_strips ? std::round(samples / strip_period) * strip_period : samples);
    }
  }
  std::vector<std::size_t> lengths;
  for (const double samples : wanted) {
    if (!(samples >= 0.5 && samples <= static_cast<double>(length))) continue;
    const auto m = static_cast<std::size_t>(std::round(samples));
    if (traits(options.estimator).shape.reach(m) <= length) lengths.push_back(m);
  }
  std::ranges::sort(lengths);
  lengths.erase(std::unique(lengths.begin(), lengths.end()), lengths.end());
  return lengths;
}

/// How the Allan variance changes over each octave 2^k to 2^(k+1), which tells the kind of noise.
/// It stops where too few terms are left to tell.
std::vector<double> octave_ratios(const PhaseRecord& record) {
  constexpr std::size_t fewest_means = 16;  // With fewer, a variance errs by over a third.
  constexpr double white_ratio = 0.5;
  std::vector<double> ratios;
  const auto length = static_cast<double>(record.length());
  double previous = record.rough_allan_variance(1).variance;
  for (std::size_t m = 2; fewest_means * m <= record.length(); m *= 2) {
    const double variance = record.rough_allan_variance(m).variance;
    double ratio = previous > 0 && variance > 0 ? variance / previous : white_ratio;
    previous = variance;
    // Violet noise has far more degrees of freedom than the rest, so chance must not suggest it.
    const double error =
        std::sqrt(2 / std::min<double>(rough_terms, length / static_cast<double>(m)));
    if (ratio < white_ratio) ratio = std::min(white_ratio, ratio * (1 + 2 * error));
    ratios.push_back(ratio);
  }
  if (ratios.empty()) ratios.push_back(white_ratio);
  return ratios;
}

void check(std::size_t count, double rate_hz, const CurveOptions& options) {
  if (!(rate_hz > 0 && std::isfinite(rate_hz))) throw InputError("the rate must be above zero");
  if (!(options.confidence > 0 && options.confidence < 1)) {
    throw InputError("the confidence must lie between 0 and 1");
  }
  if (!(options.taus_per_decade >= 1 && options.taus_per_decade <= 1000)) {
    throw InputError("the number of τ per decade must lie between 1 and 1000");
  }
  if (count >= std::numeric_limits<std::uint32_t>::max()) {
    throw InputError("a channel may have at most 4,294,967,294 samples");
  }
}

}  // namespace

std::string_view estimator_key(Estimator estimator) { return traits(estimator).key; }

std::string_view estimator_name(Estimator estimator) { return traits(estimator).name; }

Estimator estimator_from_key(std::string_view key) {
  const auto* found = std::ranges::find(all_estimators, key, estimator_key);
  if (found == all_estimators.end()) throw InputError("'{}' is not an estimator", key);
  return *found;
}

Curve stability_curve(std::span<const double> samples, double rate_hz,
                      const CurveOptions& options) {
  check(samples.size(), rate_hz, options);
  Curve curve{options.estimator};
  if (samples.size() < (options.phase ? 3 : 2)) return curve;
  const TermShape& shape = traits(options.estimator).shape;
  const PhaseRecord record(samples, options.phase);
  const std::vector<std::size_t> lengths = averaging_lengths(record.length(), rate_hz, options);
  const std::vector<TermSum> sums = record.variances(shape, lengths);
  const std::vector<double> ratios = octave_ratios(record);

  DegreesOfFreedom degrees(shape);
  const double tail = (1 - options.confidence) / 2;
  for (std::size_t i = 0; i < lengths.size(); ++i) {
    if (sums[i].stretches.empty()) continue;
    const auto m = static_cast<double>(lengths[i]);
    const double tau = m / rate_hz;
    double dev = std::sqrt(sums[i].variance) * (options.phase ? rate_hz : 1);
    if (options.estimator == Estimator::tdev) dev *= tau / std::sqrt(3.0);
    const auto octave = std::min(static_cast<std::size_t>(std::log2(m)), ratios.size() - 1);
    const double dof = degrees.of_mix(ratios[octave], lengths[i], sums[i]);
    curve.tau.push_back(tau);
    curve.dev.push_back(dev);
    curve.low.push_back(dev * std::sqrt(dof / chi_squared_quantile(1 - tail, dof)));
    curve.high.push_back(dev * std::sqrt(dof / chi_squared_quantile(tail, dof)));
    curve.dof.push_back(dof);
  }
  return curve;
}

}  // namespace rigscope
