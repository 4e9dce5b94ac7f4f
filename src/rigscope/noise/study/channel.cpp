#include "rigscope/noise/study/channel.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/outline.hpp"
#include "rigscope/noise/curve_fit.hpp"
#include "rigscope/noise/kernels.hpp"
#include "rigscope/noise/study/cleaning.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t most_outlier_times = 500;
constexpr std::size_t outline_runs = 200;
constexpr std::size_t fewest_samples = 4;  // One τ reaches a quarter of the recording.

void record_outline(const CleanedSeries& cleaned, ChannelNoise& channel) {
  const auto time = [&](std::size_t index) {
    return channel.start + static_cast<double>(index) / channel.rate_hz;
  };
  constexpr std::size_t dense = 256;  // Samples in a run. Only its extremes can then be seen.
  const std::size_t run = cleaned.values.size() / outline_runs + 1;
  const auto add = [&](std::size_t index, double value) {
    channel.outline.time.push_back(time(index));
    channel.outline.value.push_back(std::isfinite(value) ? value : missing_value);
  };
  if (run < dense) {
    for (const std::size_t i : outline_indices(cleaned.values, outline_runs))
      add(i, cleaned.values[i]);
  }
  for (std::size_t first = 0; run >= dense && first < cleaned.values.size(); first += run) {
    const std::size_t count = std::min(run, cleaned.values.size() - first);
    const auto [lowest, highest] = value_range(cleaned.values.subspan(first, count));
    add(first + count / 4, lowest);
    add(first + 3 * count / 4, highest);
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

/// The last word on a model is that of the curve that the user sees. Gives the standard errors by
/// which the two differ where they agree least.
double judge_by_curve(const Curve& allan, double rate_hz, ModelFit& fit) {
  constexpr double fewest_dof = 30;
  constexpr double most_misfit = 0.285;  // So that a long simulation stays within 30%.
  constexpr double harmless = 1.1;       // In deviation.
  constexpr double chance_sigmas = 4;
  FitQuality& quality = fit.quality;
  double worst = -1;
  double sigmas = 0;
  for (std::size_t i = 0; i < allan.tau.size(); ++i) {
    if (allan.dof[i] < fewest_dof || !(allan.dev[i] > 0)) continue;
    const double ratio =
        std::sqrt(model_allan_variance(fit.model, allan.tau[i], rate_hz)) / allan.dev[i];
    const double error = std::hypot(1 / std::sqrt(2 * allan.dof[i]), allan.variation[i]);
    const double misfit =
        std::max(std::abs(ratio - 1) / most_misfit,
                 std::abs(std::log(ratio)) / (std::log(harmless) + chance_sigmas * error));
    if (misfit <= worst) continue;
    worst = misfit;
    quality.worst_tau = allan.tau[i];
    quality.curve_ratio = ratio;
    sigmas = std::abs(std::log(ratio)) / error;
  }
  quality.fits = quality.fits && worst < 1;
  return sigmas;
}

/// A term that has not earned its place in the spectrum gets it if the curve clearly needs it.
std::optional<ModelFit> fit_to_curve(const ChannelNoise& channel, FitOptions wanted) {
  constexpr double clear_sigmas = 3;
  constexpr std::size_t most_added = 2;
  std::optional<ModelFit> fit = fit_noise_model(channel.spectrum, wanted);
  if (!fit || judge_by_curve(channel.allan, channel.rate_hz, *fit) < clear_sigmas ||
      fit->quality.fits)
    return fit;
  if (wanted.markov_terms || !wanted.only.empty() || channel.status != ChannelStatus::still)
    return fit;
  const std::size_t known = fit->model.markov.size() + fit->model.phase_markov.size();
  for (std::size_t count = known + 1; count <= std::min(known + most_added, max_markov_terms);
       ++count) {
    wanted.markov_terms = static_cast<int>(count);
    try {
      std::optional<ModelFit> richer = fit_noise_model(channel.spectrum, wanted);
      if (richer) judge_by_curve(channel.allan, channel.rate_hz, *richer);
      if (richer && richer->quality.fits) return richer;
    } catch (const UndeterminedError&) {
      break;
    }
  }
  return fit;
}

/// A least-squares slope errs by about 7 Allan variances at half the length T, over T²: 6 for white
/// and violet noise, 7.2 for a random walk. Taking the line out hides some of that walk.
Estimate drift_estimate(double drift, const ChannelNoise& channel) {
  const double half = channel.duration() / 2;
  double variance = square(channel.allan.dev.back()) * half / channel.allan.tau.back();
  if (channel.fit) {
    NoiseModel model = channel.fit->model;
    model[Law::random_walk].value =
        std::max(model[Law::random_walk].value, model[Law::random_walk].high / 4);
    variance = model_allan_variance(model, half, channel.rate_hz);
  }
  return Estimate::from_deviation(drift, std::sqrt(7 * variance) / channel.duration());
}

void fit_model(const NoiseOptions& options, double noise_sd, ChannelNoise& channel) {
  try {
    FitOptions wanted = options.terms;
    wanted.of_phase |= options.curve.phase;
    wanted.expects_filter |= is_imu(channel);
    channel.fit = fit_to_curve(channel, wanted);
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
    channel.fit = ModelFit{model, channel.fit->quality};
    channel.fit->quality.band_limit.reset();
    judge_by_curve(channel.allan, channel.rate_hz, *channel.fit);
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
  const Moments& spread = cleaned.cleaned;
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
  const bool as_phase = !cleaned.phase.empty();
  const auto curve = [&](CurveOptions wanted) {
    wanted.phase = as_phase;
    return stability_curve(as_phase ? cleaned.phase : values, series.rate_hz, wanted);
  };
  channel.curve = curve(options.curve);
  const bool is_default = options.curve.estimator == Estimator::oadev &&
                          options.curve.taus.empty() &&
                          options.curve.confidence == CurveOptions().confidence;
  channel.allan = is_default ? channel.curve : curve({});
  if (channel.allan.tau.empty()) return channel;

  record_outline(cleaned, channel);
  channel.timeline = find_events(values, series.rate_hz, cleaned.step, series.start);
  channel.spectrum = estimate_spectrum(values, series.rate_hz);
  channel.status = is_moving(channel) ? ChannelStatus::moving : ChannelStatus::still;
  if (options.fit) fit_model(options, spread.sd, channel);
  if (options.remove_drift) channel.drift = drift_estimate(cleaned.drift, channel);
  return channel;
}

}  // namespace rigscope::noise
