#pragma once

#include <span>
#include <vector>

#include "rigscope/noise/model.hpp"

namespace rigscope {

/// The mean density over a narrow band. Bands are all but independent of each other.
struct SpectralBin {
  double frequency = 0;  ///< Hz.
  double density = 0;    ///< One-sided, unit²/Hz. Gaps can leave it below zero by chance.
  /// Density that gaps added and that has been subtracted. It still adds to the scatter:
  /// (density + leakage) is distributed as its expected value times χ²(dof) / dof.
  double leakage = 0;
  double dof = 0;
  bool has_tone = false;
};

struct Spectrum {
  double rate_hz = 0;
  double duration = 0;            ///< s.
  std::vector<SpectralBin> bins;  ///< By rising frequency, from 1/(2 duration) to rate/2.
  std::vector<Tone> tones;        ///< The strongest lines, by rising frequency.
  /// The weakest tone that would have been found above rate/64, at the typical noise level.
  double tone_limit = 0;
  /// The relative error of the overall level that heavier tails than normal ones add.
  double tail_error = 0;
};

/// A Welch spectrum on log-spaced bands, with its tones. NaN marks a missing sample.
///
/// Each factor of eight in frequency comes from the recording decimated by eight more, so that
/// every band uses the whole recording. See docs/methods/noise.md for the handling of gaps.
[[nodiscard]] Spectrum estimate_spectrum(std::span<const double> samples, double rate_hz);

/// Roughly the amplitude that a tone needs to be found at this frequency, under the model's noise.
[[nodiscard]] double least_detectable_tone(const NoiseModel& model, const Spectrum& spectrum,
                                           double frequency_hz);

}  // namespace rigscope
