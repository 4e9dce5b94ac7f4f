#include "rigscope/noise/spectrum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/spectrum/humps.hpp"
#include "rigscope/noise/spectrum/level.hpp"
#include "rigscope/noise/spectrum/lines.hpp"
#include "rigscope/noise/spectrum/welch.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t slow_level_size = 160;  // The eigenvectors cost the cube of this.
constexpr std::size_t most_lines = 12;        // In a level. Each costs a pass over the samples.
constexpr std::size_t most_tones = 24;        // Harmonics included.
constexpr double tone_false_alarm = 0.001;    // Per level.
constexpr std::size_t decimation = 8;         // Three octaves from one level to the next.
constexpr double alias_free = 0.125;          // Cycles per sample that decimate() leaves clean.
constexpr std::size_t first_ordinate = 16;    // From here on, the window no longer blurs a slope.
constexpr double fewest_cycles = 20;  // In the recording. Slower modes are not searched for tones.

/// Joins neighbouring ordinates into bands, as wide as they can be while the curvature of a
/// steep spectrum within one stays far below its scatter. The first goes as width² and the
/// second as (width × cycles)^-½, so the relative width goes as cycles^-⅕.
void append_bands(const std::vector<SpectralBin>& ordinates, double duration,
                  std::vector<SpectralBin>& bands) {
  for (std::size_t first = 0; first < ordinates.size();) {
    const SpectralBin& start = ordinates[first];
    const double width = std::min(0.2, 0.35 * std::pow(start.frequency * duration, -0.2));
    SpectralBin band{.has_tone = start.has_tone};
    std::size_t end = first;
    for (; end < ordinates.size() && ordinates[end].has_tone == start.has_tone &&
           ordinates[end].frequency < start.frequency * (1 + width);
         ++end) {
      band.frequency += std::log(ordinates[end].frequency);
      band.density += ordinates[end].density;
      band.leakage += ordinates[end].leakage;
      band.dof += ordinates[end].dof;
    }
    const auto count = static_cast<double>(end - first);
    bands.push_back({std::exp(band.frequency / count), band.density / count, band.leakage / count,
                     band.dof, band.has_tone});
    first = end;
  }
}

/// A tone at one level, with its frequency in cycles per sample, and the ordinates that it raises.
struct Feature {
  std::size_t first;
  std::size_t last;
  std::optional<Tone> tone;  ///< Unset if it is another level's to measure.
};

/// The level's lines and humps. `gains` are the power gains that the ordinates have been through.
std::vector<Feature> find_features(const Welch& estimate, const std::vector<Line>& lines,
                                   std::span<const float> samples, const std::vector<double>& gains,
                                   std::size_t first, std::size_t last) {
  constexpr double lone_share = 0.25;  // Of a hump's power: a line with more is a tone of its own.
  constexpr double stopband =
      0.025;  // Of the density at the bottom: below it, humps are a filter's side lobes.
  const auto length = static_cast<double>(estimate.segment);
  std::vector<double> rest;
  for (std::size_t k = 0; k < gains.size(); ++k)
    rest.push_back((estimate.density[k] + estimate.leakage[k]) / gains[k]);
  std::vector<Feature> features;
  std::vector<double>
      steady_powers;  // In the units of a hump's power; 0 for one that `rest` keeps.
  std::size_t measured = 0;
  for (const Line& line : lines) {
    Feature& feature = features.emplace_back(Feature{line.first, line.last});
    const bool is_ours = line.peak + 1 >= first && line.peak <= last;
    bool is_steady = is_ours;
    if (is_ours && measured++ < most_lines) {
      const MeasuredLine found = measure_line(line, estimate, samples);
      const double place = std::clamp(found.tone.frequency.value * length, 1.0, length / 2 - 1);
      const auto below = static_cast<std::size_t>(place);
      const double gain = std::lerp(gains[below], gains[below + 1], place - std::floor(place));
      feature.tone = {found.tone.amplitude.scaled(1 / std::sqrt(gain)), found.tone.frequency};
      is_steady = found.is_steady;
    }
    double& removed = steady_powers.emplace_back();
    for (std::size_t k = line.first; is_steady && k <= line.last; ++k) {
      const double under = (line.background + estimate.leakage[k]) / gains[line.peak];
      removed += std::exchange(rest[k], under) - under;
    }
  }

  const bool is_top = 2 * last >= estimate.segment;
  const double least_height = is_top ? stopband * median({&rest[first], &rest[2 * first]}) : 0;
  for (Hump hump : find_humps(rest, estimate.dof_per_ordinate, first * 3 / 4, last * 5 / 4)) {
    if (hump.height < least_height) continue;
    const double own = hump.power;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      if (lines[i].peak < hump.first || lines[i].peak > hump.last ||
          steady_powers[i] > lone_share * own)
        continue;
      hump.power += steady_powers[i];
      features[i].tone.reset();
    }
    features.push_back({hump.first, hump.last});
    if (hump.centre + 1 < static_cast<double>(first) || hump.centre > static_cast<double>(last) ||
        own < z95 * hump.power_error)
      continue;
    const auto amplitude = [&](double deviations) {
      return std::sqrt(2 * std::max(0.0, hump.power + deviations * hump.power_error) / length);
    };
    features.back().tone = {{amplitude(0), amplitude(-z95), amplitude(z95)},
                            Estimate::from_deviation(hump.centre / length, hump.spread / length)};
  }
  return features;
}

/// Adds the level's band from `bottom` to `top`, in cycles per sample, and its tones.
void add_welch_band(const Level& level, double bottom, double top, Spectrum& spectrum) {
  // Longer segments, where there are enough of them, show weaker tones.
  const auto shortest = static_cast<std::size_t>(std::lround(first_ordinate / bottom));
  const std::size_t segment =
      shortest *
      std::clamp<std::size_t>(std::bit_floor(level.samples.size() / (16 * shortest)), 1, 8);
  const Whitened whitened = whiten(level.samples, shortest / 4);
  const Welch estimate = welch(whitened.samples, segment);
  if (estimate.density.empty()) return;

  const auto length = static_cast<double>(segment);
  const auto first = static_cast<std::size_t>(std::lround(bottom * length));
  const auto last = static_cast<std::size_t>(std::lround(top * length));
  const auto gain = [&](double cycles) {
    return whitened.gain(cycles) * level.gain(cycles * level.rate_hz);
  };
  std::vector<double> gains;
  for (std::size_t k = 0; k <= segment / 2; ++k)
    gains.push_back(gain(static_cast<double>(std::max<std::size_t>(k, 1)) / length));
  std::vector<SpectralBin> ordinates;
  for (std::size_t k = first; k < last; ++k) {
    const double cycles = static_cast<double>(k) / length;
    const double scale = 1 / (gains[k] * level.rate_hz);
    ordinates.push_back({cycles * level.rate_hz, estimate.density[k] * scale - level.gap_density,
                         estimate.leakage[k] * scale + level.gap_density,
                         estimate.dof_per_ordinate});
  }

  // The search looks a little past the band, where a tone's skirt may come from.
  const LineSearch search = find_lines(estimate, first * 3 / 4,
                                       std::min(last * 5 / 4, segment / 2 + 1), tone_false_alarm);
  for (const auto& [from, to, tone] :
       find_features(estimate, search.lines, whitened.samples, gains, first, last)) {
    for (std::size_t k = std::max(from, first); k <= to && k < last; ++k)
      ordinates[k - first].has_tone = true;
    if (!tone) continue;
    const Estimate frequency = tone->frequency.scaled(level.rate_hz);
    const bool known = std::ranges::any_of(spectrum.tones, [&](const Tone& other) {
      return std::abs(other.frequency.value - frequency.value) <
             2 * level.rate_hz / length + (other.frequency.high - other.frequency.value);
    });
    if (!known) spectrum.tones.push_back({tone->amplitude, frequency});
  }
  append_bands(ordinates, spectrum.duration, spectrum.bins);
  if (level.rate_hz == level.original_rate_hz) {
    spectrum.tail_error = whitened.tail_error;
    spectrum.tone_limit = search.least_amplitude / std::sqrt(gain(0.25));
  }
}

}  // namespace

Spectrum estimate_spectrum(std::span<const double> samples, double rate_hz) {
  if (!(rate_hz > 0 && std::isfinite(rate_hz))) throw InputError("the rate must be above zero");
  Spectrum spectrum{rate_hz, static_cast<double>(samples.size()) / rate_hz};
  Level level{samples, rate_hz, rate_hz};
  Scratch<double> storage;
  double top = 0.5;
  while (level.samples.size() > slow_level_size) {
    const std::size_t factor =
        std::min(decimation, (level.samples.size() + slow_level_size - 1) / slow_level_size);
    add_welch_band(level, alias_free / static_cast<double>(factor), top, spectrum);
    Scratch<double> next;
    level = decimate(level, factor, next);
    storage = std::move(next);
    top = alias_free;
  }
  append_bands(slow_modes(level, top * level.rate_hz), spectrum.duration, spectrum.bins);

  std::ranges::sort(spectrum.bins, {}, &SpectralBin::frequency);
  spectrum.tones = strongest(spectrum.tones, most_tones);
  return spectrum;
}

double least_detectable_tone(const NoiseModel& model, const Spectrum& spectrum,
                             double frequency_hz) {
  const double rate_hz = spectrum.rate_hz;
  if (frequency_hz * spectrum.duration < fewest_cycles) return infinity;
  const double level =
      model_density(model, frequency_hz, rate_hz) / model_density(model, rate_hz / 4, rate_hz);
  // Each level down has eight times the resolution and an eighth of the averaging.
  return spectrum.tone_limit *
         std::sqrt(level * std::clamp(8 * std::sqrt(frequency_hz / rate_hz), 0.5, 1.0));
}

}  // namespace rigscope
