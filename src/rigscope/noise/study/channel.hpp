#pragma once

#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// Everything that one series tells by itself, but for what finish_channels() adds.
[[nodiscard]] ChannelNoise analyse_series(const Series& series, const NoiseOptions& options);

[[nodiscard]] inline bool is_imu(const ChannelNoise& channel) {
  return channel.role == Role::gyro || channel.role == Role::accelerometer;
}

/// From the channel's curve and events.
[[nodiscard]] bool is_moving(const ChannelNoise& channel);
/// Marks the channels that show less of a motion which another one shows clearly.
void spread_motion(std::vector<ChannelNoise>& channels);

/// Sets each IMU channel's factor to SI, checks its unit against what a sensor at rest reads, and
/// gives warnings. `series` are the channels' sources.
[[nodiscard]] std::vector<std::string> resolve_imu_units(std::vector<ChannelNoise>& channels,
                                                         const std::vector<Series>& series);

/// Widens the intervals of every channel whose noise is not steady, then reads off the highlights.
void finish_channels(std::vector<ChannelNoise>& channels);

/// Why results should not be taken at face value. Channels with the same trouble share one line.
[[nodiscard]] std::vector<std::string> noise_warnings(const std::vector<ChannelNoise>& channels,
                                                      const NoiseOptions& options);

}  // namespace rigscope::noise
