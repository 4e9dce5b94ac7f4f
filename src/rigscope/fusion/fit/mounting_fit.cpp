#include "rigscope/fusion/fit/mounting_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/align/alignment.hpp"
#include "rigscope/fusion/filter/replay.hpp"
#include "rigscope/fusion/fit/adjustment.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/inertial/series.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// More knots, or closer ones, cost time and add little.
constexpr double most_knots = 1600;
constexpr double closest_knots = 0.045;  // s
constexpr int fewest_bridged = 10;       // Knots; 30 coordinates, for 27 parameters.

/// Factory calibrations of MEMS sensors are good to a per cent or two.
constexpr double scale_sd = 0.02;

/// The least that each term can be. It keeps a noise-free simulation from making the filter rigid.
constexpr NoiseValues lowest_noise{{1e-5, 1e-6, 1e-4, 1e-6, 1e-6, 2e-6, 2e-5,  //
                                    2e-6, 2e-6, 2e-6, 0.05, 1e-7, 1e-7, 2e-5, 1e-6, 1e-7}};

/// A sensor's white noise density, from second differences in the quietest second. Motion can only
/// add to it.
double white_noise_bound(const std::vector<ImuSample>& samples, Vector3 ImuSample::*sensor,
                         const Matrix3& to_si) {
  const double step = typical_step(samples);
  constexpr double fewest = 50;   // Samples, for a variance good to about a sixth.
  constexpr double quiet = 0.05;  // The quantile of the seconds that stands for the quietest.
  const std::size_t window = inertial::samples_in(1, step, fewest);
  std::vector<double> sums((samples.size() - 2) / window);
  for (std::size_t i = 0; i < sums.size() * window; ++i) {
    const ImuSample* s = &samples[i];
    sums[i / window] += (to_si * (s[0].*sensor - 2 * s[1].*sensor + s[2].*sensor)).squaredNorm();
  }
  const double to_density = step / (18.0 * window);  // Three axes; 1² + 2² + 1².
  return sums.empty() ? 0 : std::sqrt(quantile(sums, quiet) * to_density);
}

/// The parameters that scale an axis which shows little but noise. Fitting them would shrink the
/// axis, to be rid of that noise.
std::vector<int> idle_parameters(const std::vector<ImuSample>& samples, const Mounting& mounting) {
  constexpr double mean_time = 0.1;  // s; averages noise away, and keeps a hand's movements.
  constexpr double idle_rate = 0.03, idle_force = 0.1;  // rad/s, m/s²; below deliberate movement.
  const std::size_t width = inertial::samples_in(mean_time, typical_step(samples));
  std::array<std::vector<double>, 6> means;
  for (std::size_t first = 0; first + width <= samples.size(); first += width) {
    ImuSample sum;
    for (const ImuSample& s : std::span(samples).subspan(first, width))
      sum = {0, sum.gyro + s.gyro, sum.accel + s.accel};
    sum = mounting.to_si(sum);
    for (int i = 0; i < 6; ++i) means[i].push_back((i < 3 ? sum.gyro : sum.accel)[i % 3] / width);
  }
  std::vector<int> idle;
  for (int axis = 0; axis < 3; ++axis) {
    if (moments(means[axis]).sd < idle_rate) {
      for (int row = 0; row < 3; ++row) idle.push_back(parameter_at::gyro_matrix + 3 * axis + row);
    }
    if (moments(means[3 + axis]).sd < idle_force) idle.push_back(parameter_at::accel_matrix + axis);
  }
  return idle;
}

/// A sensor's noise is the same throughout. Errors that come and go are the rig's, depend on the
/// pose, and do not average out: this is the share of the variance that quiet stretches lack.
double systematic_share(const std::vector<double>& chi_squared) {
  constexpr std::size_t window = 20, fewest_windows = 5;  // Knots: a second or two.
  // With even noise this quantile of the means is 0.77; below the limit it is no longer chance.
  constexpr double quiet = 0.1, by_chance = 0.65;
  std::vector<double> means;
  for (std::size_t first = 0; first + window <= chi_squared.size(); first += window) {
    means.push_back(moments(std::span(chi_squared).subspan(first, window)).mean / 3);
  }
  return means.size() < fewest_windows ? 0 : std::max(0.0, 1 - quantile(means, quiet) / by_chance);
}

class Fitter {
 public:
  Fitter(const ImuLog& imu, const OpticalTrack& optical, const MountingOptions& options,
         const Progress& progress)
      : imu_(imu),
        optical_(optical),
        options_(options),
        progress_(progress),
        rough_(align(imu, optical, options.time_offset)),
        mounting_(rough_.mounting),
        idle_(idle_parameters(imu.samples, mounting_)) {}

  MountingFit run() {
    start_noise();
    constexpr double spare_time = 10;  // s beyond the matched window that need no second fit.
    const bool is_long = overlap().length() > rough_.span.length() + spare_time;
    const TimeSpan span = is_long ? rough_.span : overlap();
    const double spacing = std::max(closest_knots, span.length() / most_knots);
    knots_ = seed(thin_fixes(optical_.fixes, spacing, span.first - offset_slack, span.last),
                  rough_.gyro_bias);
    StopReason stop = fit_knots();  // Of a long recording, this only seeds the next.
    if (is_long) {
      const TimeSpan whole = overlap();
      const double epoch = (whole.first + whole.last) / 2;
      mounting_.clock = {mounting_.clock.imu_time(epoch) - epoch, mounting_.clock.drift, epoch};
      knots_ = seed(fixes_across(whole), knots_[knots_.size() / 2].state.gyro_bias);
      stop = fit_knots();
    }
    MountingFit fit = summarise();
    constexpr double drift_sigmas = 3;  // A drift that is only noise would spoil a later recording.
    if (std::abs(fit.drift) < drift_sigmas * fit.uncertainty.drift) {
      drift_fixed_ = true;
      if (stop == StopReason::converged) stop = iterate(false);
      mounting_.clock.drift = 0;
      fit.uncertainty.offset = std::max(fit.uncertainty.offset, deviations()[parameter_at::offset]);
    }
    check_fit();
    require_converged(stop, "the fit of the mounting", divergence_advice);
    fit.noise_stop = noise_stop_;
    fit.mounting = mounting_;
    fit.mounting.attitude_variance = mounting_.rotation_known ? 0 : last_.attitude_variance;
    fit.mounting.noise.systematic_share = systematic_share(last_.disagreements);
    fit.mounting.start = starting_state();
    fit.undetermined = find_undetermined(fit);
    return fit;
  }

 private:
  [[nodiscard]] TimeSpan overlap() const {
    return TimeSpan{mounting_.clock.optical_time(imu_.samples.front().time - FixCursor::slack),
                    mounting_.clock.optical_time(imu_.samples.back().time)}
        .within({optical_.fixes.front().time, optical_.fixes.back().time});
  }

  /// Of a long recording: the matched window, and short stretches from its start to its end.
  [[nodiscard]] std::vector<Fix> fixes_across(const TimeSpan& whole) const {
    constexpr int stretches = 8;         // Together as long as the window, so the knots double.
    constexpr double stretch_time = 20;  // s
    const double stride = std::max((whole.length() - stretch_time) / (stretches - 1), 1.0);
    std::vector<Fix> fixes =
        thin_fixes(optical_.fixes, matching_window / most_knots, whole.first, whole.last);
    std::erase_if(fixes, [&](const Fix& fix) {
      return (fix.time < rough_.span.first || fix.time > rough_.span.last) &&
             std::fmod(fix.time - whole.first, stride) > stretch_time;
    });
    return fixes;
  }

  [[nodiscard]] std::vector<Knot> seed(const std::vector<Fix>& fixes,
                                       const Vector3& gyro_bias) const {
    std::vector<Knot> knots = seed_knots(imu_.samples, fixes, mounting_, gyro_bias);
    if (std::ranges::count(knots, true, &Knot::bridged) < fewest_bridged) {
      throw UndeterminedError(
          "{} and {} have too few fixes with unbroken IMU readings between them. Record 20 s or "
          "more of both",
          imu_.source, optical_.source);
    }
    return knots;
  }

  void start_noise() {
    FusionNoise& noise = mounting_.noise;
    const FusionNoise measured = options_.still.in_si(mounting_);
    // With few knots white noise is hard to tell from optical noise; the readings bound it.
    const auto bound = [this](NoiseTerm term, double seen) {
      floor_[term] = std::clamp(seen / 2, lowest_noise[term], FusionNoise{}.sd[term]);
    };
    bound(NoiseTerm::gyro,
          white_noise_bound(imu_.samples, &ImuSample::gyro, mounting_.gyro_matrix));
    bound(NoiseTerm::accel,
          white_noise_bound(imu_.samples, &ImuSample::accel, mounting_.accel_matrix));
    for (std::size_t i = 0; i < noise_term_count; ++i) {
      const double still = measured.sd.values[i];
      floor_.values[i] = std::max(still > 0 ? lowest_noise.values[i] : floor_.values[i], still);
      noise.sd.values[i] = std::max(noise.sd.values[i], floor_.values[i]);
    }
    noise.correlated_sd = measured.correlated_sd;
    noise.correlation_time = measured.correlation_time;
  }

  [[nodiscard]] ParameterPrior prior(bool clock_fixed) const {
    using namespace parameter_at;
    // Wide enough to leave the data free, or narrow enough to hold the parameter.
    constexpr double offset_sd = 0.1, held_offset_sd = 1e-9;  // s
    constexpr double drift_sd = 1e-3, held_drift_sd = 1e-12;
    constexpr double rotation_sd = 1, gravity_sd = 5, held_sd = 1e-6;  // rad, m/s², any.
    constexpr double strength_sd = 0.015;  // m/s²; gravity is 9.78 to 9.83 over the Earth.
    constexpr double delay_sd = 0.002;     // s; the two sensors' low-pass filters differ by such.
    Parameters sd;
    ParameterPrior result;
    clock_fixed = clock_fixed || options_.time_offset;
    sd[offset] = clock_fixed ? held_offset_sd : offset_sd;
    sd[drift] = clock_fixed || drift_fixed_ ? held_drift_sd : drift_sd;
    if (!clock_fixed) result.mean[drift] = -mounting_.clock.drift;
    // Without any turning, a lever arm would be fitted to the gyro's noise, and amplify it.
    sd.segment<3>(lever_arm).setConstant(never_turns() ? held_sd : prior_lever_arm_sd);
    result.mean.segment<3>(lever_arm) = -mounting_.lever_arm;
    sd.segment<3>(rotation).setConstant(rotation_sd);
    sd.segment<3>(gravity).setConstant(gravity_sd);

    sd.segment<15>(gyro_matrix).setConstant(scale_sd / 2);
    sd[gyro_matrix] = sd[gyro_matrix + 4] = sd[gyro_matrix + 8] = scale_sd;
    sd.segment<3>(accel_matrix).setConstant(scale_sd);
    Eigen::Map<Matrix3>(result.mean.data() + gyro_matrix) = Matrix3::Identity() - gyro_change();
    const Matrix3 back = Matrix3::Identity() - accel_change();
    result.mean.segment<6>(accel_matrix) << back.diagonal(), back(0, 1), back(1, 2), back(2, 0);
    for (const int index : idle_) sd[index] = held_sd;
    sd[accel_delay] = delay_sd;
    result.mean[accel_delay] = -mounting_.accel_delay;

    result.information.diagonal() = sd.cwiseAbs2().cwiseInverse();
    const Vector3 down = mounting_.gravity.normalized();
    result.information.block<3, 3>(gravity, gravity) +=
        down * down.transpose() / square(strength_sd);
    result.mean.segment<3>(gravity) = down * standard_gravity - mounting_.gravity;
    return result;
  }

  [[nodiscard]] bool never_turns() const {
    return std::ranges::count_if(idle_, [](int i) { return i < parameter_at::accel_matrix; }) == 9;
  }
  [[nodiscard]] Matrix3 gyro_change() const {
    return mounting_.gyro_matrix * rough_.mounting.gyro_matrix.inverse();
  }
  [[nodiscard]] Matrix3 accel_change() const {
    return mounting_.accel_matrix * rough_.mounting.accel_matrix.inverse();
  }

  /// First brings the seeds close to a solution, which need not converge, and then fits all.
  StopReason fit_knots() {
    constexpr double generosity = 5;  // Times the noise, so that no seed's error seems an outlier.
    constexpr int fewest_steps = 3, most_steps = 8;
    constexpr double linear_turn = 0.02;  // rad; after a smaller step the linearisation holds.
    const NoiseValues noise = mounting_.noise.sd;
    for (double& sd : mounting_.noise.sd.values) sd *= generosity;
    for (int step = 1; step <= most_steps; ++step) {
      last_ = adjust(knots_, mounting_, imu_.samples, prior(step == 1));
      if (step >= fewest_steps && last_.largest_turn < linear_turn) break;
    }
    mounting_.noise.sd = noise;
    // Noise that keeps changing can keep the mounting moving, so it is then held.
    return iterate(true) == StopReason::converged ? StopReason::converged : iterate(false);
  }

  /// Returns why the mounting stopped; `noise_stop_` says the same of the noise.
  StopReason iterate(bool fit_noise) {
    constexpr double settled_step = 0.3;  // Standard deviations; adds a tenth to the variance.
    constexpr double settled_gain = 2;    // Twice the log likelihood: what AIC asks of a parameter.
    constexpr double largest_last_step = 1;  // Standard deviations; within the stated intervals.
    double largest_step = infinity;
    for (int i = 0; i < options_.max_iterations; ++i) {
      progress_("fitting the mounting", i, 0);
      last_ = adjust(knots_, mounting_, imu_.samples, prior(false));
      Parameters steps =
          last_.step.cwiseAbs().cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
      steps[parameter_at::drift] = 0;
      largest_step = steps.maxCoeff();
      const bool noise_settled = !fit_noise || update_noise() < settled_gain;
      if (fit_noise)
        noise_stop_ = noise_settled ? StopReason::converged : StopReason::iteration_limit;
      if (largest_step < settled_step && noise_settled) break;
    }
    return largest_step < largest_last_step ? StopReason::converged : StopReason::iteration_limit;
  }

  /// MacKay's (1992) fixed-point step of each variance, v ← v × seen / expected. Returns about
  /// twice the gain in log likelihood.
  double update_noise() {
    constexpr double inertia = 0.2;    // Degrees of freedom; holds a term with hardly any evidence.
    constexpr double most_ratio = 10;  // In one step, since the other terms change too.
    constexpr double near = 0.3, overshoot = 1.5;  // Within this log ratio; halves the iterations.
    double gain = 0;
    for (std::size_t i = 0; i < noise_term_count; ++i) {
      const double seen = last_.noise_seen.values[i];
      const double expected = std::max(last_.noise_expected.values[i], 0.0);
      const double ratio =
          std::clamp((seen + inertia) / (expected + inertia), 1 / most_ratio, most_ratio);
      const double power = (std::abs(std::log(ratio)) < near ? overshoot : 1) / 2;
      double& sd = mounting_.noise.sd.values[i];
      const double next = std::max(sd * std::pow(ratio, power), floor_.values[i]);
      gain += (seen - expected) * 2 * std::log(next / sd);
      sd = next;
    }
    return gain;
  }

  [[nodiscard]] Parameters deviations() const {
    return last_.covariance.diagonal().cwiseMax(last_.scatter).cwiseSqrt();
  }

  [[nodiscard]] MountingFit summarise() const {
    using namespace parameter_at;
    Parameters sd = deviations();
    const Parameters widening = sd.cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
    const ParameterMatrix c = widening.asDiagonal() * last_.covariance * widening.asDiagonal();
    for (const int index : idle_) sd[index] = scale_sd;
    MountingFit fit;
    MountingUncertainty& uncertainty = fit.uncertainty;
    if (!options_.time_offset) {
      uncertainty.offset = sd[offset];
      uncertainty.drift = sd[drift];
      fit.drift = mounting_.clock.drift;
    }
    uncertainty.imu_from_body = c.block<6, 6>(rotation, rotation);
    if (never_turns())
      uncertainty.imu_from_body.diagonal().tail<3>().setConstant(square(prior_lever_arm_sd));
    uncertainty.gravity = c.block<3, 3>(gravity, gravity);
    uncertainty.gyro_scale << sd[gyro_matrix], sd[gyro_matrix + 4], sd[gyro_matrix + 8];
    uncertainty.accel_scale = sd.segment<3>(accel_matrix);
    uncertainty.accel_delay = sd[accel_delay];
    fit.gyro_scale = gyro_change().diagonal();
    fit.accel_scale = accel_change().diagonal();
    fit.warnings = rough_.warnings;
    return fit;
  }

  /// Fitted noise can explain anything away, so a failed fit shows as sensors too bad to be real.
  void check_fit() const {
    constexpr double most_outliers = 0.3;  // Of the knots; as for the filter's divergence.
    constexpr double most_change = 0.3;    // Of a sensor's matrix: 15 times `scale_sd`.
    constexpr double worst_gyro = 0.05, worst_accel = 0.4;  // Over 100 times the default densities.
    constexpr double worst_orientation = 0.15;  // rad; 9°, which no tracker is as bad as.
    const NoiseValues& sd = mounting_.noise.sd;
    const NoiseRates imu = imu_noise_rates(sd, 1, 1);
    const auto require = [this](bool sound, std::string_view symptom) {
      if (sound) return;
      throw UndeterminedError("the fit of {} to {} diverged: {}. {}", imu_.source, optical_.source,
                              symptom, divergence_advice);
    };
    require(last_.outlier_share <= most_outliers,
            fmt::format("{:.0f}% of the fixes disagree with the IMU", 100 * last_.outlier_share));
    require((gyro_change() - Matrix3::Identity()).norm() < most_change &&
                imu.angle < square(worst_gyro),
            "the gyro does not follow the optical motion");
    require((accel_change() - Matrix3::Identity()).norm() < most_change &&
                imu.velocity < square(worst_accel),
            "the accelerometer does not follow the optical motion");
    const double turn_sd =
        std::hypot(sd[NoiseTerm::orientation], sd[NoiseTerm::orientation_moving]);
    require(!mounting_.rotation_known || turn_sd <= worst_orientation,
            "the optical orientations do not follow the gyro");
  }

  /// At the first fix that the filter will use.
  [[nodiscard]] StartingState starting_state() const {
    const Fix first = mounting_.to_si(*std::partition_point(
        optical_.fixes.begin(), optical_.fixes.end() - 1, [this](const Fix& fix) {
          return mounting_.clock.imu_time(fix.time) <= imu_.samples.front().time - FixCursor::slack;
        }));
    const Knot& knot = knots_.front();
    StartingState start{first.time, first.position, knot.state};
    const double from = mounting_.clock.imu_time(knot.fix.time);
    const double to = mounting_.clock.imu_time(first.time);
    if (to > from) start.state = preintegrate(imu_.samples, mounting_, knot.state, from, to).end;
    if (to < from) start.time = knot.fix.time;  // The filter must then find its own start.

    const ErrorMatrix& c = last_.first_covariance;
    start.attitude_covariance = c.block<3, 3>(error_at::attitude, error_at::attitude);
    start.attitude_covariance.diagonal().array() +=
        1e-10 + (mounting_.rotation_known ? 0 : last_.attitude_variance);
    // Twice the smoothed deviations, since the filter will use the same fixes again.
    start.gyro_bias_sd = 2 * std::sqrt(c.diagonal().segment<3>(error_at::gyro_bias).maxCoeff());
    start.accel_bias_sd = 2 * std::sqrt(c.diagonal().segment<3>(error_at::accel_bias).maxCoeff());
    return start;
  }

  const ImuLog& imu_;
  const OpticalTrack& optical_;
  const MountingOptions& options_;
  const Progress& progress_;
  Alignment rough_;
  Mounting mounting_;
  std::vector<int> idle_;
  NoiseValues floor_ = lowest_noise;
  std::vector<Knot> knots_;
  Adjustment last_;
  StopReason noise_stop_ = StopReason::iteration_limit;
  bool drift_fixed_ = false;
};

}  // namespace

FusionNoise StillNoise::in_si(const Mounting& mounting) const {
  const double rate = gyro_in_si ? 1 : mounting.gyro_matrix.norm() / std::numbers::sqrt3;
  const double force = accel_in_si ? 1 : mounting.accel_matrix.norm() / std::numbers::sqrt3;
  const double length = optical_in_si ? 1 : std::abs(mounting.optical_factors.x());
  FusionNoise result = noise;
  using enum NoiseTerm;
  for (const NoiseTerm term : {gyro, gyro_walk}) result.sd[term] *= rate;
  for (const NoiseTerm term : {accel, accel_walk}) result.sd[term] *= force;
  for (const NoiseTerm term : {position_x, position_y, position_z}) result.sd[term] *= length;
  result.correlated_sd *= length;
  return result;
}

MountingFit fit_mounting(const ImuLog& imu, const OpticalTrack& optical,
                         const MountingOptions& options, const Progress& progress) {
  progress("matching the clocks", 0, 0);
  return Fitter(imu, optical, options, progress).run();
}

}  // namespace rigscope
