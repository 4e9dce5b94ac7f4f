#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"

namespace rigscope {
namespace {

// The largest deviations that count as determined.
constexpr double offset_limit = 0.005;         // s; 1 mm at a slow 0.2 m/s.
constexpr double drift_limit = 1e-4;           // What is known of any quartz clock beforehand.
constexpr double lever_arm_limit = 0.005;      // m; 1 mm in a turn of 11°.
constexpr double rotation_limit = 2 * degree;  // Twice the default tolerance of a pose.
constexpr double gravity_limit = 1 * degree * standard_gravity;  // A tilt of that tolerance.
constexpr double attitude_limit = 3 * degree;  // Looser, since the filter goes on to mend it.

/// The deviation along the worst direction of a covariance, and that direction in words.
std::pair<double, std::string> weakest(const Matrix3& covariance) {
  const SymmetricEigen eigen = symmetric_eigen(covariance);
  const Vector3 axis = eigen.vectors.col(2);
  return {std::sqrt(std::max(eigen.values[2], 0.0)),
          fmt::format("({:.2f}, {:.2f}, {:.2f})", axis.x(), axis.y(), axis.z())};
}

}  // namespace

Vector3 rodrigues_deviations(const Quaternion& rotation, const Matrix3& covariance) {
  const Matrix3 slopes = left_jacobian(log_rotation(rotation)).inverse();
  return (slopes * covariance * slopes.transpose()).diagonal().cwiseSqrt();
}

std::vector<Undetermined> find_undetermined(const MountingFit& fit) {
  const MountingUncertainty& sd = fit.uncertainty;
  std::vector<Undetermined> open;
  if (sd.offset > offset_limit) open.push_back({"time_offset", "shake and turn the tool briskly"});
  if (sd.drift > drift_limit) {
    open.push_back({"clock_drift", "move briskly at both ends of a recording of a minute or more"});
  }
  if (const auto [worst, axis] = weakest(sd.imu_from_body.bottomRightCorner<3, 3>());
      worst > lever_arm_limit) {
    open.push_back({"lever_arm", "turn the tool briskly about an axis at right angles to " + axis +
                                     " in the IMU's frame"});
  }
  if (!fit.mounting.rotation_known) {
    open.push_back(
        {"mounting_rotation",
         "track three or more markers, for orientations; the trajectory has the IMU's axes"});
  } else if (const auto [worst, axis] = weakest(sd.imu_from_body.topLeftCorner<3, 3>());
             worst > rotation_limit) {
    open.push_back({"mounting_rotation", "turn the tool about an axis at right angles to " + axis +
                                             " in the IMU's frame"});
  }
  if (weakest(sd.gravity).first > gravity_limit) {
    open.push_back({"gravity",
                    "turn the tool about the vertical and tilt it, while moving it "
                    "in several directions"});
  }
  if (fit.mounting.start &&
      weakest(fit.mounting.start->attitude_covariance).first > attitude_limit) {
    open.push_back({"initial_attitude", "move the tool sideways soon after the start"});
  }
  return open;
}

}  // namespace rigscope
