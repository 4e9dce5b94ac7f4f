#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"
#include "rigscope/report/figure.hpp"

namespace rigscope::noise {

/// Empty log-log axes for Allan deviations in `unit`.
[[nodiscard]] Figure deviation_axes(std::string title, const std::string& unit);

/// The Allan deviation with its band and the fitted terms.
[[nodiscard]] Figure allan_figure(const ChannelNoise& channel, bool phase);
/// The curve of the chosen estimator.
[[nodiscard]] Figure estimator_figure(const ChannelNoise& channel, bool phase);
[[nodiscard]] Figure spectrum_figure(const ChannelNoise& channel, bool phase);
/// The cleaned signal with its outliers and events.
[[nodiscard]] Figure signal_figure(const ChannelNoise& channel, bool phase);
[[nodiscard]] Figure timeline_figure(const ChannelNoise& channel, bool phase);
/// Channels of one unit, overlaid. Of more than eight, only the first few get a colour.
[[nodiscard]] Figure overlay_figure(const std::vector<const ChannelNoise*>& channels, bool phase);
/// The densities of both positions, and that of the distance beside the normal ones of σ_B and σ_C.
[[nodiscard]] std::vector<Figure> pair_figures(const GaussianPair& pair);

}  // namespace rigscope::noise
