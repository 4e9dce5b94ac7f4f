#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/inertial/series.hpp"

// The parts of calibrate_imu(). Each fills in its share of the result. Their thresholds are
// judgements unless a source is given.

namespace rigscope::inertial {

using Sessions = std::vector<ImuSession>;

inline constexpr std::size_t fewest_samples = 20;    ///< In a log; fewer hardly show its noise.
inline constexpr std::size_t enough_positions = 12;  ///< Three to spare over nine parameters.
/// Readings above this on all three axes are unsigned counts: in m/s² or g none is so large.
inline constexpr double least_unsigned_count = 100;

/// The deviation that gives normal intervals as wide as Student's, from residuals' scatter.
[[nodiscard]] double scatter(double squares, double dof);

/// Spells of half a second or more in which both sensors show only their noise, in any unit.
[[nodiscard]] std::vector<StillPosition> find_still_positions(const Sessions& sessions);

/// Which way is up in each position, as far as raw readings tell; empty if they do not.
[[nodiscard]] std::vector<Vector3> rough_directions(const std::vector<StillPosition>& positions);

struct Sphere {
  Vector3 centre;
  double radius = 0;
};
/// Through the positions' raw accelerometer readings.
[[nodiscard]] std::optional<Sphere> fit_sphere(const std::vector<StillPosition>& positions);

/// How well these directions fix an accelerometer's nine parameters: about 1 for a dozen spread
/// evenly, and 0 if some parameter is free.
[[nodiscard]] double coverage(const std::vector<Vector3>& directions);
/// "+x up; -y and +z up": the positions that would bring the coverage up the most.
[[nodiscard]] std::string positions_to_add(std::vector<Vector3> directions);
/// 0 for +x up, 1 for -x up, 2 for +y up and so on; nothing if the direction is oblique.
[[nodiscard]] std::optional<int> face_of(const Vector3& direction);

void fit_free_positions(const Sessions& sessions, ImuCalibrationResult& result);
/// The gyro's sensitivity, from how the movements between positions carry gravity along.
void fit_gyro_to_movements(const Sessions& sessions, ImuCalibrationResult& result);
void fit_six_faces(const Sessions& sessions, const ImuCalibrationOptions& options,
                   ImuCalibrationResult& result);
void fit_turntable(const Sessions& sessions, const ImuCalibrationOptions& options,
                   ImuCalibrationResult& result);

/// Temperatures that span less than this, in °C, give no temperature terms.
inline constexpr double least_temperature_range = 5;
/// Whether the session has temperatures, and they explain nearly all that the accelerometer does.
[[nodiscard]] bool rests_throughout(const ImuSession& session);
/// About the calibration's reference temperature.
void fit_temperature(const Sessions& sessions, ImuCalibrationResult& result);
/// The degree, up to 3, of the polynomial that these temperatures can carry.
[[nodiscard]] int temperature_degree(std::vector<double> temperatures);

}  // namespace rigscope::inertial
