#include "rigscope/fusion/files/still_noise.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/inertial/series.hpp"
#include "rigscope/noise/files/noise_file.hpp"

namespace rigscope {
namespace {

using Channels = std::vector<const ChannelNoise*>;

/// By name; or else the only three with one of these roles; or else, if the result has just as
/// many channels as the recording, by their place.
Channels find_channels(const NoiseResult& result, const std::string& path,
                       const std::vector<std::string>& names, std::size_t first,
                       std::initializer_list<Role> roles) {
  const std::vector<std::string> wanted(names.begin() + first, names.begin() + first + 3);
  Channels found;
  for (const std::string& name : wanted) {
    const auto channel = std::ranges::find(result.channels, name, &ChannelNoise::name);
    if (channel != result.channels.end()) found.push_back(&*channel);
  }
  if (found.size() != 3) {
    found.clear();
    for (const ChannelNoise& channel : result.channels) {
      if (std::ranges::count(roles, channel.role) > 0) found.push_back(&channel);
    }
  }
  if (found.size() != 3 && result.channels.size() == names.size()) {
    found = {&result.channels[first], &result.channels[first + 1], &result.channels[first + 2]};
  }
  if (found.size() != 3) {
    throw InputError("{}: it lacks the channels {}; run `rigscope noise` on just those", path,
                     list_some(wanted));
  }
  for (const ChannelNoise* channel : found) {
    if (channel->fit && !result.phase) continue;
    throw InputError(
        "{}: the channel {} has no noise model; run `rigscope noise` on a recording at rest, "
        "without --no-fit or --phase",
        path, channel->name);
  }
  return found;
}

/// Sets `in_si` to whether the channel's unit is known, and returns its factor to SI, or else 1.
double to_si(const ChannelNoise& channel, const std::string& path, Dimension dimension,
             bool& in_si) {
  const std::optional<Unit> unit = find_unit(channel.unit);
  in_si = unit && unit->dimension != Dimension::none;
  if (in_si && unit->dimension != dimension) {
    throw InputError("{}: the channel {} is in {}, which is not this sensor's unit", path,
                     channel.name, channel.unit);
  }
  return in_si ? unit->to_si : 1;
}

/// The white noise and the random walk that have the channels' Allan variance over the time
/// between fixes, and over the time in which a filter learns a bias.
std::pair<double, double> white_and_walk(const Channels& channels) {
  constexpr double short_tau = 0.2;  // s
  constexpr double long_tau = 30;    // s
  double white = 0;
  double walk = 0;
  for (const ChannelNoise* channel : channels) {
    const NoiseModel& model = channel->fit->model;
    const double tau = std::max(1.0, std::round(short_tau * channel->rate_hz)) / channel->rate_hz;
    const double density = model_allan_variance(model, tau, channel->rate_hz) * tau;
    const double slow =
        model_allan_variance(model, long_tau, channel->rate_hz) - density / long_tau;
    white += density / 3;
    walk += std::max(slow, 0.0) / long_tau;  // A random walk's Allan variance is q² τ / 3.
  }
  return {std::sqrt(white), std::sqrt(walk)};
}

struct SplitNoise {
  double white = 0;  ///< Variances.
  double correlated = 0;
  double log_time = 0;  ///< Summed with the variances as weights.
};

SplitNoise split_noise(const ChannelNoise& channel, double interval) {
  const NoiseModel& model = channel.fit->model;
  SplitNoise split;
  const auto add = [&](double variance, double correlation_time) {
    const bool fades = correlation_time < interval / 2;
    (fades ? split.white : split.correlated) += variance;
    if (!fades) split.log_time += variance * std::log(correlation_time);
  };
  for (const Law law : {Law::white, Law::blue, Law::violet}) {
    split.white += model[law].value * law_allan_variance(law, 1 / channel.rate_hz, channel.rate_hz);
  }
  for (const Tone& tone : model.periodic) split.white += square(tone.amplitude.value) / 2;
  for (const MarkovTerm& term : model.markov) {
    add(square(term.q.value) * term.tc.value / 2, term.tc.value);
  }
  // Flicker and random walk have no variance of their own; these are theirs over a minute.
  constexpr double minute = 60;
  add(model[Law::flicker].value * std::log(1 + minute * channel.rate_hz),
      std::sqrt(minute * interval));
  add(model[Law::random_walk].value * square(pi) * minute, minute);
  return split;
}

}  // namespace

void read_imu_noise(const std::string& path, const std::vector<std::string>& channels,
                    const std::optional<ImuCalibration>& calibration, StillNoise& still) {
  const NoiseResult result = read_noise_result(path);
  for (const bool gyro : {true, false}) {
    const Channels found = find_channels(result, path, channels, gyro ? 0 : 3,
                                         {gyro ? Role::gyro : Role::accelerometer});
    bool& in_si = gyro ? still.gyro_in_si : still.accel_in_si;
    double factor =
        to_si(*found[0], path, gyro ? Dimension::angular_rate : Dimension::acceleration, in_si);
    if (calibration && !in_si) {
      factor = (gyro ? calibration->gyro : calibration->accel).scale(0).value;
    }
    const auto [white, walk] = white_and_walk(found);
    still.noise.sd[gyro ? NoiseTerm::gyro : NoiseTerm::accel] = white * factor;
    still.noise.sd[gyro ? NoiseTerm::gyro_walk : NoiseTerm::accel_walk] = walk * factor;
  }
}

void read_optical_noise(const std::string& path, const OpticalRecording& optical,
                        StillNoise& still) {
  const NoiseResult result = read_noise_result(path);
  const Channels found =
      find_channels(result, path, optical.channels, 0, {Role::position, Role::marker});
  const double interval = inertial::median_step(optical.track.fixes);
  constexpr std::array terms{NoiseTerm::position_x, NoiseTerm::position_y, NoiseTerm::position_z};
  for (int axis = 0; axis < 3; ++axis) {
    const double factor = to_si(*found[axis], path, Dimension::length, still.optical_in_si);
    const SplitNoise split = split_noise(*found[axis], interval);
    still.noise.sd[terms[axis]] = std::sqrt(split.white) * factor;
    still.noise.correlated_sd[axis] = std::sqrt(split.correlated) * factor;
    if (split.correlated > 0) {
      still.noise.correlation_time[axis] = std::exp(split.log_time / split.correlated);
    }
  }
}

}  // namespace rigscope
