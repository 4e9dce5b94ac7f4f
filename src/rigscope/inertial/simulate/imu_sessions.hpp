#pragma once

#include <cstdint>

#include "rigscope/inertial/calibrate.hpp"

namespace rigscope {

/// A 16-bit consumer IMU that reads counts, with its errors drawn at random.
[[nodiscard]] ImuCalibration random_imu(std::uint64_t seed);

struct ImuSessionOptions {
  ImuProcedure procedure = ImuProcedure::positions;
  int positions = 24;  ///< For that procedure.
  /// Of the turntable's first and last stage. A thermal log always runs from 0 to 50 °C.
  std::pair<double, double> temperatures{25, 25};
  double rate_hz = 50;
  std::uint64_t seed = 1;
};

/// What that IMU records when a person follows the procedure.
[[nodiscard]] ImuSession simulate_imu_session(const ImuCalibration& imu,
                                              const ImuSessionOptions& options = {});

}  // namespace rigscope
