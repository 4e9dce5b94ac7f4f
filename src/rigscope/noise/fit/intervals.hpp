#pragma once

#include "rigscope/noise/fit/selection.hpp"

namespace rigscope::noise {

/// The selected model's terms, tones aside. Each interval spans the profile-likelihood intervals
/// of that term in all of the selection's alternatives.
[[nodiscard]] NoiseModel model_with_intervals(const Whittle& likelihood,
                                              const Selection& selection);

}  // namespace rigscope::noise
