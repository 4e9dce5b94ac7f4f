#include "rigscope/camera_imu/solve/problem.hpp"

namespace rigscope::camera_imu {
namespace {

namespace error_at = fusion::error_at;

constexpr double longest_bridge_s = 1;  ///< Beyond it the IMU adds little, and is far from linear.

/// The error of a straight line across a gap of length T is T³/12 times the second derivative.
/// Gives that sum over the lost samples, per unit of the derivative.
double lost_area(const Problem& problem, double first, double last) {
  double area = 0;
  const std::vector<ImuSample>& samples = problem.samples;
  for (std::size_t i = step_holding(samples, first);
       i + 1 < samples.size() && samples[i].time < last; ++i) {
    const double gap = samples[i + 1].time - samples[i].time;
    if (gap > 1.5 * problem.sample_step_s) area += gap * gap * gap / 12;
  }
  return area;
}

}  // namespace

Vector3 angular_velocity(const Problem& problem, const NavigationState& state, double camera_time) {
  const double time = problem.imu.clock.imu_time(camera_time);
  return state.attitude *
         (fusion::reading_at(problem.samples, problem.imu, time).gyro - state.gyro_bias);
}

ViewFactor view_factor(const Problem& problem, const Knot& knot, const PosedView& view) {
  const FittedCamera& camera = problem.cameras[view.camera];
  NavigationState state = knot.state;
  Eigen::Matrix<double, 9, state_size> per_knot = decltype(per_knot)::Identity();
  if (view.time > knot.time) {
    const ClockRelation& clock = problem.imu.clock;
    const fusion::Preintegration step = fusion::preintegrate(
        problem.samples, problem.imu, state, clock.imu_time(knot.time), clock.imu_time(view.time));
    state = step.end;
    per_knot = step.per_error;
  }
  const Pose board_from_imu{state.attitude.matrix(), state.position};
  const Pose camera_from_board = camera.camera_from_imu * board_from_imu.inverse();
  const Matrix6 per_imu =
      product_jacobian_right(camera.camera_from_imu).lazyProduct(inverse_jacobian(board_from_imu));
  ViewFactor factor;
  factor.per_state = per_imu.leftCols<3>().lazyProduct(per_knot.middleRows<3>(error_at::attitude)) +
                     per_imu.rightCols<3>().lazyProduct(per_knot.middleRows<3>(error_at::position));
  factor.per_camera = product_jacobian_left(camera.camera_from_imu, board_from_imu.inverse());
  factor.per_second = per_imu.leftCols<3>() * angular_velocity(problem, state, view.time) +
                      per_imu.rightCols<3>() * state.velocity;
  factor.information.setZero();
  factor.gradient.setZero();
  for (const auto& [id, pixel] : view.corners) {
    const Vector3 turned = camera_from_board.rotation * problem.board.corner(id);
    const Projection seen =
        project_with_jacobians(camera.lens, turned + camera_from_board.translation);
    Eigen::Matrix<double, 2, 6> by_pose;
    by_pose << -seen.by_point * skew(turned), seen.by_point;
    // A rolling shutter exposes a row this share of its readout after the middle one.
    const Vector2 velocity = by_pose * factor.per_second;
    const Vector2 by_readout = velocity * (pixel.y() / camera.lens.height - 0.5);
    Eigen::Matrix<double, camera_at::size, 2> jacobian;
    jacobian << by_pose.transpose(), by_readout.transpose(), seen.by_lens.transpose();
    const Vector2 residual = pixel - seen.pixel - camera.readout_s * by_readout;
    factor.information.noalias() += jacobian.lazyProduct(jacobian.transpose());
    factor.gradient.noalias() += jacobian.lazyProduct(residual);
    factor.rms_px += residual.squaredNorm();
    factor.speed_px += velocity.norm();
  }
  const auto count = static_cast<double>(view.corners.size());
  factor.rms_px = std::sqrt(factor.rms_px / count);
  factor.speed_px /= count;
  return factor;
}

// White force noise of density q gives position and velocity the covariance q² [t³/3 t²/2; t²/2 t],
// whose inverse is [12/t³ −6/t²; −6/t² 4/t] / q².
ImuFactor imu_factor(const Problem& problem, const Knot& from, const Knot& to) {
  constexpr double brisk_rate_curvature = 100, brisk_force_curvature = 300;  // rad/s³, m/s⁴
  const double first = problem.imu.clock.imu_time(from.time);
  const double last = problem.imu.clock.imu_time(to.time);
  const double t = last - first;
  ImuFactor factor{.bridged = t < longest_bridge_s};
  factor.transition.setIdentity();
  factor.per_parameter.setZero();
  factor.weight.setZero();
  const auto weigh = [&](int row, int column, double weight) {
    factor.weight.block<3, 3>(row, column).diagonal().setConstant(weight);
    factor.weight.block<3, 3>(column, row).diagonal().setConstant(weight);
  };
  const NoiseValues& sd = problem.imu.noise.sd;
  weigh(error_at::gyro_bias, error_at::gyro_bias, 1 / (square(sd[NoiseTerm::gyro_walk]) * t));
  weigh(error_at::accel_bias, error_at::accel_bias, 1 / (square(sd[NoiseTerm::accel_walk]) * t));
  NavigationState predicted = from.state;
  if (factor.bridged) {
    const fusion::Preintegration step =
        fusion::preintegrate(problem.samples, problem.imu, from.state, first, last);
    predicted = step.end;
    factor.transition.topRows<9>() = step.per_error;
    factor.per_parameter.topRows<9>() = step.per_parameter;
    const double lost = lost_area(problem, first, last);
    const double angle = square(sd[NoiseTerm::gyro]) * t + square(brisk_rate_curvature * lost);
    const double force = square(sd[NoiseTerm::accel]) + square(brisk_force_curvature * lost) / t +
                         square(standard_gravity) * angle * t / 3;
    weigh(error_at::attitude, error_at::attitude, 1 / angle);
    weigh(error_at::position, error_at::position, 12 / (force * t * t * t));
    weigh(error_at::position, error_at::velocity, -6 / (force * t * t));
    weigh(error_at::velocity, error_at::velocity, 4 / (force * t));
  }
  factor.residual = fusion::error_between(predicted, to.state).head<state_size>();
  return factor;
}

}  // namespace rigscope::camera_imu
