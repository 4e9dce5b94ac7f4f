#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/fusion/filter/thesis_filters.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"
#include "rigscope/fusion/score.hpp"

namespace rigscope {

struct FuseOptions {
  FilterKind kind = FilterKind::error_state;
  bool smooth = false;
  FilterOptions filter;
  MountingOptions fit;
  /// From an earlier run. Only a clock that no longer fits is then found again, and the filter is
  /// otherwise strictly causal; `fit` still replaces its clock and raises its noise.
  std::optional<MountingFit> mounting;
  /// Uses only this many fixes a second, to see what slower cameras would give.
  std::optional<double> fix_rate_hz;
};

struct InnovationSummary {
  std::size_t fixes = 0;
  std::size_t rejected = 0;
  std::size_t restarts = 0;
  double position_rms = 0;  ///< Of the fixes that were used.
  double angle_rms = missing_value;
  double chi_squared = 0;  ///< Mean per degree of freedom: 1 if the noise model is right.
};

struct Fusion {
  FilterKind kind = FilterKind::error_state;
  bool smoothed = false;
  bool mounting_reused = false;
  MountingFit fit;
  FilterRun run;
  InnovationSummary innovations;
  double valid_share = 0;
  double typical_position_sd = 0;  ///< Median of the predicted root mean square error.
  double typical_angle_sd = 0;
  std::optional<Score> score;  ///< For the caller to fill in, with score_run().
  std::vector<std::string> warnings;
};

/// The trajectory of a tool from its IMU and optical recordings, as recorded.
/// Throws UndeterminedError if they do not match or the filter diverges.
[[nodiscard]] Fusion fuse(const ImuLog& imu, const OpticalTrack& optical,
                          const FuseOptions& options = {}, const Progress& progress = {});

/// An earlier mounting, with the clock offset and the still noise of `options` if it has them.
[[nodiscard]] MountingFit reuse_mounting(MountingFit fit, const MountingOptions& options);

}  // namespace rigscope
