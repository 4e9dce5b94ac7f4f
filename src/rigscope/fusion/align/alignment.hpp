#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/fusion/align/clock_search.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"

namespace rigscope::fusion {

/// A first, rough mounting: right in its units, axes and clock, and close enough in the rest.
struct Alignment {
  Mounting mounting;
  Vector3 gyro_bias = Vector3::Zero();
  TimeSpan span;                      ///< Where it was found, on the optical clock.
  std::vector<std::string> warnings;  ///< Units, conventions and mirrored axes that were corrected.
};

/// Throws UndeterminedError if the recordings show no motion in common and no time offset is
/// given, and InputError for readings in no known unit.
[[nodiscard]] Alignment align(const ImuLog& imu, const OpticalTrack& optical,
                              const MountingOptions& options = {}, const Progress& progress = {});

/// The mounting on another clock, if one fits the recordings clearly better than its own.
[[nodiscard]] std::optional<Alignment> align_clock(const ImuLog& imu, const OpticalTrack& optical,
                                                   const Mounting& mounting);

}  // namespace rigscope::fusion
