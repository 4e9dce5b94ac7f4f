#pragma once

#include "rigscope/noise/analysis.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

/// For the terminal: what a technician asks, channel by channel.
[[nodiscard]] Document noise_summary(const NoiseResult& result);

/// The summary with figures. Of many channels, the noisiest get all figures and the rest fewer.
[[nodiscard]] Document noise_report(const NoiseResult& result);

/// Each true coefficient beside the channel's estimate of it.
[[nodiscard]] Table truth_table(const NoiseModel& truth, const ChannelNoise& channel);

}  // namespace rigscope
