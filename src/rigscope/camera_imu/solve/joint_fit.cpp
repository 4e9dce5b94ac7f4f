#include "rigscope/camera_imu/solve/joint_fit.hpp"

#include <algorithm>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope::camera_imu {
namespace {

namespace parameter_at = fusion::parameter_at;

constexpr int matrix_parameters = 15;  ///< The gyro's, then the accelerometer's.
constexpr int rough_steps = 3;  ///< Until then, residuals show the first guess and not the noise.

Matrix covariance_of(const Matrix& normal) {
  return covariance_from_information(normal.leftCols(normal.rows()));
}

Vector step_of(const Matrix& normal) {
  return multiply(covariance_of(normal), normal.rightCols(1));
}

/// MacKay's step of a deviation. Returns about twice the gain in log likelihood.
double refit(double& sd, double least, double most, const Evidence& evidence) {
  constexpr double inertia = 0.5;    // Degrees of freedom; holds a term with hardly any evidence.
  constexpr double most_ratio = 10;  // Of the variance in one step, since the others change too.
  const double expected = std::max(evidence.expected, 0.0);
  const double ratio =
      std::clamp((evidence.seen + inertia) / (expected + inertia), 1 / most_ratio, most_ratio);
  const double before = std::exchange(sd, std::max(least, std::min(most, sd * std::sqrt(ratio))));
  return (evidence.seen - expected) * 2 * std::log(sd / before);
}

}  // namespace

JointFit::JointFit(Problem& problem, const NoiseValues& least_noise)
    : problem_(problem),
      start_(problem.imu),
      least_noise_(least_noise),
      is_rolling_(problem.cameras.size()) {
  for (const FittedCamera& camera : problem.cameras) least_view_sd_.push_back(camera.view_sd_px);
}

Matrix3 JointFit::gyro_change() const {
  return problem_.imu.gyro_matrix * start_.gyro_matrix.inverse();
}

Matrix3 JointFit::accel_change() const {
  return problem_.imu.accel_matrix * start_.accel_matrix.inverse();
}

Matrix JointFit::constrained(Matrix normal, Freedom freedom) const {
  constexpr double free_sd = 1;  // In any of the units here, it leaves the data free.
  constexpr double free_sd_px = 100;
  constexpr double scale_sd = 0.02;    // Factory calibrations are good to a per cent or two.
  constexpr double delay_sd = 0.002;   // s; the two sensors' low-pass filters differ by such.
  constexpr double strength_sd = 0.1;  // m/s²; wide, so that a misprinted board shows here.
  const Eigen::Index size = normal.rows();
  Vector sd = Vector::Constant(size, free_sd), mean = Vector::Zero(size);
  sd.segment<matrix_parameters>(parameter_at::gyro_matrix).setConstant(scale_sd);
  const Matrix3 gyro_back = Matrix3::Identity() - gyro_change();
  mean.segment<9>(parameter_at::gyro_matrix) = gyro_back.reshaped();
  const Matrix3 back = Matrix3::Identity() - accel_change();
  mean.segment<6>(parameter_at::accel_matrix) << back.diagonal(), back(0, 1), back(1, 2),
      back(2, 0);
  for (std::size_t c = 0; c < is_rolling_.size(); ++c) {
    sd.segment<4>(first_of_camera(c) + camera_at::lens).setConstant(free_sd_px);
  }
  sd[parameter_at::accel_delay] = delay_sd;
  mean[parameter_at::accel_delay] = -problem_.imu.accel_delay;
  normal.diagonal() += sd.cwiseAbs2().cwiseInverse();
  normal.rightCols(1) += mean.cwiseQuotient(sd.cwiseAbs2());
  const Vector3& gravity = problem_.imu.gravity;
  const Vector3 down = gravity.normalized() / strength_sd;
  normal.block<3, 3>(parameter_at::gravity, parameter_at::gravity) += down * down.transpose();
  normal.block<3, 1>(parameter_at::gravity, size) +=
      down * (standard_gravity - gravity.norm()) / strength_sd;

  const auto hold = [&](int first, int count) {
    constexpr double held_information = 1e30;
    normal.middleRows(first, count).setZero();
    normal.middleCols(first, count).setZero();
    normal.diagonal().segment(first, count).setConstant(held_information);
  };
  if (freedom == Freedom::poses) hold(parameter_at::gyro_matrix, matrix_parameters);
  for (std::size_t c = 0; c < is_rolling_.size(); ++c) {
    constexpr int skew_at = 4, k3_at = 9;  // Most calibrations leave these two out.
    const int lens = first_of_camera(c) + camera_at::lens;
    if (freedom != Freedom::readouts && !is_rolling_[c])
      hold(first_of_camera(c) + camera_at::readout, 1);
    if (freedom != Freedom::lenses) hold(lens, lens_parameter_count);
    hold(lens + skew_at, 1);
    hold(lens + k3_at, 1);
  }
  return normal;
}

std::optional<Vector> JointFit::step_with_free_lenses() const {
  constexpr double misfit_per_camera = 100;  // The χ² that 8 parameters gain by chance is about 8.
  const auto gain = [&](const Matrix& normal) {
    return step_of(normal).dot(normal.col(normal.rows()));
  };
  const Matrix& whole = last().cumulative.back();
  const Matrix normal = constrained(whole, Freedom::lenses);
  const double misfit = gain(normal) - gain(constrained(whole, Freedom::matrices));
  if (misfit < misfit_per_camera * static_cast<double>(is_rolling_.size())) return std::nullopt;
  return step_of(normal);
}

void JointFit::settle_matrices(const Vector& step) {
  fusion::Parameters part = fusion::Parameters::Zero();
  part.segment<matrix_parameters>(parameter_at::gyro_matrix) =
      step.segment<matrix_parameters>(parameter_at::gyro_matrix);
  fusion::correct(problem_.imu, part);
  fitted_ = Freedom::poses;
  steps_taken_ = rough_steps - 1;
}

void JointFit::apply(const Vector& step, const std::vector<StateVector>& knot_steps) {
  for (std::size_t k = 0; k < knot_steps.size(); ++k) {
    Knot& knot = problem_.knots[k];
    // The knot stays with its frame, whose time on the IMU's clock has moved.
    const double later = step[parameter_at::offset] +
                         step[parameter_at::drift] * (knot.time - problem_.imu.clock.epoch);
    const Vector3 force =
        fusion::reading_at(problem_.samples, problem_.imu, problem_.imu.clock.imu_time(knot.time))
            .accel -
        knot.state.accel_bias;
    fusion::ErrorVector error = fusion::ErrorVector::Zero();
    error.head<9>() << knot.state.velocity, knot.state.attitude * force + problem_.imu.gravity,
        angular_velocity(problem_, knot.state, knot.time);
    error *= later;
    error.head<state_size>() += knot_steps[k];
    fusion::correct(knot.state, error);
  }
  fusion::correct(problem_.imu, step.head<fusion::parameter_count>());
  for (std::size_t c = 0; c < problem_.cameras.size(); ++c) {
    FittedCamera& camera = problem_.cameras[c];
    camera.camera_from_imu = camera.camera_from_imu.perturbed(step.segment<6>(first_of_camera(c)));
    camera.readout_s += step[first_of_camera(c) + camera_at::readout];
  }
}

double JointFit::update_noise(const Elimination::Solution& solution) {
  // A faster walk than a cheap IMU's five times over would only explain the cameras' slow errors.
  constexpr std::array most{infinity, infinity, 1e-4, 3e-3};  // As imu_terms.
  double gain = 0;
  for (std::size_t c = 0; c < problem_.cameras.size(); ++c) {
    gain += refit(problem_.cameras[c].view_sd_px, least_view_sd_[c], infinity, solution.cameras[c]);
  }
  for (std::size_t i = 0; i < imu_terms.size(); ++i) {
    const NoiseTerm term = imu_terms[i];
    gain += refit(problem_.imu.noise.sd[term], least_noise_[term], most[i], solution.imu[i]);
  }
  return gain;
}

void JointFit::converge(const Progress& progress) {
  constexpr int most_noise_steps = 20, most_steps = 40;
  constexpr double settled_step = 0.3;  // Standard deviations; adds a tenth to the variance.
  constexpr double settled_gain = 2;    // Twice the log likelihood: what AIC asks of a parameter.
  StopReason stop = StopReason::iteration_limit;
  for (int i = 0; i < most_steps && stop != StopReason::converged; ++i) {
    progress("fitting the corners and the IMU", i, 0);
    const bool is_rough = steps_taken_++ < rough_steps;
    const Elimination& linear = last_.emplace(problem_, !is_rough);
    const Matrix normal = constrained(linear.cumulative.back(), fitted_);
    const Vector step = step_of(normal), sd = covariance_of(normal).diagonal().cwiseSqrt();
    if (!step.allFinite()) {
      stop = StopReason::not_finite;
      break;
    }
    const Elimination::Solution solution = linear.back_substitute(step);
    apply(step, solution.steps);
    if (is_rough) continue;
    const bool noise_settled = i >= most_noise_steps || update_noise(solution) < settled_gain;
    if (noise_settled && step.cwiseAbs().cwiseQuotient(sd).maxCoeff() < settled_step) {
      stop = StopReason::converged;
    }
  }
  require_converged(stop, "the fit of the cameras to the IMU",
                    "Check that they are on one rigid body, that the board stood still, that all "
                    "cameras share one clock, and that the IMU does not saturate");
}

Matrix JointFit::scatter(Freedom freedom) const {
  const std::vector<Matrix>& sums = last().cumulative;
  const auto count = static_cast<Eigen::Index>(sums.size());
  Matrix steps(count, sums.back().rows());
  for (Eigen::Index b = 0; b < count; ++b) {
    Matrix others = sums.back() - sums[b];
    if (b > 0) others += sums[b - 1];
    steps.row(b) = step_of(constrained(others, freedom));
  }
  const Eigen::RowVectorXd mean = steps.colwise().mean();
  steps.rowwise() -= mean;
  const auto dof = static_cast<double>(count - 1);
  return transpose_multiply(steps, steps) * square(student_quantile(0.975, dof) / z95) * dof /
         (dof + 1);
}

std::vector<Estimate> JointFit::readouts() const {
  const Matrix normal = constrained(last().cumulative.back(), Freedom::readouts);
  const Vector step = step_of(normal);
  const Vector variance =
      covariance_of(normal).diagonal().cwiseMax(scatter(Freedom::readouts).diagonal());
  std::vector<Estimate> found;
  for (std::size_t c = 0; c < problem_.cameras.size(); ++c) {
    const int i = first_of_camera(c) + camera_at::readout;
    found.push_back(
        Estimate::from_deviation(problem_.cameras[c].readout_s + step[i], std::sqrt(variance[i])));
  }
  return found;
}

Matrix JointFit::covariance(const Matrix& change, const Matrix& rig_covariance) const {
  const Matrix& whole = last().cumulative.back();
  const Matrix formal = covariance_of(constrained(whole, Freedom::matrices));
  Matrix result = propagate(change, formal);
  const Vector widening = propagate(change, scatter(Freedom::matrices))
                              .diagonal()
                              .cwiseQuotient(result.diagonal())
                              .cwiseMax(1)
                              .cwiseSqrt();
  result = widening.asDiagonal() * result * widening.asDiagonal();
  if (rig_covariance.size() == 0) return result;
  // An error δl of the held lenses moves the solution by −formal × H_pl δl.
  Matrix coupling = Matrix::Zero(whole.rows(), rig_covariance.rows());
  for (std::size_t c = 0; c < problem_.cameras.size(); ++c) {
    coupling.middleCols<lens_parameter_count>(camera_parameter_count * static_cast<int>(c)) =
        whole.middleCols<lens_parameter_count>(first_of_camera(c) + camera_at::lens);
  }
  return result + propagate(multiply(multiply(change, formal), coupling), rig_covariance);
}

}  // namespace rigscope::camera_imu
