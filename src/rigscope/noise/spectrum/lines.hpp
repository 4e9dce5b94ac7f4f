#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/noise/model.hpp"
#include "rigscope/noise/spectrum/welch.hpp"

namespace rigscope::noise {

/// A peak that stands out of a Welch spectrum beyond chance.
struct Line {
  std::size_t peak = 0;
  std::size_t first = 0;  ///< The ordinates that it raises noticeably, last included.
  std::size_t last = 0;
  double background = 0;  ///< The density under it.
};

struct LineSearch {
  std::vector<Line> lines;     ///< Strongest first.
  double least_amplitude = 0;  ///< What a line needs at the typical background.
};

/// Searches ordinates [first, last). Noise alone gives a line with probability `false_alarm`.
[[nodiscard]] LineSearch find_lines(const Welch& spectrum, std::size_t first, std::size_t last,
                                    double false_alarm);

/// The line's amplitude, and its frequency in cycles per sample. A steady tone is measured
/// coherently over all `samples`; one that wanders, by its power and spread in the spectrum.
struct MeasuredLine {
  Tone tone;
  bool is_steady = false;
};
[[nodiscard]] MeasuredLine measure_line(const Line& line, const Welch& spectrum,
                                        std::span<const float> samples);

/// At most `count` of the tones, by rising frequency.
[[nodiscard]] std::vector<Tone> strongest(std::vector<Tone> tones, std::size_t count);

}  // namespace rigscope::noise
