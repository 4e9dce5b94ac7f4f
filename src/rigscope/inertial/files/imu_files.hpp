#pragma once

#include <string>
#include <vector>

#include "rigscope/files/json.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/inertial/calibrate.hpp"
#include "rigscope/recording/read.hpp"

// IMU logs in any format, with the values as recorded and without the rows that lack one; and the
// format rigscope.imu (see docs/formats). The readers throw InputError.

namespace rigscope {

struct ImuRecording {
  ImuSession session;
  std::vector<std::string> channels;  ///< The names of the gyro's three, then the accelerometer's.
};

/// From one recording, or from a gyro's and an accelerometer's in either order. On different
/// clocks, the accelerometer is interpolated to the gyro's times.
[[nodiscard]] ImuRecording imu_from_recordings(const std::vector<Recording>& recordings);

/// One ImuRecording for each file that has both sensors, and for each pair that have one each.
/// Unless `needs_gyro`, a lone accelerometer gets a gyro that reads 0.
[[nodiscard]] std::vector<ImuRecording> read_imu_files(const std::vector<std::string>& paths,
                                                       ReadOptions options,
                                                       std::vector<std::string>& warnings,
                                                       bool needs_gyro = true);

/// t,gx,gy,gz,ax,ay,az, then the temperature and a turntable's inputs if there are any.
void write_imu_csv(const ImuSession& session, std::ostream& out);

/// Writes a whole file with a function such as write_imu_csv().
template <class Data>
void save_table(const std::string& path, void (*write)(const Data&, std::ostream&),
                const Data& data) {
  OutputFile file(path);
  write(data, file.stream());
  file.commit();
}

[[nodiscard]] Json imu_calibration_to_json(const ImuCalibrationResult& result);
[[nodiscard]] ImuCalibration imu_calibration_from_json(const Json& json, const std::string& source);
[[nodiscard]] ImuCalibration read_imu_calibration(const std::string& path);

}  // namespace rigscope
