#pragma once

#include <array>
#include <utility>
#include <vector>

#include "rigscope/noise/model.hpp"

namespace rigscope {

/// A model without uncertainty, from h₋₂ ... h₂, pairs (q, tc) and pairs (amplitude, frequency).
[[nodiscard]] NoiseModel exact_model(const std::array<double, all_laws.size()>& laws,
                                     const std::vector<std::pair<double, double>>& markov = {},
                                     const std::vector<std::pair<double, double>>& tones = {});

/// x₁, y₁, z₁, x₂, y₂, z₂ and the distance, in mm at 120 Hz, as all T40, all Bonita and all Vantage
/// cameras see them (Skurowski and Pawlyta 2019, tables A1 to A3), less their vanishing terms.
[[nodiscard]] std::vector<NoiseModel> published_marker_models();
/// Of those, z₁ of the T40 cameras.
[[nodiscard]] NoiseModel typical_marker_model();
/// A consumer MEMS gyro in rad/s and accelerometer in m/s².
[[nodiscard]] NoiseModel typical_gyro_model();
[[nodiscard]] NoiseModel typical_accelerometer_model();

}  // namespace rigscope
