#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/core/estimate.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/fusion/fit/mounting_fit.hpp"
#include "rigscope/image/board.hpp"

namespace rigscope {

/// The corners that one camera of the rig saw at one time.
struct TimedView {
  std::size_t camera = 0;
  double time = 0;  ///< Seconds on the cameras' clock.
  std::vector<Corner> corners;
};

/// A rig that was waved in front of a still board.
struct CameraImuData {
  Rig rig;
  Board board;
  std::vector<TimedView> views;
  ImuLog imu;
  StillNoise still;  ///< The least noise that the IMU can have, if it was measured.
  std::vector<std::string> warnings;
};

struct CameraImuOptions {
  /// IMU time minus camera time, to within about 0.1 s. It is only a start, for motion that
  /// repeats.
  std::optional<double> time_offset;
};

struct CameraOnImu {
  PoseEstimate camera_from_imu;
  /// The views that were used. A camera with none is placed by the rig's poses.
  std::size_t views = 0;
  double rms_px = 0;        ///< Corner distance, against the motion that both sensors share.
  Estimate readout_s;       ///< From the first row to the last; 0 for a global shutter.
  bool is_rolling = false;  ///< Whether the fit needed that.
};

/// A sensor's true reading is matrix × recorded − bias.
struct SensorCorrection {
  Matrix3 matrix = Matrix3::Identity();
  std::array<Estimate, 3> scale;   ///< The matrix's diagonal, without the unit.
  Vector3 bias = Vector3::Zero();  ///< Its mean over the recording.
  double noise_density = 0;        ///< In motion: SI per √Hz.
  double random_walk = 0;          ///< SI per √s.
};

/// The IMU from one frame to the next, in its own axes.
struct ImuInterval {
  double time = 0;  ///< Seconds from the first frame.
  Vector3 rate, force;
  Vector3 rate_residual, force_residual;  ///< The fitted motion's mean less the reading's.
};

struct ViewResidual {
  std::size_t camera = 0;
  double time = 0;  ///< Seconds from the first frame.
  double rms_px = 0;
  double speed_px = 0;  ///< Of the corners in the image, per second.
};

/// The IMU's axes are the gyro's, and its origin is the accelerometer's.
struct CameraImuCalibration {
  Rig rig;
  std::vector<CameraOnImu> cameras;   ///< One for each of the rig's.
  Estimate time_offset;               ///< IMU time minus camera time, at `epoch`.
  Estimate clock_drift;               ///< The offset's change per second.
  double epoch = 0;                   ///< The middle of the recording, on the cameras' clock.
  Estimate accel_delay;               ///< Seconds by which the accelerometer lags the gyro.
  Vector3 gravity = Vector3::Zero();  ///< In the board's frame; points down.
  SensorCorrection gyro, accel;
  Vector3 rate_rms = Vector3::Zero();  ///< How well each axis was excited, in rad/s
  Vector3 force_sd = Vector3::Zero();  ///< and m/s².
  std::vector<ImuInterval> intervals;
  std::vector<ViewResidual> views;
  std::vector<std::string> warnings;
};

/// Finds each camera's pose on the IMU and the offset of their clocks, with no first guess. Throws
/// UndeterminedError, with the motion that is missing, and InputError.
[[nodiscard]] CameraImuCalibration calibrate_camera_imu(const CameraImuData& data,
                                                        const CameraImuOptions& options = {},
                                                        const Progress& progress = {});

}  // namespace rigscope
