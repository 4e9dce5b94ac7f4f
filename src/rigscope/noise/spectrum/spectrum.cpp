#include "rigscope/noise/spectrum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/noise/spectrum/level.hpp"
#include "rigscope/noise/spectrum/lines.hpp"
#include "rigscope/noise/spectrum/welch.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t slow_level_size = 160;  // The eigenvectors cost the cube of this.
constexpr std::size_t most_tones = 12;        // Each costs a pass over the samples.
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
  std::vector<SpectralBin> ordinates;
  for (std::size_t k = first; k < last; ++k) {
    const double cycles = static_cast<double>(k) / length;
    const double scale = 1 / (gain(cycles) * level.rate_hz);
    ordinates.push_back({cycles * level.rate_hz, estimate.density[k] * scale - level.gap_density,
                         estimate.leakage[k] * scale + level.gap_density,
                         estimate.dof_per_ordinate});
  }

  // The search looks a little past the band, where a tone's skirt may come from.
  const LineSearch search = find_lines(estimate, first * 3 / 4,
                                       std::min(last * 5 / 4, segment / 2 + 1), tone_false_alarm);
  std::size_t measured = 0;
  for (const Line& line : search.lines) {
    for (std::size_t k = std::max(line.first, first); k <= line.last && k < last; ++k) {
      ordinates[k - first].has_tone = true;
    }
    if (line.peak + 1 < first || line.peak > last || measured++ >= most_tones) continue;
    const Tone tone = measure_line(line, estimate, whitened.samples);
    const Estimate frequency = tone.frequency.scaled(level.rate_hz);
    const bool known = std::ranges::any_of(spectrum.tones, [&](const Tone& other) {
      return std::abs(other.frequency.value - frequency.value) <
             2 * level.rate_hz / length + (other.frequency.high - other.frequency.low);
    });
    if (known) continue;
    spectrum.tones.push_back(
        {tone.amplitude.scaled(1 / std::sqrt(gain(tone.frequency.value))), frequency});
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
  std::vector<double> storage;
  double top = 0.5;
  while (level.samples.size() > slow_level_size) {
    const std::size_t factor =
        std::min(decimation, (level.samples.size() + slow_level_size - 1) / slow_level_size);
    add_welch_band(level, alias_free / static_cast<double>(factor), top, spectrum);
    std::vector<double> next;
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
