#include "rigscope/noise/spectrum/lines.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/samples/passes.hpp"
#include "rigscope/noise/spectrum/fourier.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t main_lobe = 2;  // Ordinates on each side of a peak that a tone fills.

// Judgements: a wider line costs the fit its bands, and a narrower one leaves it biased.
constexpr double harmless_skirt = 0.2;  // In standard deviations of an ordinate.
constexpr double raised_ordinate = 2;   // In the same.
constexpr double core_edge = 0.01;      // Of the peak: where the sum of its power ends.
constexpr double parting_valley = 0.2;  // Of the weaker peak: a lower dip makes them two lines.
constexpr double steady_share = 0.97;   // Of its amplitude, what a steady tone shows coherently.
constexpr double sure_sigmas = 3;

/// Ordinates to each side: enough for a steady median, but few enough to follow a slope.
std::size_t background_reach(std::size_t k) { return std::clamp<std::size_t>(k * 2 / 3, 8, 48); }

/// The median of density + leakage around ordinate k, as an estimate of its mean. The spectrum is
/// symmetric about half the rate.
double local_level(const Welch& spectrum, std::size_t k) {
  const std::size_t top = spectrum.density.size() - 1;
  std::vector<double> neighbours;
  for (std::size_t offset = main_lobe + 1; offset <= background_reach(k); ++offset) {
    for (const std::size_t j : {k - offset, k + offset > top ? 2 * top - k - offset : k + offset}) {
      neighbours.push_back(spectrum.density[j] + spectrum.leakage[j]);
    }
  }
  const double dof = std::max(2.0, lone_ordinate_gain * spectrum.dof_per_ordinate);
  return median(std::move(neighbours)) / std::pow(1 - 2 / (9 * dof), 3);  // Wilson and Hilferty.
}

/// The share of a peak's density that the sine window spreads `distance` ordinates away, at most.
double skirt(double distance) {
  return distance < 1.5 ? 1 : 2 / square(4 * square(distance - 0.5) - 1);
}

/// Widens the line over its skirt, and over whatever else stays high beside it.
void widen(Line& line, const Welch& spectrum, double level, double scatter) {
  const double excess = spectrum.density[line.peak] - line.background;
  const std::size_t most = std::max<std::size_t>(main_lobe, line.peak / 2);
  const auto is_raised = [&](std::size_t k, std::size_t distance) {
    return distance <= main_lobe ||
           excess * skirt(static_cast<double>(distance)) > harmless_skirt * scatter * level ||
           (distance <= background_reach(line.peak) &&
            spectrum.density[k] - line.background > raised_ordinate * scatter * level);
  };
  line.first = line.last = line.peak;
  while (line.peak - line.first < most && is_raised(line.first - 1, line.peak - line.first + 1)) {
    --line.first;
  }
  while (line.last - line.peak < most && line.last + 1 < spectrum.density.size() &&
         is_raised(line.last + 1, line.last - line.peak + 1)) {
    ++line.last;
  }
}

/// The power in the line's core and where it lies, for a tone that wanders.
Tone measure_by_power(const Line& line, const Welch& spectrum) {
  const auto length = static_cast<double>(spectrum.segment);
  const double level = line.background + spectrum.leakage[line.peak];
  const double peak = spectrum.density[line.peak] - line.background;
  double power = 0;
  double first_moment = 0;
  double second_moment = 0;
  double width = 0;
  for (const int direction : {-1, 1}) {
    for (std::size_t k = line.peak + (direction > 0 ? 1 : 0); k >= line.first && k <= line.last;
         k += direction) {
      const double offset = static_cast<double>(k) - static_cast<double>(line.peak);
      const double excess = spectrum.density[k] - line.background;
      if (std::abs(offset) > main_lobe && excess < core_edge * peak) break;
      power += excess / length;
      first_moment += excess / length * offset;
      second_moment += excess / length * square(offset);
      ++width;
    }
  }
  power = std::max(power, peak / length);
  const double centre = first_moment / power;
  // The window alone spreads a steady tone by half an ordinate.
  const double spread = std::sqrt(std::max(second_moment / power - square(centre) - 0.25, 0.01));
  const double power_error =
      std::sqrt(level * (2 * power + level * width / length) / spectrum.present);
  const auto amplitude = [&](double deviations) {
    return std::sqrt(2 * std::max(power + deviations * power_error, power / 100));
  };
  return {{amplitude(0), amplitude(-z95), amplitude(z95)},
          Estimate::from_deviation((static_cast<double>(line.peak) + centre) / length,
                                   spread / length)};
}

/// The samples times exp(-2πi cycles t), summed in blocks.
std::vector<CarrierSum> demodulate(std::span<const float> samples, double cycles,
                                   std::size_t block) {
  std::vector<double> real;
  std::vector<double> imaginary;
  for (std::size_t i = 0; i < block; ++i) {
    const Complex turn = std::polar(1.0, -2 * pi * cycles * static_cast<double>(i));
    real.push_back(turn.real());
    imaginary.push_back(turn.imag());
  }
  std::vector<CarrierSum> sums;
  for (std::size_t start = 0; start < samples.size(); start += block) {
    sums.push_back(carrier_sum(samples.subspan(start, std::min(block, samples.size() - start)),
                               real.data(), imaginary.data()));
    sums.back().sum *= std::polar(1.0, -2 * pi * cycles * static_cast<double>(start));
  }
  return sums;
}

double coherent_sum(const std::vector<Complex>& sums, double cycles_per_block) {
  const Complex turn = std::polar(1.0, 2 * pi * cycles_per_block);
  Complex total = 0;
  for (const Complex& sum : sums) total = total * turn + sum;  // Horner; only the phase differs.
  return std::abs(total);
}

/// The frequency, in cycles per block and within ±1/8, at which the blocks add up best.
double best_offset(const std::vector<Complex>& sums) {
  // Shifted to a quarter cycle per block, the real part alone tells the frequency.
  std::vector<double> shifted(std::bit_ceil(4 * sums.size()));
  for (std::size_t i = 0; i < sums.size(); ++i) {
    shifted[i] = (sums[i] * std::polar(1.0, pi / 2 * static_cast<double>(i % 4))).real();
  }
  const std::vector<double> power = periodogram(shifted);
  const auto band = std::span(power).subspan(shifted.size() / 8, shifted.size() / 4 + 1);
  const auto peak = std::ranges::max_element(band);
  double step = 1 / static_cast<double>(shifted.size());
  double offset = static_cast<double>(peak - band.begin()) * step - 0.125;
  for (int pass = 0; pass < 4; ++pass, step /= 4) {  // Parabolas through ever closer points.
    const double below = coherent_sum(sums, offset - step);
    const double above = coherent_sum(sums, offset + step);
    const double curvature = 2 * coherent_sum(sums, offset) - below - above;
    if (curvature > 0) offset += step * std::clamp((above - below) / (2 * curvature), -2.0, 2.0);
  }
  return offset;
}

}  // namespace

LineSearch find_lines(const Welch& spectrum, std::size_t first, std::size_t last,
                      double false_alarm) {
  const std::vector<double>& density = spectrum.density;
  const double dof = std::max(2.0, lone_ordinate_gain * spectrum.dof_per_ordinate);
  const double scatter = std::sqrt(2 / dof);
  const double chance = false_alarm / static_cast<double>(last - first);
  const auto threshold = [&](std::size_t k) {
    // The median is worth about two thirds of its ordinates, and half as many near the mirror.
    const auto neighbours =
        static_cast<double>(background_reach(k) - main_lobe +
                            std::min(background_reach(k) - main_lobe, density.size() - k));
    return fisher_quantile(1 - chance, dof,
                           0.65 * neighbours * std::max(1.0, spectrum.dof_per_ordinate));
  };

  LineSearch search;
  std::vector<Line> peaks;
  std::vector<double> levels;
  // No threshold is lower than that for a known level, so most ordinates need no median.
  const double least_ratio = chi_squared_quantile(1 - chance, dof) / dof;
  for (std::size_t start = first; start < last; start += 8) {
    const auto block = std::span(density).subspan(start, std::min<std::size_t>(8, last - start));
    const double nearby = local_level(spectrum, start + block.size() / 2);
    levels.push_back(nearby);
    for (std::size_t k = start; k < start + block.size(); ++k) {
      const double seen = density[k] + spectrum.leakage[k];
      const bool is_peak =
          density[k] > density[k - 1] && density[k] >= density[std::min(k + 1, density.size() - 1)];
      if (!is_peak || seen < (1 + least_ratio) / 2 * nearby) continue;
      const double level = local_level(spectrum, k);
      if (level > 0 && seen > least_ratio * level && seen > threshold(k) * level) {
        peaks.push_back({.peak = k, .background = level - spectrum.leakage[k]});
      }
    }
  }
  const auto length = static_cast<double>(spectrum.segment);
  // A tone's power A²/2 spreads over the sine window's bandwidth of π²/8 ordinates.
  search.least_amplitude =
      std::sqrt(std::max(0.0, square(pi) / 4 * (threshold((first + last) / 2) - 1) *
                                  median(std::move(levels)) / length));

  std::ranges::sort(peaks, std::greater(), [&](const Line& line) { return density[line.peak]; });
  for (Line& line : peaks) {
    const double level = line.background + spectrum.leakage[line.peak];
    const auto explains = [&](const Line& stronger) {
      const double distance =
          std::abs(static_cast<double>(line.peak) - static_cast<double>(stronger.peak));
      const auto [low, high] = std::minmax(line.peak, stronger.peak);
      const double valley = *std::min_element(&density[low], &density[high]) - line.background;
      const double excess = density[line.peak] - line.background;
      return excess < 2 * density[stronger.peak] * skirt(distance) ||
             (line.peak >= stronger.first && line.peak <= stronger.last &&
              valley > parting_valley * excess);
    };
    if (std::ranges::any_of(search.lines, explains)) continue;
    widen(line, spectrum, level, scatter);
    search.lines.push_back(line);
  }
  return search;
}

MeasuredLine measure_line(const Line& line, const Welch& spectrum, std::span<const float> samples) {
  const Tone by_power = measure_by_power(line, spectrum);
  const std::size_t block = spectrum.segment / 8;  // ±1/8 cycle per block is ±1 ordinate.
  const std::vector<CarrierSum> blocks = demodulate(samples, by_power.frequency.value, block);
  const std::vector<Complex> sums = values_of(blocks, &CarrierSum::sum);
  const double offset = best_offset(sums);

  double count = 0;
  double time_sum = 0;
  double time_squares = 0;
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    count += blocks[k].count;
    time_sum += blocks[k].count * static_cast<double>(k * block);
    time_squares += blocks[k].count * square(static_cast<double>(k * block));
  }
  const double block_loss = offset == 0 ? 1 : std::sin(pi * offset) / (pi * offset);
  const double amplitude = 2 * coherent_sum(sums, offset) / count / block_loss;
  // Cramér-Rao bounds. The leakage was scaled for all samples, the count is of present ones.
  const double noise = (line.background + spectrum.leakage[line.peak]) * 2 * spectrum.present /
                       (spectrum.dof_per_ordinate * static_cast<double>(spectrum.segment));
  const double amplitude_error = std::sqrt(noise / count);
  const double time_spread = std::sqrt(time_squares / count - square(time_sum / count));
  const double cycles = by_power.frequency.value + offset / static_cast<double>(block);

  const bool wanders = amplitude < steady_share * by_power.amplitude.value -
                                       sure_sigmas * by_power.amplitude.deviation();
  if (wanders || amplitude < sure_sigmas * amplitude_error) return {by_power};
  return {{Estimate::from_deviation(amplitude, amplitude_error),
           Estimate::from_deviation(cycles, amplitude_error / (2 * pi * amplitude * time_spread))},
          true};
}

std::vector<Tone> strongest(std::vector<Tone> tones, std::size_t count) {
  std::ranges::sort(tones, {}, [](const Tone& tone) { return -tone.amplitude.value; });
  tones.resize(std::min(tones.size(), count));
  std::ranges::sort(tones, {}, [](const Tone& tone) { return tone.frequency.value; });
  return tones;
}

}  // namespace rigscope::noise
