#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "rigscope/core/random.hpp"
#include "rigscope/noise/analysis.hpp"

namespace rigscope {

/// Samples with the model's values. Markov terms start in their steady state; tones at any phase.
[[nodiscard]] std::vector<double> simulate_noise(const NoiseModel& model, double rate_hz,
                                                 std::size_t count, Random& random);

/// What real recordings suffer from.
struct Faults {
  double spike_share = 0;   ///< Of the samples. Spikes are 10 to 50 times the noise at one frame.
  double gap_share = 0;     ///< Of the samples.
  double gap_length = 0.5;  ///< The mean, in s; lengths are exponentially distributed.
};
void add_spikes(std::vector<double>& samples, double share, double noise_sd, Random& random);
void add_gaps(std::vector<double>& samples, double share, double mean_length, Random& random);

struct SimulatedChannel {
  std::string name;
  std::string unit;
  Role role = Role::unknown;
  std::string group;  ///< The channels of a group share their gaps.
  double mean = 0;
  NoiseModel model;
  double drift = 0;  ///< Per second.
};

struct NoiseSimulation {
  std::vector<SimulatedChannel> channels;
  double rate_hz = 120;
  double duration = 3600;  ///< s.
  Faults faults;
  std::uint64_t seed = 1;
};

/// Throws InputError for a negative coefficient, or more than a billion samples in all.
[[nodiscard]] Recording simulate_recording(const NoiseSimulation& simulation);

/// The result's channels that have a model and share the first one's rate and length.
/// Throws InputError if there is none.
[[nodiscard]] NoiseSimulation simulation_like(const NoiseResult& result);

/// Markers M1, M2 ... 160 mm apart, in mm, with the same model on every axis.
[[nodiscard]] std::vector<SimulatedChannel> marker_channels(int count, const NoiseModel& model);
/// gx, gy, gz in rad/s and ax, ay, az in m/s², lying level.
[[nodiscard]] std::vector<SimulatedChannel> imu_channels(const NoiseModel& gyro,
                                                         const NoiseModel& accelerometer);

}  // namespace rigscope
