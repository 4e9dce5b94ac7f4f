#include "rigscope/inertial/calibrate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/inertial/option_declarations.hpp"
#include "rigscope/inertial/procedures/procedures.hpp"

namespace rigscope {
namespace {

using namespace inertial;

std::vector<std::size_t> choose_thermal(const Sessions& sessions, ImuProcedure procedure) {
  std::vector<std::size_t> chosen;
  std::vector<double> temperatures;
  for (std::size_t i = 0; i < sessions.size(); ++i) {
    if (procedure != ImuProcedure::thermal && !rests_throughout(sessions[i])) continue;
    chosen.push_back(i);
    const std::vector<double>& own = sessions[i].log.temperatures;
    temperatures.insert(temperatures.end(), own.begin(), own.end());
  }
  if (procedure != ImuProcedure::thermal && temperature_degree(temperatures) == 0) return {};
  return chosen;
}

ImuProcedure recognise(const Sessions& sessions, const std::vector<StillPosition>& positions) {
  if (!sessions.front().inputs.empty()) return ImuProcedure::turntable;
  constexpr int fewest_oblique = 3;  // To give the axes by themselves: one for each angle.
  int oblique = 0;
  std::bitset<6> faces;
  for (const Vector3& up : rough_directions(positions)) {
    const std::optional<int> face = face_of(up);
    if (face) faces.set(*face);
    if (!face) ++oblique;
  }
  return faces.all() && oblique < fewest_oblique ? ImuProcedure::six_faces
                                                 : ImuProcedure::positions;
}

double gravity_rms(const Sessions& sessions, const ImuCalibrationResult& result) {
  std::vector<double> errors;
  for (const StillPosition& position : result.positions) {
    const std::vector<ImuSample>& samples = sessions[position.session].log.samples;
    ImuSample sum;
    for (std::size_t first = position.first, i = first; i < position.end; ++i) {
      if (samples[i].time - samples[first].time >= 1) {
        sum.accel /= static_cast<double>(i - first);
        errors.push_back(result.calibration.apply(sum).accel.norm() - result.gravity);
        sum = {};
        first = i;
      }
      sum.accel += samples[i].accel;
    }
  }
  return root_mean_square(errors);
}

void fit_scales(const Sessions& sessions, const ImuCalibrationOptions& options,
                ImuCalibrationResult& result) {
  if (sessions.front().inputs.empty() || options.procedure != ImuProcedure::automatic) {
    result.positions = find_still_positions(sessions);
  }
  if (result.procedure == ImuProcedure::automatic) {
    result.procedure = recognise(sessions, result.positions);
  }
  if (result.procedure == ImuProcedure::turntable) {
    result.positions.clear();
    fit_turntable(sessions, options, result);
    return;
  }
  if (result.procedure == ImuProcedure::six_faces) {
    fit_six_faces(sessions, options, result);
  } else {
    fit_free_positions(sessions, result);
  }
  result.gravity_rms = gravity_rms(sessions, result);
  constexpr double poor_gravity_rms = 0.05;  // m/s²; half a per cent of g, or 0.3° of tilt.
  if (result.gravity_rms > poor_gravity_rms) {
    result.warnings.push_back(fmt::format(
        "at rest the calibrated accelerometer is still {:.2g} m/s² RMS from g: let it warm up "
        "first, and rest it on something solid",
        result.gravity_rms));
  }
}

}  // namespace

ImuCalibrationResult calibrate_imu(const std::vector<ImuSession>& sessions,
                                   const ImuCalibrationOptions& options) {
  check_options(options);
  if (sessions.empty()) throw InputError("no recording was given");
  ImuCalibrationResult result{options.procedure, options.gravity};
  ImuCalibration& calibration = result.calibration;
  calibration.gyro.unit = sessions.front().log.gyro_unit;
  calibration.accel.unit = sessions.front().log.accel_unit;
  for (const ImuSession& session : sessions) {
    const ImuLog& log = session.log;
    if (log.samples.size() < fewest_samples) {
      throw InputError("{}: it has fewer than {} samples", log.source, fewest_samples);
    }
    if (log.gyro_unit != calibration.gyro.unit || log.accel_unit != calibration.accel.unit) {
      throw InputError(log.source + ": its units differ from those of " + sessions[0].log.source);
    }
  }

  result.thermal_sessions = choose_thermal(sessions, options.procedure);
  std::vector<std::size_t> main_indices;
  for (std::size_t i = 0; i < sessions.size(); ++i) {
    if (std::ranges::count(result.thermal_sessions, i) == 0) main_indices.push_back(i);
  }
  const auto session_at = [&sessions](std::size_t i) { return sessions[i]; };
  const Sessions thermal = values_of(result.thermal_sessions, session_at);
  Sessions main = values_of(main_indices, session_at);
  const auto mean_temperature = [](auto& s) { return moments(s.log.temperatures).mean; };
  const double usual = moments(values_of(main.empty() ? thermal : main, mean_temperature)).mean;
  calibration.reference_temperature = options.reference_temperature.value_or(
      std::isnan(usual) ? calibration.reference_temperature : usual);
  if (!thermal.empty()) {
    fit_temperature(thermal, result);
    ImuCalibration drift = calibration;  // Takes the readings to the reference temperature.
    drift.gyro.model.bias.setZero();
    for (ImuSession& one : main) one.log = drift.apply(std::move(one.log), result.warnings);
  }
  if (main.empty()) {
    result.procedure = ImuProcedure::thermal;
    result.advice.emplace_back(
        "Logs at rest give no scales or axes, and only the change of the accelerometer's bias. "
        "For those, add a recording of a dozen still positions.");
    return result;
  }
  fit_scales(main, options, result);
  for (StillPosition& position : result.positions)
    position.session = main_indices[position.session];
  return result;
}

std::string_view procedure_name(ImuProcedure procedure) {
  constexpr std::array names{"auto", "turntable", "six-faces", "positions", "thermal"};
  return names.at(static_cast<std::size_t>(procedure));
}

}  // namespace rigscope
