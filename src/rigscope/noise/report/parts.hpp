#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"
#include "rigscope/report/document.hpp"
#include "rigscope/report/figure.hpp"

namespace rigscope::noise {

// The tables, figures and findings that the reports are made of.

/// The unit of the channel's curve and model; "unit" where the file states none.
[[nodiscard]] std::string noise_unit(const ChannelNoise& channel, bool phase);
/// "gx (gyro)": the name, with the sensor if the name does not tell.
[[nodiscard]] std::string channel_title(const ChannelNoise& channel);
/// "h₀" and the like.
[[nodiscard]] std::string law_symbol(Law law);
[[nodiscard]] std::string law_unit(Law law, const std::string& unit);

[[nodiscard]] Table overview_table(const NoiseResult& result);
[[nodiscard]] Table model_table(const ChannelNoise& channel, bool phase);
[[nodiscard]] Table curve_table(const ChannelNoise& channel, bool phase);
[[nodiscard]] Table pair_table(const GaussianPair& pair);
/// Empty for a result without an IMU.
[[nodiscard]] Table imu_table(const NoiseResult& result, bool datasheet_units);

/// The same for what datasheets read off the curve, in their units where those are known.
[[nodiscard]] Table read_off_table(const NoiseResult& result);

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
/// Channels of one unit and kind of sensor, overlaid. Of more than eight, only the first few get a
/// colour.
[[nodiscard]] Figure overlay_figure(const std::vector<const ChannelNoise*>& channels, bool phase);
/// The densities of both positions, and that of the distance beside the normal ones of σ_B and σ_C.
[[nodiscard]] std::vector<Figure> pair_figures(const GaussianPair& pair);

/// "white up to 0.1 s, then Markov 0.5 s up to 20 s, then random walk".
[[nodiscard]] std::string describe_regimes(const Highlights& highlights);

/// Tones, events, outliers and misleading deviations of the still channels, in plain words.
[[nodiscard]] std::vector<std::string> noise_findings(const NoiseResult& result);

/// At most `most` of the lines, and where the rest are; nothing if there are none.
void add_short_list(const std::string& heading, std::vector<std::string> lines, Document& document,
                    std::size_t most = 20, std::string_view rest_in = "the JSON result");

}  // namespace rigscope::noise
