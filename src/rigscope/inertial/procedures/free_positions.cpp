// Calibration without equipment (Tedaldi, Pretto and Menegatti 2014): at rest the accelerometer
// must read g, and between rests the gyro must turn one direction of gravity into the next.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/inertial/procedures/procedures.hpp"
#include "rigscope/inertial/strapdown.hpp"

namespace rigscope::inertial {
namespace {

constexpr double least_error = 1e-12;  // Keeps the weight of a noise-free position finite.

// Of coverage(), which is about 1 for a dozen good positions. Deviations go as 1 / √coverage.
constexpr double least_coverage = 0.002;  // Deviations 22 times as large: no result.
constexpr double fair_coverage = 0.2;     // Twice as large: advice.

constexpr double longest_movement = 60;  // s; over longer, the bias's error rules the integral.
constexpr double longest_gap = 5;        // Mean steps; lost samples may hide a part of the turn.
constexpr double least_tilt = 0.1;       // rad; a smaller change of gravity says little of a scale.
constexpr std::size_t fewest_movements = 6;  // Two equations each, for nine unknowns and a check.
constexpr std::size_t kept_movements = 8;    // No outlier is told from so few others.
constexpr double outlier_miss = 4;  // Medians; a normal miss in 2D passes it once in 2¹⁶.
constexpr double largest_miss = 5 * degree;  // RMS; noise and bias explain far less.
constexpr double largest_scale_sd = 0.03;    // Worse than a factory's calibration: no scales.
constexpr double fair_scale_sd = 0.003;      // 1° in a whole turn: advice.

/// Parameters: an upper triangle that corrects readings on the unit sphere, and their bias.
Matrix3 triangle(const Vector& p) {
  Matrix3 correction;
  correction << p[0], p[3], p[5], 0, p[1], p[4], 0, 0, p[2];
  return correction;
}

void fit_accelerometer(const Sphere& sphere, ImuCalibrationResult& result) {
  const std::vector<StillPosition>& positions = result.positions;
  const auto count = static_cast<Eigen::Index>(positions.size());
  const std::vector<double> errors = values_of(positions, [&sphere](const StillPosition& position) {
    return position.error.accel.norm() / std::sqrt(3.0) / sphere.radius + least_error;
  });
  const double typical = median(errors);
  const auto residuals = [&](const Vector& p) {
    Vector values(count);
    for (Eigen::Index i = 0; i < count; ++i) {
      const Vector3 reading = (positions[i].mean.accel - sphere.centre) / sphere.radius;
      // A long rest is no better than a typical one: drift and non-linearity do not average out.
      values[i] =
          ((triangle(p) * (reading - p.tail<3>())).norm() - 1) / std::max(errors[i], typical);
    }
    return values;
  };
  Vector start = Vector::Zero(9);
  start.head<3>().setOnes();
  const LeastSquaresSummary fit = minimise(
      [&](const Vector& p) {
        return linearise_residuals(residuals(p), numerical_jacobian(residuals, p));
      },
      start);
  require_converged(fit.stop, "the fit of the accelerometer",
                    "Keep the IMU quite still in each position, and point every axis up and down");

  const auto model = [&](const Vector& p) {
    const Matrix3 sensitivity = triangle(p).inverse() * (sphere.radius / result.gravity);
    return (Vector(12) << sensitivity.reshaped(), sphere.centre + sphere.radius * p.tail<3>())
        .finished();
  };
  const Vector values = model(fit.parameters);
  const Matrix covariance = propagate(numerical_jacobian(model, fit.parameters),
                                      covariance_from_information(fit.at_solution.information));
  const Vector sd = covariance.diagonal().cwiseSqrt() *
                    std::max(1.0, scatter(fit.at_solution.cost, static_cast<double>(count - 9)));
  SensorCalibration& accel = result.calibration.accel;
  accel.scaled = true;
  accel.model.sensitivity = Matrix3(values.data());
  accel.sd.sensitivity = Matrix3(sd.data());
  accel.model.bias = values.tail<3>();
  accel.sd.bias = sd.tail<3>();
}

/// At rest a gyro reads bias + g_sensitivity × force.
void fit_resting_gyro(ImuCalibrationResult& result) {
  const auto count = static_cast<Eigen::Index>(result.positions.size());
  SensorCalibration& gyro = result.calibration.gyro;
  for (int axis = 0; axis < 3; ++axis) {
    const auto errors = values_of(result.positions, [axis](auto& p) { return p.error.gyro[axis]; });
    const double typical = median(errors) + least_error;
    Matrix design(count, 4);
    Vector readings(count);
    for (Eigen::Index i = 0; i < count; ++i) {
      const ImuSample& mean = result.positions[i].mean;
      const double weight = 1 / std::max(errors[i], typical);
      design.row(i) << weight * result.calibration.apply(mean).accel.transpose(), weight;
      readings[i] = weight * mean.gyro[axis];
    }
    const Vector solution = solve_least_squares(design, readings);
    const double squares = (readings - multiply(design, solution)).squaredNorm();
    const Vector sd =
        covariance_from_information(transpose_multiply(design, design)).diagonal().cwiseSqrt() *
        scatter(squares, static_cast<double>(count - 4));
    gyro.model.g_sensitivity.row(axis) = solution.head<3>();
    gyro.sd.g_sensitivity.row(axis) = sd.head<3>();
    gyro.model.bias[axis] = solution[3];
    gyro.sd.bias[axis] = sd[3];
  }
}

/// The samples between two rests: calibrated, except that the gyro is still in its own unit.
struct Movement {
  std::vector<ImuSample> samples;
  Vector3 up_before;
  Vector3 up_after;
};

std::vector<Movement> find_movements(const Sessions& sessions, const ImuCalibrationResult& result) {
  const ImuCalibration& calibration = result.calibration;
  std::vector<Movement> movements;
  for (std::size_t k = 1; k < result.positions.size(); ++k) {
    const StillPosition& before = result.positions[k - 1];
    const StillPosition& after = result.positions[k];
    if (before.session != after.session) continue;
    const std::vector<ImuSample>& samples = sessions[after.session].log.samples;
    Movement movement{{},
                      calibration.apply(before.mean).accel.normalized(),
                      calibration.apply(after.mean).accel.normalized()};
    double longest_step = 0;
    for (std::size_t i = before.end - 1; i <= after.first; ++i) {
      movement.samples.push_back(calibration.apply(samples[i]));
      longest_step = std::max(longest_step, samples[i + 1].time - samples[i].time);
    }
    const double duration = samples[after.first].time - samples[before.end - 1].time;
    const bool unbroken = longest_step < longest_gap * duration / movement.samples.size();
    const double tilt = (movement.up_after - movement.up_before).norm();
    if (unbroken && duration < longest_movement && tilt > least_tilt) {
      movements.push_back(std::move(movement));
    }
  }
  return movements;
}

/// The accelerometer roughly shows which way is up during a movement too, and up' = up × ω is
/// linear in the gyro's correction. That gives a start for any unit and any order of axes.
Vector rough_correction(const std::vector<Movement>& movements) {
  const auto count = static_cast<Eigen::Index>(movements.size());
  Matrix design = Matrix::Zero(3 * count, 9);
  Vector change(3 * count);
  for (Eigen::Index k = 0; k < count; ++k) {
    const std::vector<ImuSample>& samples = movements[k].samples;
    for (std::size_t i = 1; i < samples.size(); ++i) {
      const Matrix3 up =
          skew(samples[i].accel.normalized()) * (samples[i].time - samples[i - 1].time);
      for (int axis = 0; axis < 3; ++axis)
        design.block<3, 3>(3 * k, 3 * axis) += up * samples[i].gyro[axis];
    }
    change.segment<3>(3 * k) = movements[k].up_after - movements[k].up_before;
  }
  return solve_least_squares(design, change);
}

/// By how much a movement misses its final direction of gravity, and the slopes of that:
/// a change δM of the correction turns the final attitude by Σ R δM ω dt, in the starting frame.
std::pair<Vector3, Eigen::Matrix<double, 3, 9>> miss(const Movement& movement,
                                                     const Matrix3& correction) {
  Quaternion attitude = Quaternion::Identity();
  Eigen::Matrix<double, 3, 9> turned = Eigen::Matrix<double, 3, 9>::Zero();
  for (std::size_t i = 1; i < movement.samples.size(); ++i) {
    const ImuSample& a = movement.samples[i - 1];
    const ImuSample& b = movement.samples[i];
    const Quaternion before = attitude;
    attitude *= exp_quaternion(
        integrate_step({a.time, correction * a.gyro}, {b.time, correction * b.gyro}).rotation);
    const Matrix3 midway = Quaternion(before.coeffs() + attitude.coeffs()).normalized().matrix();
    const Vector3 reading = (a.gyro + b.gyro) * ((b.time - a.time) / 2);
    for (int axis = 0; axis < 3; ++axis) turned.middleCols<3>(3 * axis) += midway * reading[axis];
  }
  const Vector3 carried = attitude * movement.up_after;
  return {carried - movement.up_before, -skew(carried).lazyProduct(turned)};
}

LeastSquaresSummary fit_correction(const std::vector<Movement>& movements, const Vector& start) {
  const auto linearise = [&movements](const Vector& p) {
    Vector residuals(3 * movements.size());
    Matrix jacobian(residuals.size(), 9);
    for (Eigen::Index k = 0; 3 * k < residuals.size(); ++k) {
      const auto [residual, slopes] = miss(movements[k], Matrix3(p.data()));
      residuals.segment<3>(3 * k) = residual;
      jacobian.middleRows<3>(3 * k) = slopes;
    }
    return linearise_residuals(residuals, jacobian);
  };
  constexpr int most_iterations = 40;  // Each integrates every movement; a few suffice.
  constexpr double tolerance = 1e-8;   // Of the cost: far below a standard deviation's worth.
  return minimise(linearise, start, {most_iterations, tolerance});
}

/// Leaves out the worst movement if it stands out, as one that saturated the gyro does.
bool drop_outlier(std::vector<Movement>& movements, const Matrix3& correction) {
  const auto misses =
      values_of(movements, [&](auto& m) { return miss(m, correction).first.norm(); });
  const auto worst = std::ranges::max_element(misses);
  if (movements.size() <= kept_movements || *worst <= outlier_miss * median(misses)) return false;
  movements.erase(movements.begin() + (worst - misses.begin()));
  return true;
}

}  // namespace

double scatter(double squares, double dof) {
  return dof < 1 ? 0 : std::sqrt(squares / dof) * student_quantile(0.975, dof) / z95;
}

void fit_gyro_to_movements(const Sessions& sessions, ImuCalibrationResult& result) {
  std::vector<Movement> movements = find_movements(sessions, result);
  const auto leave_unscaled = [&result](const std::string& why) {
    result.warnings.push_back("the gyro's scales are undetermined, and it keeps its unit: " + why);
  };
  if (std::ranges::all_of(sessions.front().log.samples,
                          [](const auto& s) { return s.gyro.isZero(0); })) {
    result.warnings.emplace_back("there is no gyro, so only the accelerometer is calibrated");
    return;
  }
  if (movements.size() < fewest_movements)
    return leave_unscaled("record the movements between positions too, in one file");
  LeastSquaresSummary fit = fit_correction(movements, rough_correction(movements));
  while (drop_outlier(movements, Matrix3(fit.parameters.data()))) {
    fit = fit_correction(movements, fit.parameters);  // Only the last fit needs to converge.
  }
  const Matrix3 correction = Matrix3(fit.parameters.data());
  const double count = static_cast<double>(movements.size());
  const Matrix covariance = covariance_from_information(fit.at_solution.information) *
                            square(scatter(fit.at_solution.cost, 2 * count - 9));
  const Vector variances = covariance.diagonal();
  int worst = 0;
  const double doubt = std::sqrt(Matrix3(variances.data()).colwise().sum().maxCoeff(&worst) * 3 /
                                 correction.squaredNorm());
  const double rms = std::sqrt(fit.at_solution.cost / count);
  if (!fit.converged || !(rms < largest_miss)) {
    const std::string symptom =
        fit.converged ? "it does not follow the movements"
                      : fmt::format("its fit did not converge: {}", describe(fit.stop));
    return leave_unscaled(symptom +
                          ". Turn more slowly, so that it does not saturate, and lose no samples");
  }
  const std::string advice = fmt::format(
      "turn the IMU about its {} axis, held level, between several more positions", "xyz"[worst]);
  if (!(doubt < largest_scale_sd)) return leave_unscaled(advice);
  if (doubt > fair_scale_sd) result.advice.push_back("For better gyro scales, " + advice + ".");

  SensorCalibration& gyro = result.calibration.gyro;
  gyro.scaled = true;
  const Matrix3 sensitivity = gyro.model.sensitivity = correction.inverse();
  Matrix slopes(9, 9);  // δ(M⁻¹) = -M⁻¹ δM M⁻¹.
  for (int i = 0; i < 9; ++i)
    slopes.col(i) = (-sensitivity.col(i % 3) * sensitivity.row(i / 3)).eval().reshaped();
  const Vector sd = propagate(slopes, covariance).diagonal().cwiseSqrt();
  gyro.sd.sensitivity = Matrix3(sd.data());
  result.turns = movements.size();
  result.turn_rms = rms;
}

void fit_free_positions(const Sessions& sessions, ImuCalibrationResult& result) {
  const std::vector<Vector3> directions = rough_directions(result.positions);
  const std::optional<Sphere> sphere = fit_sphere(result.positions);
  const double covered = coverage(directions);
  if (!sphere || covered < least_coverage) {
    throw UndeterminedError(
        "{} cannot determine the accelerometer's scales, axes and biases: they are too few or too "
        "alike. Rest the IMU for 3 s in each of these too: {}",
        format_count(result.positions.size(), "still position"), positions_to_add(directions));
  }
  if (covered < fair_coverage || directions.size() < enough_positions) {
    result.advice.push_back(
        "For narrower intervals, add these positions: " + positions_to_add(directions) + ".");
  }
  fit_accelerometer(*sphere, result);
  fit_resting_gyro(result);
  fit_gyro_to_movements(sessions, result);
}

}  // namespace rigscope::inertial
