#include "rigscope/noise/curve.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/curve/bridges.hpp"
#include "rigscope/noise/curve/degrees_of_freedom.hpp"
#include "rigscope/noise/curve/phase_record.hpp"
#include "rigscope/noise/curve/strips.hpp"
#include "rigscope/noise/curve/variation.hpp"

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
    // Datasheets read the curve at 1 s, so the nearest point moves there.
    const auto distance = [&](double samples) { return std::abs(std::log(samples / rate_hz)); };
    if (rate_hz > 1 && rate_hz < wanted.back())
      *std::ranges::min_element(wanted.begin() + 1, wanted.end(), {}, distance) = rate_hz;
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

/// Runs `work` on each stretch of the lengths that bridge the same gaps, with those bridged.
void for_each_bridging(PhaseRecord& record, const Bridges& bridges,
                       std::span<const std::size_t> lengths,
                       const std::function<void(std::span<const std::size_t>)>& work) {
  while (!lengths.empty()) {
    const std::size_t longest = bridges.longest(lengths[0]);
    std::size_t alike = 1;
    while (alike < lengths.size() && bridges.longest(lengths[alike]) == longest) ++alike;
    if (!record.gaps().empty()) record.bridge_up_to(longest);
    work(lengths.first(alike));
    lengths = lengths.subspan(alike);
  }
}

std::vector<PartScatter> octave_scatters(PhaseRecord& record, const Bridges& bridges,
                                         const Octaves& octaves) {
  std::vector<std::size_t> lengths;
  while (lengths.size() < octaves.size()) lengths.push_back(std::size_t{1} << lengths.size());
  std::vector all_parts(lengths.size(), std::vector<TermSum>(variation_parts));
  for_each_bridging(record, bridges, lengths, [&](std::span<const std::size_t> alike) {
    parallel_for(variation_parts,
                 [&](std::size_t part) {  // Every length, while the part is cached.
                   for (const std::size_t m : alike)
                     all_parts[std::ilogb(m)][part] =
                         record.allan_variance_in_part(m, part, variation_parts);
                 });
  });
  std::vector<PartScatter> scatters;
  DegreesOfFreedom degrees({});
  for (std::size_t k = 0; k < lengths.size(); ++k) {
    const std::size_t m = lengths[k];
    const std::vector<TermSum>& parts = all_parts[k];
    TermSum whole{.stretches = {0}};
    for (const TermSum& part : parts) whole.stretches[0] += part.count();
    // Noise that is correlated in phase stays so, however long τ is.
    const bool is_carried = k > 0 && octaves.ratio(m) < violet_ratio;
    scatters.push_back(whole.count() == 0
                           ? PartScatter()
                           : part_scatter(parts, degrees.of_mix(octaves.ratio(m), m, whole),
                                          is_carried ? scatters.back().dof_share : 1));
  }
  return scatters;
}

/// Interpolates values at 1, 2, 4 ... samples; the last holds on.
double between_octaves(const std::vector<double>& values, double m, double if_none) {
  if (values.empty()) return if_none;
  const auto at = [&](double octave) {
    return values[std::min(static_cast<std::size_t>(octave), values.size() - 1)];
  };
  const double octave = std::log2(m);
  return std::lerp(at(octave), at(octave + 1), octave - std::floor(octave));
}

/// The α of the noise in these block means, from their lag-1 autocorrelation (Riley and Greenhall,
/// 2004; NIST SP 1065, 5.6). Nothing for too few.
std::optional<int> noise_exponent(std::vector<double> means) {
  constexpr std::size_t fewest_means = 30;
  for (int differenced = 0;; ++differenced, means = differences(std::move(means))) {
    const Moments spread = moments(means);
    if (spread.count + differenced < fewest_means || !(spread.sd > 0)) return std::nullopt;
    const double r = 1 - square(root_mean_square(differences(means)) / spread.sd) / 2;
    const double delta = r / std::max(1 + r, 0.1);
    if (delta < 0.25 || differenced == 1)
      return std::clamp(static_cast<int>(-std::lround(2 * delta)) - 2 * differenced, -2, 2);
  }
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
  Curve curve{.estimator = options.estimator, .confidence = options.confidence};
  if (samples.size() < (options.phase ? 3 : 2)) return curve;
  const TermShape& shape = traits(options.estimator).shape;
  std::optional<PhaseRecord> record(std::in_place, samples, options.phase, true);
  const std::vector<std::size_t> lengths = averaging_lengths(record->length(), rate_hz, options);
  const Octaves octaves(*record);
  constexpr std::size_t most_means = 512;  // Enough to tell α to ±0.1.
  std::vector<int> alphas;
  for (const std::size_t m : lengths) {  // Where there are too few means, the last that has enough.
    std::optional<int> alpha;
    for (std::size_t shorter = std::min(m, record->length() / 32); !alpha && shorter > 0;
         shorter /= 2)
      alpha = noise_exponent(record->block_means(shorter, most_means));
    alphas.push_back(alpha.value_or(0));
  }
  const Bridges bridges(*record, octaves, options.phase);
  const std::vector<PartScatter> scatters = octave_scatters(*record, bridges, octaves);
  const std::vector<double> variations = variation_by_octave(scatters);
  const std::vector<double> dof_shares = values_of(scatters, &PartScatter::dof_share);
  std::vector<TermSum> sums;
  for_each_bridging(*record, bridges, lengths, [&](std::span<const std::size_t> alike) {
    std::ranges::move(record->variances(shape, alike), std::back_inserter(sums));
  });

  std::vector<std::size_t> unreached;
  for (std::size_t i = 0; i < lengths.size() && !record->gaps().empty(); ++i) {
    if (sums[i].stretches.empty()) unreached.push_back(lengths[i]);
  }
  if (!unreached.empty()) {
    std::vector<TermSum> partial =
        record.emplace(samples, options.phase, false).variances(shape, unreached);
    auto next = partial.begin();
    for (TermSum& sum : sums) {
      if (sum.stretches.empty()) sum = std::move(*next++);
    }
  }

  DegreesOfFreedom degrees(shape);
  for (std::size_t i = 0; i < lengths.size(); ++i) {
    if (sums[i].stretches.empty()) continue;
    const auto m = static_cast<double>(lengths[i]);
    const double tau = m / rate_hz;
    double dev = std::sqrt(sums[i].variance) * (options.phase ? rate_hz : 1);
    if (options.estimator == Estimator::tdev) dev *= tau / std::sqrt(3.0);
    curve.tau.push_back(tau);
    curve.dev.push_back(dev);
    double dof = degrees.of_mix(octaves.ratio(lengths[i]), lengths[i], sums[i]) *
                 between_octaves(dof_shares, m, 1);
    // A steep stretch after a flatter one is correlated noise in phase, and regains no freedom.
    for (std::size_t k = 2; k < scatters.size() && std::ldexp(2, static_cast<int>(k)) <= m; ++k) {
      if (octaves.ratio(lengths[i]) < violet_ratio && scatters[k].dof > 0)
        dof = std::min(dof, scatters[k].dof);
    }
    curve.dof.push_back(std::max(1.0, dof));
    curve.alpha.push_back(alphas[i]);
    curve.variation.push_back(std::sqrt(between_octaves(variations, m, 0)));
  }
  variations.empty() ? set_band(curve) : assume_unsteady(curve);
  return curve;
}

}  // namespace rigscope
