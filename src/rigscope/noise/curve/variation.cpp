#include "rigscope/noise/curve/variation.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::noise {
namespace {

// These are judgements, made on the quarters of long recordings of IMUs, clocks and trackers.
constexpr double unsteady_false_alarm = 0.01;  // For a channel, over all τ.
constexpr double dof_doubt = 1.15;     // The degrees of freedom may be too many by this factor.
constexpr double chance_margin = 1.5;  // Times the variance that chance gives: what is not excess.
constexpr double least_variation = 0.015;  // Slower changes than the recording can show.
constexpr double blind_dof = 200;  // With fewer, the parts hide changes as large as chance itself.
constexpr double neighbour_share =
    0.5;  // Of an octave's excess: a tone's reaches the next one too.

/// The variances of the parts taken `joined` at a time, where they have most of their terms.
std::vector<double> joined_variances(const std::vector<TermSum>& parts, std::size_t joined,
                                     double& least_share) {
  std::vector<double> counts(parts.size() / joined);
  std::vector<double> sums = counts;
  double total = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const auto count = static_cast<double>(parts[i].count());
    counts[i / joined] += count;
    sums[i / joined] += count * parts[i].variance;
    total += count;
  }
  std::vector<double> variances;
  least_share = 1;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (2 * counts[k] <= std::ranges::max(counts)) continue;
    variances.push_back(sums[k] / counts[k]);
    least_share = std::min(least_share, counts[k] / total);
  }
  return variances;
}

/// Neighbouring parts differ by chance alone, since the level hardly changes between them.
double borne_out_share(const std::vector<TermSum>& parts, double dof) {
  constexpr double fewest_dof = 8;  // Of a part.
  constexpr double clear_excess =
      1.8;  // Of the variance: the median gives this by chance once in 200.
  double share = 0;
  std::vector<double> logarithms = joined_variances(parts, 1, share);
  if (2 * logarithms.size() < parts.size() || dof * share < fewest_dof) return missing_value;
  for (double& x : logarithms) x = x > 0 ? std::log(x) : missing_value;
  const double excess =
      square(robust_sd(differences(std::move(logarithms)))) / 2 / (2 / (dof * share - 1));
  return excess > clear_excess ? 1 / excess : 1;
}

}  // namespace

PartScatter part_scatter(const std::vector<TermSum>& parts, double dof, double assumed_share) {
  constexpr double fewest_to_test =
      8;  // Degrees of freedom of a part, for the cube root to be normal.
  constexpr double fewest_to_measure = 2;
  PartScatter scatter{.dof_share = borne_out_share(parts, dof)};
  if (std::isnan(scatter.dof_share)) scatter.dof_share = assumed_share;
  scatter.dof = dof *= scatter.dof_share;
  // Bursts show in sixteenths, and slow changes in quarters and halves.
  for (const std::size_t count : {16, 4, 2}) {
    double share = 0;
    const std::vector<double> variances = joined_variances(parts, parts.size() / count, share);
    const Moments spread = moments(variances);
    const double part_dof = dof * share;
    if (spread.count < 2 || !(spread.mean > 0) || part_dof < fewest_to_measure) continue;
    const double chance = 2 / part_dof;
    if (part_dof > fewest_to_test) {  // Wilson and Hilferty.
      const Moments roots = moments(values_of(variances, [](double x) { return std::cbrt(x); }));
      const auto freedom = static_cast<double>(spread.count - 1);
      scatter.p_value = std::min(
          scatter.p_value,
          3 * chi_squared_tail(freedom * square(3 * roots.sd / roots.mean) / (dof_doubt * chance),
                               freedom));
    }
    // What quarters differ by does not average out: the next recording is as different. Two halves
    // say too little about its size.
    const double weight = count == 2 ? 0 : 4 / static_cast<double>(count);
    scatter.excess = std::max(
        scatter.excess, weight * (square(spread.sd / spread.mean) - chance_margin * chance) / 4);
  }
  return scatter;
}

std::vector<double> variation_by_octave(const std::vector<PartScatter>& octaves) {
  const auto is_clear = [&](const PartScatter& octave) {
    return octave.p_value * static_cast<double>(octaves.size()) < unsteady_false_alarm;
  };
  if (std::ranges::none_of(octaves, is_clear)) return {};
  std::vector<double> squares = values_of(octaves, &PartScatter::excess);
  for (std::size_t k = 1; k < octaves.size(); ++k) {
    squares[k] = std::max(squares[k], neighbour_share * octaves[k - 1].excess);
    squares[k - 1] = std::max(squares[k - 1], square(neighbour_share) * octaves[k].excess);
  }
  return squares;
}

bool is_unsteady(const Curve& curve) { return !curve.variation.empty() && curve.variation[0] > 0; }

void assume_unsteady(Curve& curve) {
  for (std::size_t i = 0; i < curve.variation.size(); ++i) {
    const double hidden = 1 / (curve.dof[i] * (1 + curve.dof[i] / blind_dof));
    curve.variation[i] =
        std::max(curve.variation[i], std::sqrt(square(least_variation) + hidden / 2));
  }
  set_band(curve);
}

void set_band(Curve& curve) {
  const double tail = (1 - curve.confidence) / 2;
  curve.low = curve.high = curve.dev;
  for (std::size_t i = 0; i < curve.dev.size(); ++i) {
    const double dof = std::max(1.0, effective_dof(curve.dof[i], curve.variation[i]));
    curve.low[i] *= std::sqrt(dof / chi_squared_quantile(1 - tail, dof));
    curve.high[i] *= std::sqrt(dof / chi_squared_quantile(tail, dof));
  }
}

}  // namespace rigscope::noise
