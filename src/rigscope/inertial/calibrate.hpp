#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/inertial/calibration.hpp"

namespace rigscope {

enum class ImuProcedure {
  automatic,
  turntable,  ///< Known rates and forces, by recursive least squares.
  six_faces,  ///< At rest on each face, and a whole turn about each axis.
  positions,  ///< At rest in many unknown positions.
  thermal,    ///< At rest while the temperature changes; alone, it gives no scales.
};

/// One unbroken recording.
struct ImuSession {
  ImuLog log;
  std::vector<ImuSample> inputs;  ///< A turntable's true rate and force for each sample; or empty.
};

struct ImuCalibrationOptions {
  ImuProcedure procedure = ImuProcedure::automatic;
  double gravity = standard_gravity;
  /// Of each turn of the six-face procedure, signed. Unset: a whole turn, whichever way it went.
  std::optional<double> turn;
  double turn_sd = 0.5 * degree;  ///< How well a turn ends where it should.
  /// Unset: that of the main recording, or the middle of a thermal one.
  std::optional<double> reference_temperature;
};

/// A spell of rest, and its mean readings.
struct StillPosition {
  std::size_t session = 0;
  std::size_t first = 0;  ///< Samples first ... end - 1.
  std::size_t end = 0;
  ImuSample mean;
  ImuSample error;  ///< The mean's standard deviation, from white noise alone.
};

/// One channel's standard deviation over the thermal logs, before and after correction.
struct ThermalFit {
  double sd_before = 0;
  double sd_after = 0;
};

struct ImuCalibrationResult {
  ImuProcedure procedure = ImuProcedure::automatic;
  double gravity = standard_gravity;
  ImuCalibration calibration;
  std::vector<StillPosition> positions;
  double gravity_rms = missing_value;  ///< Of one-second means at rest, from g; m/s².
  std::size_t turns = 0;               ///< The movements that gave the gyro's scales.
  double turn_rms = missing_value;     ///< By how much they miss the next position; rad.
  std::vector<ThermalFit> thermal;     ///< Gyro x, y, z, then accelerometer; or empty.
  std::vector<std::size_t> thermal_sessions;
  std::vector<std::string> advice;  ///< What to record to do better.
  std::vector<std::string> warnings;
};

/// Sessions at rest over a range of temperatures give the temperature terms, and the others the
/// rest. Throws UndeterminedError, saying what to add, if the positions are too few or too alike.
[[nodiscard]] ImuCalibrationResult calibrate_imu(const std::vector<ImuSession>& sessions,
                                                 const ImuCalibrationOptions& options = {});

[[nodiscard]] std::string_view procedure_name(ImuProcedure procedure);

}  // namespace rigscope
