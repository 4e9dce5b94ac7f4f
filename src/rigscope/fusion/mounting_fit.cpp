#include "rigscope/fusion/mounting_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/adjustment.hpp"
#include "rigscope/fusion/alignment.hpp"
#include "rigscope/fusion/replay.hpp"

namespace rigscope {
namespace {

/// More knots, or closer ones, cost time and add little.
constexpr double most_knots = 1600;
constexpr double closest_knots = 0.045;

/// The least that each term can be. It keeps a noise-free simulation from making the filter rigid.
constexpr NoiseValues lowest_noise{{1e-5, 1e-6, 1e-4, 1e-6, 1e-6, 2e-6, 2e-5,  //
                                    2e-6, 2e-6, 2e-6, 0.05, 1e-7, 1e-7, 2e-5, 1e-6, 1e-7}};

/// White noise densities of the gyro and the accelerometer, from second differences in the
/// quietest second. Motion can only add to them.
std::pair<double, double> white_noise_bounds(const std::vector<ImuSample>& samples,
                                             const Mounting& mounting) {
  const double step = typical_step(samples);
  const auto window = static_cast<std::size_t>(std::clamp(1 / step, 50.0, 1e6));
  std::vector<double> gyro;
  std::vector<double> accel;
  for (std::size_t first = 0; first + window + 2 <= samples.size(); first += window) {
    gyro.push_back(0);
    accel.push_back(0);
    for (const ImuSample* s = &samples[first]; s != &samples[first + window]; ++s) {
      gyro.back() += (mounting.gyro_matrix * (s[0].gyro - 2 * s[1].gyro + s[2].gyro)).squaredNorm();
      accel.back() +=
          (mounting.accel_matrix * (s[0].accel - 2 * s[1].accel + s[2].accel)).squaredNorm();
    }
  }
  if (gyro.empty()) return {0, 0};
  const double to_density = step / (18.0 * window);  // Three axes; 1² + 2² + 1².
  return {std::sqrt(quantile(gyro, 0.05) * to_density),
          std::sqrt(quantile(accel, 0.05) * to_density)};
}

/// A sensor's noise is the same throughout. Errors that come and go are the rig's, depend on the
/// pose, and do not average out: this is the share of the variance that quiet stretches lack.
double systematic_share(const std::vector<double>& chi_squared) {
  constexpr std::size_t window = 20;
  std::vector<double> means;
  for (std::size_t first = 0; first + window <= chi_squared.size(); first += window) {
    means.push_back(moments(std::span(chi_squared).subspan(first, window)).mean / 3);
  }
  // With even noise the tenth percentile is 0.77; below 0.65 it is no longer chance.
  return means.size() < 5 ? 0 : std::max(0.0, 1 - quantile(means, 0.1) / 0.65);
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
        mounting_(rough_.mounting) {}

  MountingFit run() {
    start_noise();
    knots_ = seed(fixes_in(rough_.span), rough_.gyro_bias);
    settle_states();
    iterate(true);
    const TimeSpan whole = overlap();
    if (whole.length() > rough_.span.length() + 5) {
      const double epoch = (whole.first + whole.last) / 2;
      mounting_.clock = {mounting_.clock.imu_time(epoch) - epoch, mounting_.clock.drift, epoch};
      knots_ = seed(fixes_across(whole), knots_[knots_.size() / 2].state.gyro_bias);
      settle_states();
      iterate(true);
    }
    MountingFit fit = summarise();
    if (std::abs(fit.drift) < 3 * fit.uncertainty.drift) {
      // A drift that is only noise would spoil the clock of a later recording.
      drift_fixed_ = true;
      iterate(false);
      mounting_.clock.drift = 0;
      fit.uncertainty.offset = std::max(fit.uncertainty.offset, deviations()[parameter_at::offset]);
    }
    check_fit();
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

  [[nodiscard]] std::vector<Fix> fixes_in(const TimeSpan& span) const {
    return thin_fixes(optical_.fixes, std::max(closest_knots, span.length() / most_knots),
                      span.first - 0.02, span.last);
  }

  /// Of a long recording: the matched window, and short stretches from its start to its end.
  [[nodiscard]] std::vector<Fix> fixes_across(const TimeSpan& whole) const {
    constexpr int stretches = 8;
    constexpr double stretch_time = 20;
    const double stride = (whole.length() - stretch_time) / (stretches - 1);
    std::vector<Fix> fixes =
        thin_fixes(optical_.fixes, matching_window / most_knots, whole.first, whole.last);
    std::erase_if(fixes, [&](const Fix& fix) {
      return (fix.time < rough_.span.first || fix.time > rough_.span.last) &&
             std::fmod(fix.time - whole.first, stride) > stretch_time;
    });
    return fixes;
  }

  [[nodiscard]] std::vector<Knot> seed(const std::vector<Fix>& fixes, Vector3 gyro_bias) const {
    std::vector<Knot> knots = seed_knots(imu_.samples, fixes, mounting_, gyro_bias);
    if (std::count_if(knots.begin(), knots.end(), [](const Knot& k) { return k.linked; }) < 10) {
      throw UndeterminedError(fmt::format(
          "{} and {} have too few fixes with unbroken IMU readings between them. Record 20 s or "
          "more of both",
          imu_.source, optical_.source));
    }
    return knots;
  }

  void start_noise() {
    const auto [gyro, accel] = white_noise_bounds(imu_.samples, mounting_);
    FusionNoise& noise = mounting_.noise;
    const FusionNoise measured = options_.still.in_si(mounting_);
    floor_ = lowest_noise;
    // With few knots white noise is hard to tell from optical noise; the readings bound it.
    floor_[NoiseTerm::gyro] = std::max(floor_[NoiseTerm::gyro], std::min(gyro / 2, 3e-4));
    floor_[NoiseTerm::accel] = std::max(floor_[NoiseTerm::accel], std::min(accel / 2, 3e-3));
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
    Parameters sd;
    ParameterPrior result;
    clock_fixed = clock_fixed || options_.time_offset;
    sd[offset] = clock_fixed ? 1e-9 : 0.1;
    sd[drift] = clock_fixed || drift_fixed_ ? 1e-12 : 1e-3;
    if (!clock_fixed) result.mean[drift] = -mounting_.clock.drift;
    sd.segment<3>(lever_arm).setConstant(0.3);
    result.mean.segment<3>(lever_arm) = -mounting_.lever_arm;
    sd.segment<3>(rotation).setConstant(1);
    sd.segment<3>(gravity).setConstant(5);

    // Factory calibrations of MEMS sensors are good to a per cent or two.
    sd.segment<15>(gyro_matrix).setConstant(0.01);
    sd[gyro_matrix] = sd[gyro_matrix + 4] = sd[gyro_matrix + 8] = 0.02;
    sd.segment<3>(accel_matrix).setConstant(0.02);
    Eigen::Map<Matrix3>(result.mean.data() + gyro_matrix) = Matrix3::Identity() - gyro_change();
    const Matrix3 back = Matrix3::Identity() - accel_change();
    result.mean.segment<6>(accel_matrix) << back.diagonal(), back(0, 1), back(1, 2), back(2, 0);
    sd[accel_delay] = 0.002;
    result.mean[accel_delay] = -mounting_.accel_delay;

    result.information.diagonal() = sd.cwiseAbs2().cwiseInverse();
    const Vector3 down = mounting_.gravity.normalized();
    result.information.block<3, 3>(gravity, gravity) += down * down.transpose() / square(0.015);
    result.mean.segment<3>(gravity) = down * standard_gravity - mounting_.gravity;
    return result;
  }

  [[nodiscard]] Matrix3 gyro_change() const {
    return mounting_.gyro_matrix * rough_.mounting.gyro_matrix.inverse();
  }
  [[nodiscard]] Matrix3 accel_change() const {
    return mounting_.accel_matrix * rough_.mounting.accel_matrix.inverse();
  }

  /// Brings the seeds close to a solution, under noise generous enough for their errors.
  void settle_states() {
    const NoiseValues noise = mounting_.noise.sd;
    for (double& sd : mounting_.noise.sd.values) sd *= 5;
    for (int i = 0; i < 8; ++i) {
      last_ = adjust(knots_, mounting_, imu_.samples, prior(i == 0));
      if (i >= 2 && last_.largest_turn < 0.02) break;
    }
    mounting_.noise.sd = noise;
  }

  void iterate(bool fit_noise) {
    constexpr int most_iterations = 30;
    for (int i = 0; i < most_iterations; ++i) {
      progress_("fitting the mounting", i, 0);
      last_ = adjust(knots_, mounting_, imu_.samples, prior(false));
      Parameters steps =
          last_.step.cwiseAbs().cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
      steps[parameter_at::drift] = 0;
      const double noise_gain = fit_noise ? update_noise() : 0;
      if (steps.maxCoeff() < 0.3 && noise_gain < 1) break;
    }
  }

  /// MacKay's fixed-point step of each variance. Returns about twice the gain in log likelihood.
  double update_noise() {
    double gain = 0;
    for (std::size_t i = 0; i < noise_term_count; ++i) {
      const double seen = last_.evidence.seen.values[i];
      const double expected = std::max(last_.evidence.expected.values[i], 0.0);
      // A term with hardly any evidence stays where it is. Overshooting halves the iterations.
      const double ratio = std::clamp((seen + 0.2) / (expected + 0.2), 0.1, 10.0);
      const double power = std::abs(std::log(ratio)) < 0.3 ? 0.75 : 0.5;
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
    const Parameters sd = deviations();
    const Parameters widening = sd.cwiseQuotient(last_.covariance.diagonal().cwiseSqrt());
    const ParameterMatrix c = widening.asDiagonal() * last_.covariance * widening.asDiagonal();
    MountingFit fit;
    MountingUncertainty& uncertainty = fit.uncertainty;
    if (!options_.time_offset) {
      uncertainty.offset = sd[offset];
      uncertainty.drift = sd[drift];
      fit.drift = mounting_.clock.drift;
    }
    uncertainty.imu_from_body << c.block<3, 3>(rotation, rotation),
        c.block<3, 3>(rotation, lever_arm), c.block<3, 3>(lever_arm, rotation),
        c.block<3, 3>(lever_arm, lever_arm);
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
    const NoiseValues& sd = mounting_.noise.sd;
    const NoiseRates imu = imu_noise_rates(sd, 1, 1);
    std::string symptom;
    if (last_.outlier_share > 0.3) {
      symptom =
          fmt::format("{:.0f}% of the fixes disagree with the IMU", 100 * last_.outlier_share);
    } else if (!((gyro_change() - Matrix3::Identity()).norm() < 0.3) ||
               !(imu.angle < square(0.05))) {
      symptom = "the gyro does not follow the optical motion";
    } else if (!((accel_change() - Matrix3::Identity()).norm() < 0.3) ||
               !(imu.velocity < square(0.4))) {
      symptom = "the accelerometer does not follow the optical motion";
    } else if (mounting_.rotation_known &&
               std::hypot(sd[NoiseTerm::orientation], sd[NoiseTerm::orientation_moving]) > 0.15) {
      symptom = "the optical orientations do not follow the gyro";
    } else {
      return;
    }
    throw UndeterminedError(fmt::format(
        "the fit of {} to {} diverged: {}. Check that the IMU and the markers are on one rigid "
        "body, that the gyro and the accelerometer share their axes, that neither saturates, and "
        "that the time stamps are the sensors' own",
        imu_.source, optical_.source, symptom));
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
    if (to > from) start.state = integrate_link(imu_.samples, mounting_, knot.state, from, to).end;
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
  NoiseValues floor_;
  std::vector<Knot> knots_;
  Adjustment last_;
  bool drift_fixed_ = false;
};

/// The deviation along the worst direction of a covariance, and that direction in words.
std::pair<double, std::string> weakest(const Matrix3& covariance) {
  const SymmetricEigen eigen = symmetric_eigen(covariance);
  const Vector3 axis = eigen.vectors.col(2);
  return {std::sqrt(std::max(eigen.values[2], 0.0)),
          fmt::format("({:.2f}, {:.2f}, {:.2f})", axis.x(), axis.y(), axis.z())};
}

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

Vector3 rodrigues_deviations(const Quaternion& rotation, const Matrix3& covariance) {
  const Matrix3 slopes = left_jacobian(log_rotation(rotation)).inverse();
  return (slopes * covariance * slopes.transpose()).diagonal().cwiseSqrt();
}

std::vector<Undetermined> find_undetermined(const MountingFit& fit) {
  const MountingUncertainty& sd = fit.uncertainty;
  std::vector<Undetermined> open;
  if (sd.offset > 0.005) open.push_back({"time_offset", "shake and turn the tool briskly"});
  if (sd.drift > 1e-4) {
    open.push_back({"clock_drift", "move briskly at both ends of a recording of a minute or more"});
  }
  if (const auto [worst, axis] = weakest(sd.imu_from_body.bottomRightCorner<3, 3>());
      worst > 0.005) {
    open.push_back({"lever_arm", "turn the tool briskly about an axis at right angles to " + axis +
                                     " in the IMU's frame"});
  }
  if (!fit.mounting.rotation_known) {
    open.push_back(
        {"mounting_rotation",
         "track three or more markers, for orientations; the trajectory has the IMU's axes"});
  } else if (const auto [worst, axis] = weakest(sd.imu_from_body.topLeftCorner<3, 3>());
             worst > 2 * degree) {
    open.push_back({"mounting_rotation", "turn the tool about an axis at right angles to " + axis +
                                             " in the IMU's frame"});
  }
  if (weakest(sd.gravity).first > 1 * degree * standard_gravity) {
    open.push_back({"gravity",
                    "turn the tool about the vertical and tilt it, while moving it "
                    "in several directions"});
  }
  if (fit.mounting.start && weakest(fit.mounting.start->attitude_covariance).first > 3 * degree) {
    open.push_back({"initial_attitude", "move the tool sideways soon after the start"});
  }
  return open;
}

}  // namespace rigscope
