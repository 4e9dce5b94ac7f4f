#include "rigscope/noise/imu_figures.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope {
namespace {

Estimate root(const Estimate& variance) {
  return {std::sqrt(variance.value), std::sqrt(variance.low), std::sqrt(variance.high)};
}

/// What turns the channel's own unit into those of the three figures.
struct FigureUnits {
  std::array<double, 3> factors;
  std::array<std::string, 3> names;
};

ImuFiguresInUnits in_units(const ChannelNoise& channel, const FigureUnits& units) {
  constexpr double flicker_floor = 0.664;  // √(2 ln 2 / π).
  const auto [density, bias, walk] = units.factors;
  const ImuFigures own = fitted_imu_figures(*channel.fit, channel.rate_hz);
  ImuFiguresInUnits shown{{own.noise_density.scaled(density), own.bias_instability.scaled(bias),
                           own.random_walk.scaled(walk)},
                          units.names[0],
                          units.names[1],
                          units.names[2]};
  if (!channel.highlights) return shown;
  if (const auto& read = channel.highlights->at_one_second)
    shown.at_one_second = read->scaled(density);
  if (const auto& read = channel.highlights->minimum) {
    shown.minimum = read->scaled(bias);
    shown.minimum_over_0664 = read->scaled(bias / flicker_floor);
  }
  return shown;
}

/// The split between two terms is less sure than their sum, so these bounds are wide ones.
void add_term(Estimate& sum, const Estimate& q, double factor) {
  const Estimate term = Estimate{square(q.value), square(q.low), square(q.high)}.scaled(factor);
  const double value = sum.value + term.value;
  sum = {value, std::max(0.0, value - std::hypot(sum.value - sum.low, term.value - term.low)),
         value + std::hypot(sum.high - sum.value, term.high - term.value)};
}

}  // namespace

ImuFigures imu_figures(const NoiseModel& model, double rate_hz) {
  Estimate white = model[Law::white];
  Estimate diffusion = model[Law::random_walk].scaled(2 * pi * pi);
  for (const auto& [q, tc] : model.markov) {
    if (is_quick_markov(tc.value, rate_hz))
      add_term(white, q, markov_density(tc.value, 0, rate_hz));
    if (is_slow_markov(tc.value, rate_hz)) add_term(diffusion, q, 1);
  }
  return {root(white.scaled(0.5)), root(model[Law::flicker].scaled(pi)), root(diffusion)};
}

ImuFigures fitted_imu_figures(const ModelFit& fit, double rate_hz) {
  ImuFigures figures = imu_figures(fit.model, rate_hz);
  if (fit.white_level) figures.noise_density = root(fit.white_level->scaled(0.5));
  // A random walk alone keeps its own interval, which is the more exact.
  const bool is_sum =
      !fit.model.markov.empty() && is_slow_markov(fit.model.markov.back().tc.value, rate_hz);
  if (fit.diffusion && is_sum) figures.random_walk = root(*fit.diffusion);
  if (fit.diffusion)
    figures.random_walk.high = std::max(figures.random_walk.high, std::sqrt(fit.diffusion->high));
  return figures;
}

std::optional<ImuReport> imu_report(const ChannelNoise& channel) {
  const bool is_gyro = channel.role == Role::gyro;
  if (!channel.fit || channel.status != ChannelStatus::still ||
      (!is_gyro && channel.role != Role::accelerometer))
    return std::nullopt;
  if (!channel.imu_to_si) {
    const std::string unit = channel.unit.empty() ? "unit" : channel.unit;
    return ImuReport{in_units(channel, {{1, 1, 1}, {unit + "/√Hz", unit, unit + "/s/√Hz"}})};
  }
  constexpr double root_hour = 60;
  const double si = *channel.imu_to_si;
  if (is_gyro) {
    const double per_root_hour = si / degree * root_hour;
    return ImuReport{in_units(channel, {{si, si, si}, {"rad/s/√Hz", "rad/s", "rad/s²/√Hz"}}),
                     in_units(channel, {{per_root_hour, per_root_hour * root_hour,
                                         per_root_hour * square(root_hour)},
                                        {"°/√h", "°/h", "°/h/√h"}})};
  }
  const double micro_g = si * 1e6 / standard_gravity;
  return ImuReport{
      in_units(channel, {{si, si, si}, {"m/s²/√Hz", "m/s²", "m/s³/√Hz"}}),
      in_units(channel, {{micro_g, micro_g, micro_g * root_hour}, {"µg/√Hz", "µg", "µg/√h"}})};
}

}  // namespace rigscope
