#include "rigscope/noise/study/channel.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/outline.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/noise/curve_fit.hpp"
#include "rigscope/noise/study/cleaning.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t most_outlier_times = 500;
constexpr std::size_t outline_runs = 200;
constexpr std::size_t fewest_samples = 4;  // One τ reaches a quarter of the recording.

// Motion. These are judgements, set above what a poor sensor shows at rest.
constexpr double still_length = 2e-3;       // m.
constexpr double still_angle = 2 * degree;  // Or that each second.
constexpr double still_acceleration = 0.3;  // m/s².
constexpr double motion_reach = 30;     // In s and in samples; at longer τ, drift looks the same.
constexpr double clear_rise = 2;        // The factor by which a curve has clearly risen, ...
constexpr double steep_rise = 15;       // ... and by which it shows motion in any unit.
constexpr double handling_bump = 20;    // Times the usual deviation.
constexpr double handled_share = 0.15;  // Of the time.

void record_outline(const CleanedSeries& cleaned, ChannelNoise& channel) {
  const auto time = [&](std::size_t index) {
    return channel.start + static_cast<double>(index) / channel.rate_hz;
  };
  for (const std::size_t i : outline_indices(cleaned.values, outline_runs)) {
    channel.outline.time.push_back(time(i));
    channel.outline.value.push_back(cleaned.values[i]);
  }
  std::vector<Outlier> largest(std::min(cleaned.outliers.size(), most_outlier_times));
  const auto distance = [](const Outlier& outlier) {
    return std::abs(outlier.value - outlier.median);
  };
  std::ranges::partial_sort_copy(cleaned.outliers, largest, std::greater(), distance, distance);
  std::ranges::sort(largest, {}, &Outlier::index);
  for (const Outlier& outlier : largest) {
    channel.outlier_times.push_back(time(outlier.index));
    channel.outline.outlier_value.push_back(outlier.value);
  }
}

/// More than any still sensor shows, in the channel's unit; infinite if that is unknown.
double motion_threshold(const std::string& unit_name) {
  const auto unit = find_unit(unit_name);
  if (!unit) return infinity;
  switch (unit->dimension) {
    case Dimension::length:
      return still_length / unit->to_si;
    case Dimension::angle:
    case Dimension::angular_rate:
      return still_angle / unit->to_si;
    case Dimension::acceleration:
      return still_acceleration / unit->to_si;
    default:
      return infinity;
  }
}

/// No noise in the model raises the Allan deviation faster than √τ; smooth motion raises it as τ.
bool is_moving(const ChannelNoise& channel) {
  const Curve& allan = channel.allan;
  const double threshold = motion_threshold(channel.unit);
  double lowest = infinity;
  double lowest_per_root_tau = infinity;
  const double longest = motion_reach * std::max(1.0, allan.tau[0]);
  for (std::size_t i = 0; i < allan.tau.size() && allan.tau[i] <= longest; ++i) {
    const double per_root_tau = 1 / std::sqrt(allan.tau[i]);
    lowest = std::min(lowest, allan.dev[i]);
    lowest_per_root_tau = std::min(lowest_per_root_tau, allan.dev[i] * per_root_tau);
    const bool is_smooth = allan.low[i] * per_root_tau > clear_rise * lowest_per_root_tau;
    if ((is_smooth && allan.dev[i] > steep_rise * lowest) ||
        (allan.dev[i] > threshold && allan.dev[i] > clear_rise * lowest))
      return true;
  }
  // Or it is handled for much of the time, and rests in between.
  double shaken = 0;
  for (const NoiseEvent& event : channel.timeline.events) {
    if (event.kind == NoiseEvent::Kind::bump && event.size.value > handling_bump)
      shaken += event.to - event.from;
  }
  return shaken > handled_share * channel.duration();
}

std::vector<Regime> find_regimes(const NoiseModel& model, const Curve& allan, double rate_hz) {
  std::vector<Regime> regimes;
  for (const double tau : allan.tau) {
    const std::vector<TermVariance> terms = term_allan_variances(model, tau, rate_hz);
    if (terms.empty()) break;
    const std::string& name = std::ranges::max_element(terms, {}, &TermVariance::variance)->name;
    if (!regimes.empty()) regimes.back().to = tau;
    // A tone's ripple comes and goes; it keeps the one range that it had first.
    const bool is_known = name.starts_with("tone")
                              ? std::ranges::count(regimes, name, &Regime::term) > 0
                              : !regimes.empty() && regimes.back().term == name;
    if (!is_known) regimes.push_back({tau, tau, name});
  }
  return regimes;
}

Highlights find_highlights(const ChannelNoise& channel) {
  const Curve& allan = channel.allan;
  const auto at = [&](std::size_t i) {
    return Estimate{allan.dev[i], allan.low[i], allan.high[i]};
  };
  const auto best =
      static_cast<std::size_t>(std::ranges::min_element(allan.high) - allan.high.begin());
  const bool rises_after =
      std::any_of(allan.low.begin() + static_cast<std::ptrdiff_t>(best), allan.low.end(),
                  [&](double low) { return low > allan.dev[best]; });
  Highlights highlights{at(0), allan.tau[best], at(best),
                        !rises_after && allan.tau[best] > allan.tau.back() / 10};
  if (channel.fit) highlights.regimes = find_regimes(channel.fit->model, allan, channel.rate_hz);
  return highlights;
}

void fit_model(const NoiseOptions& options, double noise_sd, ChannelNoise& channel) {
  try {
    channel.fit = fit_noise_model(channel.spectrum, options.terms);
  } catch (const UndeterminedError& error) {  // Its curve and the other channels still count.
    channel.fit_failure = error.what();
  }
  if (!channel.fit) return;
  NoiseModel& model = channel.fit->model;
  if (options.solver == NoiseSolver::anneal_ants) {
    CurveFitOptions wanted = terms_like(model);
    wanted.tones = options.terms.tones.value_or(wanted.tones);
    wanted.seed = options.seed;
    model = fit_allan_curve(channel.allan, channel.rate_hz, wanted);
    channel.fit->markov_bounds.clear();
  }
  const double samples = std::max(1.0, std::round(options.average * channel.rate_hz));
  const double tau = samples / channel.rate_hz;
  if (tau > channel.duration()) return;
  channel.average = {tau, standard_error_of_mean(model, tau, channel.rate_hz, channel.duration()),
                     noise_sd / std::sqrt(samples)};
}

}  // namespace

ChannelNoise analyse_series(const Series& series, const NoiseOptions& options) {
  const CleanedSeries cleaned(series, options);
  const std::span<const double> values = cleaned.values;
  const bool unchanged = cleaned.outliers.empty() && !options.curve.phase;
  const Moments spread = unchanged ? cleaned.as_read : moments(values);
  ChannelNoise channel{.name = series.name,
                       .unit = series.unit,
                       .role = series.role,
                       .group = series.group,
                       .rate_hz = series.rate_hz,
                       .start = series.start,
                       .samples = series.stored.size(),
                       .missing = series.stored.size() - cleaned.as_read.count,
                       .mean = cleaned.as_read.mean,
                       .sd = options.curve.phase ? cleaned.as_read.sd : spread.sd,
                       .step = cleaned.step,
                       .outliers = cleaned.outliers.size(),
                       .curve = {options.curve.estimator}};
  if (channel.missing == channel.samples) channel.status = ChannelStatus::empty;
  if (spread.count < fewest_samples) return channel;
  if (spread.min == spread.max) {
    channel.status = ChannelStatus::constant;
    return channel;
  }

  // Phase is best used as it is, since a gap in it spoils fewer terms than one in its differences.
  const bool as_phase = options.curve.phase && cleaned.outliers.empty() && !series.derive;
  const auto curve = [&](CurveOptions wanted) {
    wanted.phase = as_phase;
    return stability_curve(as_phase ? series.stored : values, series.rate_hz, wanted);
  };
  channel.curve = curve(options.curve);
  const bool is_default = options.curve.estimator == Estimator::oadev && options.curve.taus.empty();
  channel.allan = is_default ? channel.curve : curve({});
  if (channel.allan.tau.empty()) return channel;

  record_outline(cleaned, channel);
  channel.timeline = find_events(values, series.rate_hz, cleaned.step, series.start);
  channel.spectrum = estimate_spectrum(values, series.rate_hz);
  channel.status = is_moving(channel) ? ChannelStatus::moving : ChannelStatus::still;
  if (options.fit) fit_model(options, spread.sd, channel);
  channel.highlights = find_highlights(channel);
  return channel;
}

}  // namespace rigscope::noise
