#include "rigscope/camera_imu/calibration.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera_imu/solve/joint_fit.hpp"
#include "rigscope/camera_imu/start/first_guess.hpp"
#include "rigscope/camera_imu/start/missing_motion.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

using namespace camera_imu;
namespace parameter_at = fusion::parameter_at;

constexpr double sure_sigmas = 4;  ///< For a finding that chance should almost never give.

void check_data(const CameraImuData& data) {
  check_rig(data.rig);
  check_board(data.board);
  if (data.imu.samples.size() < 2) throw InputError("{}: it has no samples", data.imu.source);
  if (data.views.empty()) throw InputError("there are no views of the board");
  for (const TimedView& view : data.views) {
    const auto is_sound = [&](const Corner& corner) {
      return corner.id >= 0 && corner.id < data.board.corner_count() && corner.pixel.allFinite();
    };
    if (view.camera >= data.rig.cameras.size() || !std::isfinite(view.time) ||
        !std::ranges::all_of(view.corners, is_sound)) {
      throw InputError("the view at {} s has a camera, time or corner that cannot be", view.time);
    }
  }
}

/// Starts the noise at a consumer IMU's, and gives the least that it may become.
NoiseValues start_noise(const StillNoise& still, Mounting& imu) {
  constexpr std::array<double, 4> tactical_grade{1e-4, 1e-5, 2e-6, 2e-5};  // As imu_terms.
  NoiseValues least = still.in_si(imu).sd;
  for (std::size_t i = 0; i < imu_terms.size(); ++i) {
    const NoiseTerm term = imu_terms[i];
    imu.noise.sd[term] = least[term] > 0 ? least[term] : FusionNoise().sd[term];
    if (least[term] <= 0) least[term] = tactical_grade[i];
  }
  return least;
}

/// Fitted noise can explain anything away, so a failed fit shows as sensors too bad to be real.
void check_fit(const Problem& problem, const JointFit& fit, const Rig& rig) {
  constexpr double most_outliers = 0.3, most_change = 0.3;
  constexpr double worst_gyro = 0.02, worst_accel = 0.3;  // 100 times a consumer IMU's densities.
  constexpr double worst_view_px = 10;
  const auto require = [](bool sound, const std::string& symptom) {
    if (sound) return;
    throw UndeterminedError(
        "the cameras and the IMU do not agree: {}. Check that they are on one rigid body, that the "
        "board stood still, that all cameras share one clock, and --square",
        symptom);
  };
  const NoiseValues& sd = problem.imu.noise.sd;
  require(fit.last().outlier_share < most_outliers, "many views are far from the IMU's path");
  require(sd[NoiseTerm::gyro] < worst_gyro &&
              (fit.gyro_change() - Matrix3::Identity()).norm() < most_change,
          "the gyro does not follow the camera's turns");
  require(sd[NoiseTerm::accel] < worst_accel &&
              (fit.accel_change() - Matrix3::Identity()).norm() < most_change,
          "the accelerometer does not follow the camera's path");
  for (std::size_t c = 0; c < problem.cameras.size(); ++c) {
    require(problem.cameras[c].view_sd_px < worst_view_px,
            fmt::format("camera '{}' does not follow the IMU", rig.cameras[c].name));
  }
}

void find_rolling_shutters(JointFit& fit, CameraImuCalibration& result, const Progress& progress) {
  constexpr double least_readout_s = 0.002;  // Less than any rolling shutter of video size takes.
  const std::vector<Estimate> tried = fit.readouts();
  for (std::size_t c = 0; c < tried.size(); ++c) {
    result.cameras[c].is_rolling =
        std::abs(tried[c].value) > std::max(least_readout_s, sure_sigmas * tried[c].deviation());
    if (result.cameras[c].is_rolling) fit.free_readout(c);
  }
  if (std::ranges::any_of(result.cameras, &CameraOnImu::is_rolling)) fit.converge(progress);
  const std::vector<Estimate> readouts = fit.readouts();
  for (std::size_t c = 0; c < readouts.size(); ++c) result.cameras[c].readout_s = readouts[c];
}

void gather_residuals(const Problem& problem, const Elimination& last, const Matrix3& gyro_from_fit,
                      CameraImuCalibration& result) {
  for (std::size_t v = 0; v < problem.views.size(); ++v) {
    const PosedView& view = problem.views[v];
    const ViewFactor& factor = last.views[v];
    result.views.push_back({view.camera, view.time, factor.rms_px, factor.speed_px});
    CameraOnImu& camera = result.cameras[view.camera];
    camera.rms_px += (square(factor.rms_px) - camera.rms_px) / static_cast<double>(++camera.views);
  }
  for (CameraOnImu& camera : result.cameras) camera.rms_px = std::sqrt(camera.rms_px);
  for (std::size_t k = 0; k < last.intervals.size(); ++k) {
    const Knot &from = problem.knots[k], &to = problem.knots[k + 1];
    const auto share = 1 / static_cast<double>(last.intervals.size());
    result.gyro.bias += share * gyro_from_fit * from.state.gyro_bias;
    result.accel.bias += share * gyro_from_fit * from.state.accel_bias;
    if (!last.intervals[k].bridged) continue;
    const double duration = to.time - from.time;
    const Matrix3 mean = gyro_from_fit * from.state.attitude.matrix().transpose() / duration;
    const StateVector& residual = last.intervals[k].residual;
    result.intervals.push_back(
        {from.time, mean * log_rotation(to.state.attitude * from.state.attitude.conjugate()),
         mean * (to.state.velocity - from.state.velocity - problem.imu.gravity * duration),
         mean * residual.segment<3>(fusion::error_at::attitude),
         mean * residual.segment<3>(fusion::error_at::velocity)});
  }
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> rates, forces;
    for (const ImuInterval& interval : result.intervals) {
      rates.push_back(interval.rate[axis]);
      forces.push_back(interval.force[axis]);
    }
    result.rate_rms[axis] = root_mean_square(rates);
    result.force_sd[axis] = moments(forces).sd;
  }
}

/// The fit's axes are the accelerometer's, but visual-inertial systems live by the gyro's. An error
/// δG of its matrix turns those by the vector of δG's skew part; this adds that to each pose.
Matrix errors_in_gyro_axes(const Problem& problem) {
  const int size = first_of_camera(problem.cameras.size());
  Matrix change = Matrix::Identity(size, size);
  for (std::size_t c = 0; c < problem.cameras.size(); ++c) {
    for (int axis = 0; axis < 3; ++axis) {
      const int next = (axis + 1) % 3, last = (axis + 2) % 3;
      const Vector3 half = problem.cameras[c].camera_from_imu.rotation.col(axis) / 2;
      change.block<3, 1>(first_of_camera(c), parameter_at::gyro_matrix + 3 * next + last) = half;
      change.block<3, 1>(first_of_camera(c), parameter_at::gyro_matrix + 3 * last + next) = -half;
    }
  }
  return change;
}

/// Of all parameters, once the motion has been found enough. If the corners contradict the lenses,
/// the margins reach to the solution that fits those too.
Matrix judged_covariance(const Problem& problem, const JointFit& fit,
                         CameraImuCalibration& result) {
  constexpr double notable_length = 0.003;
  const Matrix change = errors_in_gyro_axes(problem);
  const Matrix covariance = fit.covariance(change, result.rig.covariance);
  const Vector shift =
      multiply(change, fit.step_with_free_lenses().value_or(Vector::Zero(change.rows())));
  for (std::size_t c = 0; c < problem.cameras.size(); ++c) {
    if (std::ranges::count(problem.views, c, &PosedView::camera) == 0) continue;
    const int first = first_of_camera(c);
    const std::string& name = result.rig.cameras[c].name;
    check_determined(covariance.block<6, 6>(first, first), name, result.warnings);
    const double length = shift.segment<3>(first + 3).norm();
    if (length < notable_length) continue;
    result.warnings.push_back(fmt::format(
        "camera '{}': the corners fit another lens better, with its focal length or centre up to "
        "{:.1f} px "
        "from the rig's. That would move the IMU by {:.0f} mm, which the margins include. To "
        "narrow "
        "them, calibrate the cameras again, and check that the board is flat",
        name, shift.segment<4>(first + camera_at::lens).cwiseAbs().maxCoeff(), 1000 * length));
  }
  return covariance + multiply(shift, shift.transpose()) / square(z95);
}

/// Each camera against the one with most views: a check of the rig, or the place of a camera that
/// has no views.
void relate_to_rig(CameraImuCalibration& result) {
  constexpr double rig_length = 0.003, rig_angle = 0.3 * degree;  // Two good calibrations agree so.
  const Rig& rig = result.rig;
  const auto lead = static_cast<std::size_t>(
      std::ranges::max_element(result.cameras, {}, &CameraOnImu::views) - result.cameras.begin());
  const PoseEstimate lead_from_imu = result.cameras[lead].camera_from_imu;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    const Pose& camera_from_world = rig.cameras[c].camera_from_world;
    const Pose& lead_from_world = rig.cameras[lead].camera_from_world;
    const Pose camera_from_lead = camera_from_world * lead_from_world.inverse();
    const Pose by_rig = camera_from_lead * lead_from_imu.pose;
    PoseEstimate& own = result.cameras[c].camera_from_imu;
    if (result.cameras[c].views == 0) {
      own = {by_rig, propagate(product_jacobian_right(camera_from_lead), lead_from_imu.covariance)};
      if (rig.covariance.size() == 0) continue;
      const Matrix6 outer = product_jacobian_left(camera_from_lead, lead_from_imu.pose);
      Matrix per_rig = Matrix::Zero(6, rig.covariance.rows());
      const auto pose_of = [&](std::size_t camera) {
        return per_rig.middleCols<6>(camera_parameter_count * static_cast<int>(camera + 1) - 6);
      };
      pose_of(c) =
          multiply(outer, product_jacobian_left(camera_from_world, lead_from_world.inverse()));
      pose_of(lead) = multiply(multiply(outer, product_jacobian_right(camera_from_world)),
                               inverse_jacobian(lead_from_world));
      own.covariance += propagate(per_rig, rig.covariance);
      continue;
    }
    const Vector6 step = own.pose.step_to(by_rig);
    if (step.head<3>().norm() < rig_angle && step.tail<3>().norm() < rig_length) continue;
    result.warnings.push_back(fmt::format(
        "camera '{}' stands {:.1f} mm and {:.2f}° from where the rig has it beside '{}'. Each "
        "camera_from_imu, and the exports, follow this recording; the rig's own poses are "
        "unchanged",
        rig.cameras[c].name, 1000 * step.tail<3>().norm(), step.head<3>().norm() / degree,
        rig.cameras[lead].name));
  }
}

void add_findings(CameraImuCalibration& result, double gravity_sd, double duration_s) {
  constexpr double printing_error = 0.007;  // Above gravity's own range over the Earth, ±0.3%.
  constexpr double harmless_s = 1e-3;       // Of the offset over the recording.
  for (std::size_t c = 0; c < result.cameras.size(); ++c) {
    const CameraOnImu& camera = result.cameras[c];
    const std::string& name = result.rig.cameras[c].name;

    if (!camera.is_rolling) continue;
    result.warnings.push_back(fmt::format(
        "camera '{}' has a rolling shutter: its residuals follow the image's speed and row, with a "
        "readout of {:.1f} ms. The fit allows for that, and the time offset is the middle row's. A "
        "visual-inertial system must allow for it too",
        name, 1000 * camera.readout_s.value));
  }
  const double excess = result.gravity.norm() / standard_gravity - 1;
  if (std::abs(excess) > std::max(printing_error, sure_sigmas * gravity_sd / standard_gravity)) {
    result.warnings.push_back(fmt::format(
        "gravity comes out at {:.2f} m/s², so --square, and with it every length, is about {:.1f}% "
        "too {}. Measure the printed board",
        result.gravity.norm(), 100 * std::abs(excess), excess > 0 ? "large" : "small"));
  }
  const Estimate& drift = result.clock_drift;
  if (std::abs(drift.value) > std::max(harmless_s / duration_s, sure_sigmas * drift.deviation())) {
    result.warnings.push_back(
        fmt::format("the clocks drift apart by {:.1f} ms a minute, so the time offset holds only "
                    "for the middle "
                    "of this recording. Stamp both sensors by one clock",
                    60e3 * drift.value));
  }
}

}  // namespace

CameraImuCalibration calibrate_camera_imu(const CameraImuData& data,
                                          const CameraImuOptions& options,
                                          const Progress& progress) {
  check_data(data);
  CameraImuCalibration result{.rig = data.rig, .warnings = data.warnings};
  result.cameras.resize(data.rig.cameras.size());
  progress("matching the clocks", 0, 0);
  TimeOrigins origins;
  Problem problem = first_guess(data, options, origins, result.warnings);
  JointFit fit(problem, start_noise(data.still, problem.imu));
  fit.converge(progress);
  find_rolling_shutters(fit, result, progress);
  if (const std::optional<Vector> step = fit.step_with_free_lenses()) {
    fit.settle_matrices(*step);
    fit.converge(progress);
  }
  check_fit(problem, fit, data.rig);

  const Mounting& imu = problem.imu;
  const Matrix covariance = judged_covariance(problem, fit, result);
  const auto estimate = [&](double value, int index) {
    return Estimate::from_deviation(value, std::sqrt(covariance(index, index)));
  };
  const Matrix3 gyro_from_fit = nearest_rotation(fit.gyro_change()).transpose();
  for (std::size_t c = 0; c < problem.cameras.size(); ++c) {
    result.cameras[c].camera_from_imu = {
        problem.cameras[c].camera_from_imu * Pose{gyro_from_fit.transpose()},
        covariance.block<6, 6>(first_of_camera(c), first_of_camera(c))};
  }
  result.time_offset =
      estimate(imu.clock.offset + (origins.imu - origins.camera), parameter_at::offset);
  result.clock_drift = estimate(imu.clock.drift, parameter_at::drift);
  result.epoch = origins.camera + imu.clock.epoch;
  result.accel_delay = estimate(imu.accel_delay, parameter_at::accel_delay);
  result.gravity = imu.gravity;
  const NoiseValues& sd = imu.noise.sd;
  result.gyro = {.matrix = gyro_from_fit * imu.gyro_matrix,
                 .noise_density = sd[NoiseTerm::gyro],
                 .random_walk = sd[NoiseTerm::gyro_walk]};
  result.accel = {.matrix = gyro_from_fit * imu.accel_matrix,
                  .noise_density = sd[NoiseTerm::accel],
                  .random_walk = sd[NoiseTerm::accel_walk]};
  for (int i = 0; i < 3; ++i) {
    result.gyro.scale[i] = estimate(fit.gyro_change()(i, i), parameter_at::gyro_matrix + 4 * i);
    result.accel.scale[i] = estimate(fit.accel_change()(i, i), parameter_at::accel_matrix + i);
  }
  gather_residuals(problem, fit.last(), gyro_from_fit, result);
  relate_to_rig(result);
  const Vector3 down = imu.gravity.normalized();
  const Matrix3 of_gravity = covariance.block<3, 3>(parameter_at::gravity, parameter_at::gravity);
  add_findings(result, std::sqrt(down.dot(of_gravity * down)),
               problem.knots.back().time - problem.knots.front().time);
  return result;
}

}  // namespace rigscope
