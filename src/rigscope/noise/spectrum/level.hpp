#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/noise/samples/scratch.hpp"
#include "rigscope/noise/spectrum.hpp"

namespace rigscope::noise {

/// The recording at one of the falling rates that the spectrum is taken from.
struct Level {
  std::span<const double> samples;  ///< NaN where missing.
  double rate_hz = 0;
  double original_rate_hz = 0;
  /// The white density that taking means over incomplete windows has added so far.
  double gap_density = 0;

  /// The power gain of all the low-pass filters so far.
  [[nodiscard]] double gain(double frequency_hz) const;
};

/// Low-pass filters and keeps every `factor`-th sample, in `storage`. The filter is four running
/// means in a row, which holds aliases below an eighth of the new rate under -67 dB.
[[nodiscard]] Level decimate(const Level& level, std::size_t factor, Scratch<double>& storage);

/// A level without its slow trend and, if it is strongly correlated, filtered by x[i] - φ x[i-1].
/// What is left has so little dynamic range that gaps and ends leak next to nothing.
struct Whitened {
  Scratch<float> samples;  ///< In units of `scale`; NaN where missing.
  double scale = 1;
  double phi = 0;
  double tail_error = 0;  ///< √(excess kurtosis / count).

  /// The power gain at a frequency in cycles per sample.
  [[nodiscard]] double gain(double cycles) const;
};

/// The trend is that of blocks of `trend_block` samples; it has no effect above 4 cycles a block.
[[nodiscard]] Whitened whiten(std::span<const double> samples, std::size_t trend_block);

/// The lowest frequencies, up to `top_hz`, from a level of at most a few hundred samples.
///
/// Each is the projection on an eigenvector of the Laplacian of the present samples' times, with
/// one degree of freedom. Those vectors separate white noise and a random walk exactly, gaps or
/// not, and need no taper. Without gaps they are the cosines of the DCT.
[[nodiscard]] std::vector<SpectralBin> slow_modes(const Level& level, double top_hz);

}  // namespace rigscope::noise
