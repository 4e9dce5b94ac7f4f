#include "rigscope/noise/imu_figures.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope {
namespace {

Estimate root(const Estimate& variance) {
  return {std::sqrt(variance.value), std::sqrt(variance.low), std::sqrt(variance.high)};
}

ImuFiguresInUnits in_datasheet_units(const ImuFigures& si, Role role) {
  constexpr double hour = 3600;
  constexpr double root_hour = 60;
  if (role == Role::gyro) {
    return {{si.noise_density.scaled(root_hour / degree), si.bias_instability.scaled(hour / degree),
             si.random_walk.scaled(hour * root_hour / degree)},
            "°/√h",
            "°/h",
            "°/h/√h"};
  }
  constexpr double micro_g = 1e6 / standard_gravity;
  return {{si.noise_density.scaled(micro_g), si.bias_instability.scaled(micro_g),
           si.random_walk.scaled(micro_g * root_hour)},
          "µg/√Hz",
          "µg",
          "µg/√h"};
}

}  // namespace

ImuFigures imu_figures(const NoiseModel& model, double rate_hz) {
  constexpr double filter_samples = 3;  // A judgement: a tc up to this is the sensor's filter.
  constexpr double walk_like_tc = 30;   // s: ten times the τ at which K is read.
  Estimate white = model[Law::white];
  for (const auto& [q, tc] : model.markov) {
    if (tc.value * rate_hz > filter_samples) continue;
    // The split between the two terms is less sure than their sum, so these bounds are wide ones.
    const double plateau = square(q.value) * markov_density(tc.value, 0, rate_hz);
    const double margin = plateau * (q.high - q.low) / q.value;
    white = {white.value + plateau,
             std::max(0.0, white.value + plateau - std::hypot(white.value - white.low, margin)),
             white.value + plateau + std::hypot(white.high - white.value, margin)};
  }
  Estimate walk = root(model[Law::random_walk].scaled(2 * pi * pi));
  // Well below its tc, a Markov term is a random walk of K = q, and may be standing in for one.
  if (walk.is_absent() && !model.markov.empty() && model.markov.back().tc.value > walk_like_tc) {
    walk.high = std::max(walk.high, model.markov.back().q.value);
  }
  return {root(white.scaled(0.5)), root(model[Law::flicker].scaled(pi)), walk};
}

std::optional<ImuReport> imu_report(const ChannelNoise& channel) {
  const bool is_gyro = channel.role == Role::gyro;
  if (!channel.fit || (!is_gyro && channel.role != Role::accelerometer)) return std::nullopt;
  const ImuFigures figures =
      imu_figures(channel.fit->model.scaled(channel.imu_to_si.value_or(1)), channel.rate_hz);
  if (!channel.imu_to_si) {
    const std::string unit = channel.unit.empty() ? "unit" : channel.unit;
    return ImuReport{{figures, unit + "/√Hz", unit, unit + "/s/√Hz"}};
  }
  return ImuReport{is_gyro ? ImuFiguresInUnits{figures, "rad/s/√Hz", "rad/s", "rad/s²/√Hz"}
                           : ImuFiguresInUnits{figures, "m/s²/√Hz", "m/s²", "m/s³/√Hz"},
                   in_datasheet_units(figures, channel.role)};
}

}  // namespace rigscope
