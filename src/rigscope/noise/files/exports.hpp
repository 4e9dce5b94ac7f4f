#pragma once

#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope {

/// One row per channel and τ: channel,unit,estimator,tau,dev,low,high,dof,noise_type.
[[nodiscard]] std::string curves_csv(const NoiseResult& result);
/// One row per channel and coefficient: channel,unit,term,index,coefficient,value,low,high.
[[nodiscard]] std::string coefficients_csv(const NoiseResult& result);

struct KalibrFile {
  std::string yaml;
  std::vector<std::string> warnings;  ///< Where an upper bound stands in for a value.
};

/// Kalibr's imu.yaml; each figure is the root mean square over the axes. Throws InputError if the
/// result lacks a gyro or an accelerometer or their units, and UndeterminedError if one moved or
/// has no model. An empty `topic` takes the bag's, or else /imu0.
[[nodiscard]] KalibrFile kalibr_file(const NoiseResult& result, const std::string& topic = "");

enum class ImuFormat { kalibr, vins, orb_slam3, openvins };

struct ImuFileOptions {
  ImuFormat format = ImuFormat::kalibr;
  std::string topic;
  /// Multiplies all four figures. A moving sensor has errors that one at rest does not show.
  double inflate = 1;
};

/// The same figures in the keys and the convention of each program.
[[nodiscard]] KalibrFile imu_file(const NoiseResult& result, const ImuFileOptions& options);

}  // namespace rigscope
