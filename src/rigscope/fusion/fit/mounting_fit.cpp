#include "rigscope/fusion/fit/mounting_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/align/alignment.hpp"
#include "rigscope/fusion/filter/replay.hpp"
#include "rigscope/fusion/fit/bad_spells.hpp"
#include "rigscope/fusion/fit/noise_fit.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/inertial/series.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// More knots, or closer ones, cost time and add little.
constexpr double most_knots = 1600;
constexpr double closest_knots = 0.045;  // s
constexpr int fewest_bridged = 10;       // Knots; 30 coordinates, for 28 parameters.

/// Factory calibrations of MEMS sensors are good to a per cent or two.
constexpr double scale_sd = 0.02;
/// A wider prior would let the accelerometer's noise move the scale of a tool that hardly moves.
constexpr double optical_scale_sd = 0.1;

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

class Fitter {
 public:
  Fitter(const ImuLog& imu, const OpticalTrack& optical, const MountingOptions& options,
         const Progress& progress, Alignment rough)
      : imu_(imu),
        optical_(optical),
        options_(options),
        progress_(progress),
        rough_(std::move(rough)),
        mounting_(rough_.mounting),
        idle_(idle_parameters(imu.samples, mounting_)) {}

  MountingFit fit_all() {
    noise_fit_.emplace(imu_.samples, options_.still, mounting_);
    MountingFit fit = solve();
    fit.noise_stop = noise_stop_;
    fit.mounting.attitude_variance = mounting_.rotation_known ? 0 : last_.attitude_variance;
    fit.mounting.noise.systematic_share = systematic_share(last_.disagreements);
    fit.mounting.start = starting_state();
    fit.undetermined = find_undetermined(fit);
    describe_scale(fit);
    return fit;
  }

  /// Holds all else of the rough mounting, which is an earlier fit's.
  MountingFit fit_clock(MountingFit earlier) {
    const MountingFit fit = solve();
    earlier.mounting.clock = fit.mounting.clock;
    earlier.drift = fit.drift;
    earlier.uncertainty.offset = fit.uncertainty.offset;
    earlier.uncertainty.drift = fit.uncertainty.drift;
    earlier.bad_spells = fit.bad_spells;
    earlier.warnings = fit.warnings;
    earlier.warnings.push_back(
        fmt::format("the mounting's clock does not fit these recordings, so it was found anew: IMU "
                    "time less optical time is {:.4f} s",
                    fit.mounting.clock.offset));
    earlier.undetermined = find_undetermined(earlier);
    return earlier;
  }

 private:
  [[nodiscard]] bool clock_only() const { return !noise_fit_; }

  MountingFit solve() {
    constexpr double spare_time = 10;  // s beyond the matched window that need no second fit.
    const bool is_long = overlap().length() > rough_.span.length() + spare_time;
    const TimeSpan span = is_long ? rough_.span : overlap();
    const double spacing = std::max(closest_knots, span.length() / most_knots);
    std::vector<Fix> fixes =
        thin_fixes(optical_.fixes, spacing, span.first - offset_slack, span.last);
    spells_ = spells_in(fixes, true);
    StopReason stop = fit_knots(fixes);  // Of a long recording, this only seeds the next.
    if (is_long) {
      const double epoch = overlap().middle();
      mounting_.clock = {mounting_.clock.imu_time(epoch) - epoch, mounting_.clock.drift, epoch};
      fixes = fixes_across(overlap());
    }
    // The fitted noise shows finer faults, and clears fixes that only the rough mounting disputed.
    constexpr double same_share = 0.01;  // Of the fixes; a fit hardly feels so few.
    const double used = without_spells(fixes, spells_).size();
    const Spells spells = spells_in(fixes, false);
    if (is_long || std::abs(without_spells(fixes, spells).size() - used) > same_share * used) {
      spells_ = spells;
      stop = fit_knots(fixes);
    }

    // A drift or a scale that is only noise would spoil a later recording.
    constexpr double sigmas = 3;
    // The accelerometer's own faults make less; and the drift may be the optical clock's.
    const double least_scale = 0.01 + 2 * std::abs(mounting_.clock.drift);
    const MountingFit free = summarise();
    drift_fixed_ = std::abs(free.drift) < sigmas * free.uncertainty.drift;
    scale_fixed_ =
        !options_.free_scale &&
        std::abs(scale_ - 1) < std::max(least_scale, sigmas * free.uncertainty.optical_scale);
    if ((drift_fixed_ || scale_fixed_) && stop == StopReason::converged) stop = iterate(false);
    if (drift_fixed_) mounting_.clock.drift = 0;
    check_fit();
    require_converged(stop, "the fit of the mounting", divergence_advice);
    MountingFit fit = summarise();
    fit.drift = free.drift;
    fit.uncertainty.drift = free.uncertainty.drift;
    fit.uncertainty.offset = std::max(fit.uncertainty.offset, free.uncertainty.offset);
    fit.optical_scale = free.optical_scale;
    fit.uncertainty.optical_scale = free.uncertainty.optical_scale;
    fit.bad_spells = overlapping(spells, spells_, true);
    if (!fit.bad_spells.empty())
      fit.warnings.push_back(
          fmt::format("the fixes contradict the IMU {}; left out of the mounting",
                      list_spells(fit.bad_spells)));
    return fit;
  }

  /// A rough mounting can show only gross faults.
  [[nodiscard]] Spells spells_in(const std::vector<Fix>& fixes, bool rough) const {
    progress_("looking for bad spells", 0, 0);
    Mounting mounting = mounting_;
    mounting.start = StartingState{.time = infinity, .state = {{}, gyro_bias()}};
    FilterOptions options;
    if (rough) {
      constexpr double coarseness = 10;  // Times the usual noise and tolerances.
      for (double& sd : mounting.noise.sd.values) sd *= coarseness;
      options.position_tolerance *= coarseness;
      options.angle_tolerance *= coarseness / 2;
    }
    return find_bad_spells(imu_.samples, fixes, mounting, options);
  }

  [[nodiscard]] Vector3 gyro_bias() const {
    return knots_.empty() ? rough_.gyro_bias : knots_[knots_.size() / 2].state.gyro_bias;
  }

  [[nodiscard]] TimeSpan overlap() const {
    return TimeSpan{imu_.samples.front().time - FixCursor::slack, imu_.samples.back().time}
        .on_optical(mounting_.clock)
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

  void seed(const std::vector<Fix>& fixes) {
    knots_ = seed_knots(imu_.samples, without_spells(fixes, spells_), mounting_, gyro_bias());
    if (std::ranges::count(knots_, true, &Knot::bridged) < fewest_bridged) {
      throw UndeterminedError(
          "{} and {} have too few fixes with unbroken IMU readings between them. Record 20 s or "
          "more of both",
          imu_.source, optical_.source);
    }
  }

  [[nodiscard]] ParameterPrior prior(bool clock_fixed) const {
    using namespace parameter_at;
    // Wide enough to leave the data free, or narrow enough to hold the parameter.
    constexpr double offset_sd = 0.1, held_offset_sd = 1e-9;  // s
    constexpr double drift_sd = 1e-3, held_drift_sd = 1e-12;
    constexpr double rotation_sd = 1, gravity_sd = 5, held_sd = 1e-6;  // rad, m/s², any.
    constexpr double strength_sd = 0.015;  // m/s²; gravity is 9.78 to 9.83 over the Earth.
    constexpr double delay_sd = 0.002;     // s; the two sensors' low-pass filters differ by such.
    ParameterPrior result;
    const auto unit = [](int index) -> Parameters { return Parameters::Unit(index); };
    clock_fixed = clock_fixed || options_.time_offset;
    result.add(unit(offset), 0, clock_fixed ? held_offset_sd : offset_sd);
    const double usual_drift = drift_fixed_ ? 0 : rough_.mounting.clock.drift;
    result.add(unit(drift), clock_fixed ? 0 : usual_drift - mounting_.clock.drift,
               clock_fixed || drift_fixed_ ? held_drift_sd : drift_sd + std::abs(usual_drift));
    if (clock_only()) {
      for (int index = rotation; index < parameter_count; ++index)
        result.add(unit(index), 0, held_sd);
      return result;
    }
    result.add(unit(accel_delay), -mounting_.accel_delay, delay_sd);
    result.add(unit(optical_scale), -std::log(scale_),
               scale_fixed_ || never_accelerates() ? held_sd : optical_scale_sd);
    const Vector3& g = mounting_.gravity;
    Parameters strength = -standard_gravity * unit(optical_scale);
    strength.segment<3>(gravity) = g * (standard_gravity / g.squaredNorm());
    result.add(strength, standard_gravity * std::log(standard_gravity * scale_ / g.norm()),
               strength_sd);

    const auto unless_idle = [this](int index, double sd) {
      constexpr double idle_sd = 1e-4;
      return std::ranges::count(idle_, index) > 0 ? idle_sd : sd;
    };
    const Matrix3 gyro_back = Matrix3::Identity() - gyro_change();
    const Matrix3 accel_back = Matrix3::Identity() - accel_change();
    for (int i = 0; i < 9; ++i)
      result.add(unit(gyro_matrix + i), gyro_back(i),
                 unless_idle(gyro_matrix + i, i % 4 == 0 ? scale_sd : scale_sd / 2));
    for (int axis = 0; axis < 3; ++axis) {
      // Without any turning, a lever arm would be fitted to the gyro's noise, and amplify it.
      result.add(unit(lever_arm + axis), -mounting_.lever_arm[axis],
                 never_turns() ? held_sd : prior_lever_arm_sd);
      result.add(unit(rotation + axis), 0, rotation_sd);
      result.add(unit(gravity + axis), 0, gravity_sd);
      result.add(unit(accel_matrix + axis) - unit(optical_scale), accel_back(axis, axis),
                 unless_idle(accel_matrix + axis, scale_sd));
      result.add(unit(accel_matrix + 3 + axis), accel_back(axis, (axis + 1) % 3), scale_sd / 2);
    }
    return result;
  }

  [[nodiscard]] bool never_accelerates() const {
    return std::ranges::count_if(idle_, [](int i) { return i >= parameter_at::accel_matrix; }) == 3;
  }
  [[nodiscard]] bool never_turns() const {
    return std::ranges::count_if(idle_, [](int i) { return i < parameter_at::accel_matrix; }) == 9;
  }
  [[nodiscard]] Matrix3 gyro_change() const {
    return mounting_.gyro_matrix * rough_.mounting.gyro_matrix.inverse();
  }
  [[nodiscard]] Matrix3 accel_change() const {
    return mounting_.accel_matrix * rough_.mounting.accel_matrix.inverse() / scale_;
  }

  void take_step(bool clock_fixed, Phase phase) {
    last_ = adjust(knots_, mounting_, imu_.samples, prior(clock_fixed), phase);
    scale_ *= std::exp(last_.step[parameter_at::optical_scale]);
    if (!options_.free_scale) return;
    const double shrink = 1 / std::exchange(scale_, 1.0);
    for (Vector3* length : {&mounting_.optical_factors, &mounting_.lever_arm, &mounting_.gravity})
      *length *= shrink;
    mounting_.accel_matrix *= shrink;
    for (Knot& knot : knots_) {
      NavigationState& state = knot.state;
      for (Vector3* length :
           {&knot.fix.position, &state.position, &state.velocity, &state.accel_bias})
        *length *= shrink;
      if (knot.fix.deviation) *knot.fix.deviation *= shrink;
    }
  }

  /// First brings the seeds close to a solution, which need not converge, and then fits all.
  StopReason fit_knots(const std::vector<Fix>& fixes) {
    seed(fixes);
    constexpr double generosity = 5;  // Times the noise, so that no seed's error seems an outlier.
    constexpr int fewest_steps = 3, most_steps = 8;
    constexpr double linear_turn = 0.02;  // rad; after a smaller step the linearisation holds.
    const NoiseValues noise = mounting_.noise.sd;
    for (double& sd : mounting_.noise.sd.values) sd *= generosity;
    for (int step = 1; step <= most_steps; ++step) {
      take_step(step == 1, Phase::seeding);
      if (step >= fewest_steps && last_.largest_turn < linear_turn) break;
    }
    mounting_.noise.sd = noise;
    // Noise that keeps changing can keep the mounting moving, so it is then held.
    return !clock_only() && iterate(true) == StopReason::converged ? StopReason::converged
                                                                   : iterate(false);
  }

  /// Returns why the mounting stopped; `noise_stop_` says the same of the noise.
  StopReason iterate(bool fit_noise) {
    constexpr double settled_step = 0.3;  // Standard deviations; adds a tenth to the variance.
    constexpr double settled_gain = 2;    // Twice the log likelihood: what AIC asks of a parameter.
    constexpr double largest_last_step = 1;  // Standard deviations; within the stated intervals.
    constexpr int weighing_steps = 3,
                  plain_steps = 3;  // The first with the noise held; the last of the noise.
    double largest_step = infinity;
    for (int i = 0; i < options_.max_iterations; ++i) {
      progress_("fitting the mounting", i, 0);
      take_step(false, fit_noise || i < weighing_steps ? Phase::weighing : Phase::settling);
      Parameters steps =
          last_.step.cwiseAbs().cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
      steps[parameter_at::drift] = 0;
      largest_step = steps.maxCoeff();
      const bool noise_settled =
          !fit_noise ||
          noise_fit_->update(last_, mounting_.noise.sd, i + plain_steps < options_.max_iterations) <
              settled_gain;
      if (fit_noise)
        noise_stop_ = noise_settled ? StopReason::converged : StopReason::iteration_limit;
      if (largest_step < settled_step && noise_settled) break;
    }
    return largest_step < largest_last_step ? StopReason::converged : StopReason::iteration_limit;
  }

  [[nodiscard]] Parameters deviations() const {
    return last_.covariance.diagonal().cwiseMax(last_.scatter).cwiseSqrt();
  }

  [[nodiscard]] MountingFit summarise() const {
    using namespace parameter_at;
    const Parameters widening = deviations().cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
    Matrix slopes = widening.asDiagonal();
    // What is stated in true lengths shares the uncertainty of the scale.
    auto per_scale = slopes.col(optical_scale);
    per_scale.segment<3>(accel_matrix).setConstant(-widening[optical_scale]);
    if (options_.free_scale) {
      per_scale.segment<3>(lever_arm) = -widening[optical_scale] * mounting_.lever_arm;
      per_scale.segment<3>(gravity) = -widening[optical_scale] * mounting_.gravity;
    }
    const Matrix c = propagate(slopes, last_.covariance);
    Parameters sd = c.diagonal().cwiseSqrt();
    for (const int index : idle_) sd[index] = scale_sd;
    MountingFit fit{mounting_};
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
    uncertainty.optical_scale = never_accelerates() ? optical_scale_sd : sd[optical_scale] * scale_;
    fit.optical_scale = scale_;
    fit.gyro_scale = gyro_change().diagonal();
    fit.accel_scale = accel_change().diagonal();
    fit.warnings = rough_.warnings;
    return fit;
  }

  void describe_scale(MountingFit& fit) const {
    const Estimate scale =
        Estimate::from_deviation(fit.optical_scale, fit.uncertainty.optical_scale);
    if (options_.free_scale) {
      fit.warnings.push_back(
          fmt::format("one unit of the optical positions is {} m; converted",
                      format_estimate(scale.scaled(std::abs(mounting_.optical_factors.x())))));
    } else if (!scale_fixed_) {
      fit.warnings.push_back(
          fmt::format("the optical positions are {:.1f}% too {} (± {:.1f}%), by gravity and the "
                      "accelerometer, and so "
                      "are the trajectory, the lever arm and gravity. Check the optical "
                      "calibration, or give --free-scale to correct them",
                      100 * std::abs(scale.value - 1), scale.value > 1 ? "large" : "small",
                      100 * (scale.high - scale.value)));
    }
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
    constexpr double most_scale = 1.6;  // The search's own guess of the unit is far closer.
    require(std::abs(std::log(scale_)) < std::log(most_scale),
            "the positions move far more or less than the accelerometer feels");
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
  std::optional<NoiseFit> noise_fit_;
  Spells spells_;
  double scale_ = 1;  ///< The mounting's lengths over the true ones.
  std::vector<Knot> knots_;
  Adjustment last_;
  StopReason noise_stop_ = StopReason::iteration_limit;
  bool drift_fixed_ = false;
  bool scale_fixed_ = false;
};

}  // namespace

MountingFit fit_mounting(const ImuLog& imu, const OpticalTrack& optical,
                         const MountingOptions& options, const Progress& progress) {
  return Fitter(imu, optical, options, progress, align(imu, optical, options, progress)).fit_all();
}

MountingFit refit_clock(MountingFit fit, const ImuLog& imu, const OpticalTrack& optical,
                        const Progress& progress) {
  progress("matching the clocks", 0, 0);
  std::optional<Alignment> rough = align_clock(imu, optical, fit.mounting);
  return rough ? Fitter(imu, optical, {}, progress, std::move(*rough)).fit_clock(std::move(fit))
               : fit;
}

}  // namespace rigscope
