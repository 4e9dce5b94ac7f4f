#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/fusion/align/clock_search.hpp"
#include "rigscope/fusion/mounting.hpp"

namespace rigscope::fusion {

/// A first, rough mounting: right in its units, axes and clock, and close enough in the rest.
struct Alignment {
  Mounting mounting;
  Vector3 gyro_bias = Vector3::Zero();
  TimeSpan span;                      ///< Where it was found, on the optical clock.
  std::vector<std::string> warnings;  ///< Units and mirrored axes that were corrected.
};

/// Throws UndeterminedError if the recordings show no motion in common and `time_offset` is not
/// given, and InputError for readings in no known unit.
[[nodiscard]] Alignment align(const ImuLog& imu, const OpticalTrack& optical,
                              std::optional<double> time_offset = {});

}  // namespace rigscope::fusion
