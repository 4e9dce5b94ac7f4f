#pragma once

#include <vector>

#include "rigscope/fusion/filter/replay.hpp"

namespace rigscope {

/// A run against reference poses. Errors are the estimate less the reference.
struct Score {
  std::size_t samples = 0;
  /// Reference samples at the times of the run's own fixes were left out.
  bool withheld_only = false;
  double position_rms = 0;       ///< Of the distance.
  double position_variance = 0;  ///< Of the distance, as in the thesis's table 8.
  double position_max = 0;
  double angle_rms = missing_value;           ///< Missing if the reference has no orientations.
  double coverage = 0;                        ///< The share of coordinates within their 95% band.
  double valid_position_rms = missing_value;  ///< Over the samples that the run calls valid.

  struct Error {
    double time;
    Vector3 position;
    Vector3 position_sd;
  };
  std::vector<Error> errors;
};

/// `reference` follows the same point as the run, on the optical clock and in the optical frame.
/// Without a declared unit it is in metres or in the unit of the fixes, whichever fits.
/// Throws InputError if it has no sample within the run's time.
[[nodiscard]] Score score_run(const FilterRun& run, const OpticalTrack& reference,
                              const Mounting& mounting);

}  // namespace rigscope
