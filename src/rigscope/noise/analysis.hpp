#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/noise/curve.hpp"
#include "rigscope/noise/events.hpp"
#include "rigscope/noise/fit.hpp"
#include "rigscope/noise/gaussian.hpp"
#include "rigscope/noise/spectrum.hpp"
#include "rigscope/recording/recording.hpp"

namespace rigscope {

enum class NoiseSolver { whittle, anneal_ants };

struct NoiseOptions {
  /// Names or patterns. Empty takes every channel, and the rotation of every quaternion.
  std::vector<std::string> channels;
  /// Pairs of markers. Each adds a channel "M1-M2" and a Gaussian model.
  std::vector<std::vector<std::string>> distances;
  /// Three or more markers on one body. Each adds its rotation and all its distances.
  std::vector<std::vector<std::string>> rigid_bodies;
  /// "CHANNELS=FACTOR UNIT", such as "g*=0.05deg/s": what one raw count is.
  std::vector<std::string> scales;
  std::optional<double> from;  ///< Seconds after the first sample.
  std::optional<double> to;

  /// By default outliers, found by cautious_hampel_options(), become missing samples.
  bool clean = true;
  /// Asks for the textbook Hampel filter instead, which replaces outliers by the local median.
  std::optional<double> hampel_sigmas;
  /// Seconds on each side. Unset: 1 s, but 50 to 2,000 samples.
  std::optional<double> hampel_half_window;

  CurveOptions curve;  ///< Its confidence is of `ChannelNoise::curve` alone.
  bool fit = true;
  NoiseSolver solver = NoiseSolver::whittle;
  FitOptions terms;
  double average = 1;  ///< The averaging time, in s, whose standard error is reported.
  std::uint64_t seed = 1;
  Progress progress;
  /// Takes the least-squares line out of each channel first, and reports its slope.
  bool remove_drift = false;
};

enum class ChannelStatus {
  still,
  moving,    ///< Its results describe the motion, not the noise.
  constant,  ///< It has no curve or model; nor have the next two.
  empty,
  too_short,
};
/// "still", "moving", "constant", "empty" or "too_short".
[[nodiscard]] std::string_view status_key(ChannelStatus status);

/// A range of averaging times in which one term gives most of the Allan variance.
struct Regime {
  double from = 0;  ///< s.
  double to = 0;
  std::string term;
};

/// The Allan curve in the terms that a technician asks for.
struct Highlights {
  Estimate at_one_frame;
  double best_tau = 0;  ///< The averaging time with the surely lowest deviation, s.
  Estimate at_best_tau;
  bool still_falling = false;  ///< A longer recording may show a better one.
  std::vector<Regime> regimes;
  /// What datasheets read off the curve. Unset if it does not reach 1 s.
  std::optional<Estimate> at_one_second;
  /// The bottom of the valley that `best_tau` lies in; the two are all but the same.
  double minimum_tau = 0;
  std::optional<Estimate> minimum;
};

struct AverageError {
  double tau = 0;
  Estimate standard_error;
  double naive = 0;  ///< sd/√n, which holds for white noise only.
};

/// A few hundred points that draw like the cleaned signal, and some of its outliers.
struct SignalOutline {
  std::vector<double> time;
  std::vector<double> value;
  std::vector<double> outlier_value;  ///< At ChannelNoise::outlier_times.
};

struct ChannelNoise {
  std::string name;
  std::string unit;
  Role role = Role::unknown;
  std::string group;
  double rate_hz = 0;
  double start = 0;         ///< The first analysed sample's time, s.
  std::size_t samples = 0;  ///< Missing ones included.
  std::size_t missing = 0;
  double mean = missing_value;  ///< As read.
  double sd = missing_value;    ///< After cleaning.
  double step = 0;              ///< The smallest change between two samples.
  ChannelStatus status = ChannelStatus::too_short;

  std::size_t outliers = 0;
  std::vector<double> outlier_times;  ///< Of the largest 500, in order.

  Curve curve;
  /// The default curve, which the highlights, the fit's figure and comparisons use.
  Curve allan;
  Spectrum spectrum;
  std::optional<ModelFit> fit;
  std::optional<Highlights> highlights;
  std::optional<AverageError> average;
  Timeline timeline;
  SignalOutline outline;
  /// For a gyro or an accelerometer whose unit is known: what turns it into SI.
  std::optional<double> imu_to_si;
  /// Why there is no `fit`, if it did not converge. A result file has this among its warnings.
  std::string fit_failure;
  /// With `remove_drift`: the change per second that was taken out before all else but cleaning.
  std::optional<Estimate> drift;

  [[nodiscard]] double duration() const { return static_cast<double>(samples) / rate_hz; }
};

/// Whether the recording resolves the tone's band, which is then no mere error of its frequency.
[[nodiscard]] inline bool wanders(const Tone& tone, const ChannelNoise& channel) {
  return tone.frequency.deviation() * channel.duration() > 1;
}

struct NoiseResult {
  std::string source;
  bool phase = false;  ///< Curves and models are then of the rate of change, in unit/s.
  NoiseSolver solver = NoiseSolver::whittle;
  std::vector<ChannelNoise> channels;
  std::vector<GaussianPair> pairs;
  std::vector<std::string> warnings;
};

/// The whole job: cleaning, curve, spectrum, model and events of each channel.
/// Throws InputError for bad options, and UndeterminedError if no channel has noise to measure.
[[nodiscard]] NoiseResult analyse_noise(const Recording& recording,
                                        const NoiseOptions& options = {});

/// Evenly spaced samples that are not part of a Recording.
struct NoiseSamples {
  std::string name;
  std::string unit;
  std::span<const double> values;
};
/// The same, without copying the samples. Options that name channels do not apply.
[[nodiscard]] NoiseResult analyse_noise(const std::vector<NoiseSamples>& columns, double rate_hz,
                                        const NoiseOptions& options = {});

}  // namespace rigscope
