#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "rigscope/core/estimate.hpp"

namespace rigscope {

/// Something that happened during a recording, and that a noise model should not be fitted to.
struct NoiseEvent {
  enum class Kind { bump, step, warm_up, drift };
  Kind kind = Kind::bump;
  double from = 0;  ///< s.
  double to = 0;
  /// A bump's deviation over the usual one; otherwise the change, in the channel's unit.
  Estimate size;
};

/// "bump", "step", "warm_up" or "drift".
[[nodiscard]] std::string_view event_key(NoiseEvent::Kind kind);

/// The Allan deviation at one τ, in successive windows.
struct DeviationOverTime {
  double tau = 0;
  std::vector<double> time;  ///< Each window's middle, s.
  std::vector<double> dev;   ///< NaN where the window is empty.
};

struct Timeline {
  std::vector<DeviationOverTime> deviations;
  std::vector<NoiseEvent> events;  ///< In order of time; only the largest, if there are many.
};

/// `step` is the data's quantisation step, or 0; `start` is the first sample's time.
[[nodiscard]] Timeline find_events(std::span<const double> samples, double rate_hz, double step = 0,
                                   double start = 0);

}  // namespace rigscope
