// The procedures whose inputs are known, which makes them linear: turntable and temperature.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/inertial/procedures/procedures.hpp"
#include "rigscope/inertial/procedures/recursive_least_squares.hpp"

namespace rigscope::inertial {
namespace {

/// Temperatures enter in units of this many °C, to keep their powers near 1.
constexpr double temperature_unit = 25;
// In units of gravity's reading.
constexpr double same_position = 0.3;    // 17° of tilt: beyond any drift, and short of a new face.
constexpr double both_ways_swing = 0.6;  // Half the range: 1 from up to down, 0.5 from up to level.
constexpr double resting_scatter = 0.03;  // Above a sensor's noise, and below any change of face.

std::vector<double> all_temperatures(const Sessions& sessions) {
  std::vector<double> all;
  for (const ImuSession& session : sessions) {
    if (session.log.temperatures.empty()) return {};
    all.insert(all.end(), session.log.temperatures.begin(), session.log.temperatures.end());
  }
  return all;
}

/// One row per power of the temperature above `reference`, from the first.
Matrix temperature_powers(const std::vector<double>& temperatures, double reference, int degree) {
  Matrix powers(degree, temperatures.size());
  const Eigen::Map<const Eigen::ArrayXXd> celsius(temperatures.data(), 1, powers.cols());
  for (int row = 0; row < degree; ++row)
    powers.row(row) = ((celsius - reference) / temperature_unit).pow(row + 1);
  return powers;
}

/// The gyro's three rows, then the accelerometer's; one column per sample.
Matrix stack_samples(const Sessions& sessions, bool true_inputs = false) {
  std::vector<Vector6> columns;
  for (const ImuSession& session : sessions) {
    for (const ImuSample& sample : true_inputs ? session.inputs : session.log.samples)
      columns.emplace_back() << sample.gyro, sample.accel;
  }
  return Eigen::Map<Matrix>(columns.front().data(), 6, std::ssize(columns));
}

Matrix stack(std::initializer_list<Matrix> parts) {
  Matrix whole(0, parts.begin()->cols());
  for (const Matrix& part : parts) {
    if (part.rows() == 0) continue;
    whole.conservativeResize(whole.rows() + part.rows(), Eigen::NoChange);
    whole.bottomRows(part.rows()) = part;
  }
  return whole;
}

/// Reads `degree` coefficients from row `first` of a one-output fit.
void store_bias_drift(const LinearFit& fit, Eigen::Index first, int degree, int axis,
                      SensorCalibration& sensor) {
  for (int power = 0; power < degree; ++power) {
    const double unit = std::pow(temperature_unit, power + 1);
    sensor.model.bias_drift(axis, power) = fit.coefficients(first + power, 0) / unit;
    sensor.sd.bias_drift(axis, power) = fit.sd(first + power, 0) / unit;
  }
}

/// The last input was the temperature times a signal that the axis reads with `gain`.
void store_scale_drift(const LinearFit& fit, double gain, int axis, SensorCalibration& sensor) {
  if (!fit.determined.back()) return;
  const Eigen::Index last = fit.coefficients.rows() - 1;
  sensor.model.scale_drift[axis] = fit.coefficients(last, 0) / (gain * temperature_unit);
  sensor.sd.scale_drift[axis] = fit.sd(last, 0) / std::abs(gain * temperature_unit);
}

void require_inputs(const LinearFit& fit, bool gyro) {
  for (int axis = 0; axis < 3; ++axis) {
    if (fit.determined[axis]) continue;
    throw UndeterminedError(
        gyro ? fmt::format("the turntable never turns the IMU about its {} axis alone: add two "
                           "rates about it",
                           "xyz"[axis])
             : fmt::format("the turntable's positions are too alike: add +{0} up and -{0} up",
                           "xyz"[axis]));
  }
}

/// Rows that are 1 for the samples of the sessions that lie the same way up.
Matrix position_indicators(const Sessions& sessions, Eigen::Index samples, double gravity) {
  std::vector<Vector3> positions;
  Matrix indicators = Matrix::Zero(static_cast<Eigen::Index>(sessions.size()), samples);
  Eigen::Index first = 0;
  for (const ImuSession& session : sessions) {
    const auto count = static_cast<Eigen::Index>(session.log.samples.size());
    const Vector3& reading = session.log.samples[count / 2].accel;
    const auto near = [&](auto& up) { return (up - reading).norm() < same_position * gravity; };
    const auto row = std::ranges::find_if(positions, near) - positions.begin();
    if (row == static_cast<std::ptrdiff_t>(positions.size())) positions.push_back(reading);
    indicators.row(row).segment(first, count).setOnes();
    first += count;
  }
  return indicators.topRows(positions.size());
}

/// Gravity in the accelerometer's unit, roughly; for unsigned counts, only a tenth of their size.
double gravity_reading(const ImuLog& log) {
  const bool unsigned_counts =
      log.samples[log.samples.size() / 2].accel.minCoeff() > least_unsigned_count;
  return typical_force(log.samples) * (unsigned_counts ? 0.1 : 1);
}

}  // namespace

int temperature_degree(std::vector<double> temperatures) {
  if (temperatures.empty()) return 0;
  std::sort(temperatures.begin(), temperatures.end());
  constexpr double level_step = 0.8 * least_temperature_range;  // °C; each level gives a degree.
  const std::size_t stray = temperatures.size() / 200;  // At each end; they may be glitches.
  int degree = 0;
  double level = temperatures[stray];
  for (std::size_t i = stray; i + stray < temperatures.size() && degree < 3; ++i) {
    if (temperatures[i] < level + level_step) continue;
    level = temperatures[i];
    ++degree;
  }
  return degree;
}

bool rests_throughout(const ImuSession& session) {
  const ImuLog& log = session.log;
  if (log.temperatures.empty() || log.samples.size() < fewest_samples || !session.inputs.empty())
    return false;
  const Matrix forces = stack_samples({session}).bottomRows(3);
  const Matrix powers = temperature_powers(log.temperatures, median(log.temperatures),
                                           temperature_degree(log.temperatures));
  const LinearFit fit = fit_recursively(stack({Matrix::Ones(1, forces.cols()), powers}), forces);
  return fit.residual_sd.norm() < resting_scatter * gravity_reading(log);
}

void fit_temperature(const Sessions& sessions, ImuCalibrationResult& result) {
  const std::vector<double> temperatures = all_temperatures(sessions);
  const int degree = temperature_degree(temperatures);
  if (degree == 0) {
    throw UndeterminedError(
        "temperature terms need a temperature column that spans {} °C or more while the IMU rests",
        least_temperature_range);
  }
  ImuCalibration& calibration = result.calibration;
  const Moments range = moments(temperatures);
  calibration.temperature_range = {range.min, range.max};
  const Matrix powers = temperature_powers(temperatures, calibration.reference_temperature, degree);
  const Matrix readings = stack_samples(sessions);
  const double gravity = gravity_reading(sessions.front().log);
  const Matrix positions = position_indicators(sessions, readings.cols(), gravity);
  for (int row = 0; row < 6; ++row) {
    const int axis = row % 3;
    SensorCalibration& sensor = row < 3 ? calibration.gyro : calibration.accel;
    const Matrix values = readings.row(row);
    // An axis that was both up and down tells the drift of its scale from that of its bias.
    const double middle = (values.maxCoeff() + values.minCoeff()) / 2;
    const bool both_ways =
        row >= 3 && positions.rows() > 1 && values.maxCoeff() - middle > both_ways_swing * gravity;
    const Matrix signal = ((values.array() - middle) / gravity * powers.row(0).array()).matrix();
    const LinearFit fit =
        fit_recursively(stack({powers, positions, both_ways ? signal : Matrix()}), values);
    if (!fit.determined[0]) {
      throw UndeterminedError(
          "each position was recorded at one temperature only: keep the IMU in one position while "
          "the temperature changes");
    }
    store_bias_drift(fit, 0, degree, axis, sensor);
    if (both_ways) store_scale_drift(fit, gravity, axis, sensor);
    if (row < 3) {
      sensor.model.bias[axis] = fit.coefficients(degree, 0);
      sensor.sd.bias[axis] = fit.sd(degree, 0);
    }
    result.thermal.push_back(
        {fit_recursively(positions, values).residual_sd[0], fit.residual_sd[0]});
  }
}

void fit_turntable(const Sessions& sessions, const ImuCalibrationOptions& options,
                   ImuCalibrationResult& result) {
  for (const ImuSession& session : sessions) {
    if (session.inputs.size() == session.log.samples.size()) continue;
    throw InputError(session.log.source +
                     ": a turntable log needs the true inputs, in the columns ref_gx, ref_gy, "
                     "ref_gz, ref_ax, ref_ay and ref_az");
  }
  const Matrix readings = stack_samples(sessions);
  const Matrix inputs = stack_samples(sessions, true);
  const Matrix rates = inputs.topRows(3);
  const Matrix forces = inputs.bottomRows(3) / standard_gravity;
  const Matrix ones = Matrix::Ones(1, inputs.cols());

  ImuCalibration& calibration = result.calibration;
  const std::vector<double> temperatures = all_temperatures(sessions);
  // Thermal logs, if there are any, have already been allowed for.
  const int degree = result.thermal.empty() ? temperature_degree(temperatures) : 0;
  if (degree > 0) {
    const Moments range = moments(temperatures);
    calibration.temperature_range = {range.min, range.max};
    calibration.reference_temperature = options.reference_temperature.value_or(range.mean);
  }
  const Matrix powers = temperature_powers(temperatures, calibration.reference_temperature, degree);

  for (int row = 6; row-- > 0;) {
    const bool gyro = row < 3;
    const int axis = row % 3;
    SensorCalibration& sensor = gyro ? calibration.gyro : calibration.accel;
    const Matrix& own = gyro ? rates : forces;
    const double unit = gyro ? 1 : standard_gravity;
    const Matrix warmed = degree > 0 ? own.row(axis).cwiseProduct(powers.row(0)) : Matrix();
    const LinearFit fit = fit_recursively(
        stack({own, ones, powers, gyro ? forces : Matrix(), warmed}), readings.row(row));
    require_inputs(fit, gyro);
    sensor.scaled = true;
    sensor.model.sensitivity.row(axis) = fit.coefficients.col(0).head<3>() / unit;
    sensor.sd.sensitivity.row(axis) = fit.sd.col(0).head<3>() / unit;
    sensor.model.bias[axis] = fit.coefficients(3, 0);
    sensor.sd.bias[axis] = fit.sd(3, 0);
    store_bias_drift(fit, 4, degree, axis, sensor);
    if (degree > 0) store_scale_drift(fit, fit.coefficients(axis, 0), axis, sensor);
    if (!gyro) continue;
    sensor.model.g_sensitivity.row(axis) =
        fit.coefficients.col(0).segment<3>(4 + degree) / standard_gravity;
    sensor.sd.g_sensitivity.row(axis) = fit.sd.col(0).segment<3>(4 + degree) / standard_gravity;
  }
}

}  // namespace rigscope::inertial
