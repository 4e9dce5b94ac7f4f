#pragma once

#include "rigscope/fusion/filter/replay.hpp"

namespace rigscope {

enum class FilterKind {
  error_state,  ///< The default.
  continuous,   ///< Corrects at every IMU sample with the latest fix.
  switching,    ///< Corrects when a fix arrives.
  incremental,  ///< The "modified EKF": its states are the changes of position and velocity.
};

/// "default", "continuous", "switch" or "incremental".
[[nodiscard]] std::string_view filter_name(FilterKind kind);

/// Runs one of the filters of Parnian's thesis, chapter 4. Their state is the tracked point's
/// position and velocity, and the attitude. They measure position, and velocity from successive
/// fixes; they have no bias states, no optical orientation after the start, and no gate.
/// Throws InputError if neither the first fix, the holder nor the mounting gives the starting
/// attitude.
[[nodiscard]] FilterRun run_thesis_filter(FilterKind kind, const std::vector<ImuSample>& samples,
                                          const std::vector<Fix>& fixes, const Mounting& mounting,
                                          const FilterOptions& options = {});

}  // namespace rigscope
