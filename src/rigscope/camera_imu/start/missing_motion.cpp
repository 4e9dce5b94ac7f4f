#include "rigscope/camera_imu/start/missing_motion.hpp"

#include <fmt/core.h>

#include "rigscope/core/error.hpp"

namespace rigscope::camera_imu {
namespace {

/// 95% margins. A ruler and a drawing are as good as the first pair; Kalibr's repeats differ by
/// about the second.
constexpr double useless_length = 0.02, useless_angle = 1 * degree;
constexpr double weak_length = 0.005, weak_angle = 0.3 * degree;

constexpr std::array<const char*, 3> turn_names{"tilt it up and down", "pan it left and right",
                                                "roll it about the line of sight"};
constexpr std::array<const char*, 3> axis_names{"x (right)", "y (down)", "z (forward)"};

Eigen::Index nearest_axis(const Vector3& direction) {
  Eigen::Index axis = 0;
  direction.cwiseAbs().maxCoeff(&axis);
  return axis;
}

std::string turns_across(Eigen::Index axis) {
  return fmt::format("{}, and {}", turn_names[(axis + 1) % 3], turn_names[(axis + 2) % 3]);
}

}  // namespace

void require_turns(const OpticalTrack& camera_track, const std::string& camera) {
  constexpr double spacing_s = 0.3;    // Long enough for a pose's noise to be a small rate.
  constexpr double least_rate = 0.04;  // rad/s; a steady hand wavers as much.
  const std::vector<Fix> fixes = thin_fixes(camera_track.fixes, spacing_s, -infinity, infinity);
  Matrix3 squares = Matrix3::Zero();
  for (std::size_t i = 1; i < fixes.size(); ++i) {
    const Quaternion turn =
        fixes[i - 1].orientation.value().conjugate() * fixes[i].orientation.value();
    const Vector3 rate = log_rotation(turn) / (fixes[i].time - fixes[i - 1].time);
    squares += rate * rate.transpose() / static_cast<double>(fixes.size() - 1);
  }
  const SymmetricEigen principal = symmetric_eigen(squares);
  if (principal.values[1] > square(least_rate)) return;
  if (principal.values[2] <= square(least_rate)) {
    throw UndeterminedError(
        "camera '{}' hardly turns, so the IMU's place is undetermined. Keep the board still and "
        "move "
        "the rig: {}, {}, and {}, by 20° or more about once a second",
        camera, turn_names[0], turn_names[1], turn_names[2]);
  }
  const Eigen::Index axis = nearest_axis(principal.vectors.col(2));
  throw UndeterminedError(
      "camera '{}' turns about one axis only, nearest to its {}, so the IMU's place along that "
      "axis "
      "is undetermined. Also {}, by 20° or more about once a second",
      camera, axis_names[axis], turns_across(axis));
}

void check_determined(const Matrix6& covariance, const std::string& camera,
                      std::vector<std::string>& warnings) {
  for (const bool is_length : {true, false}) {
    const int first = is_length ? 3 : 0;
    const SymmetricEigen errors = symmetric_eigen(covariance.block<3, 3>(first, first));
    const double margin = z95 * std::sqrt(errors.values[2]);
    if (margin < (is_length ? weak_length : weak_angle)) continue;
    const Eigen::Index axis = nearest_axis(errors.vectors.col(2));
    const std::string message = fmt::format(
        "camera '{}': the IMU's {} its {} axis is known only to ± {}. Record again, nearer the "
        "board: {}, more briskly, and shake the rig along each axis",
        camera, is_length ? "place along" : "angle about", axis_names[axis],
        is_length ? fmt::format("{:.1f} mm", 1000 * margin)
                  : fmt::format("{:.2f}°", margin / degree),
        turns_across(axis));
    if (!(margin < (is_length ? useless_length : useless_angle))) throw UndeterminedError(message);
    warnings.push_back(message);
  }
}

}  // namespace rigscope::camera_imu
