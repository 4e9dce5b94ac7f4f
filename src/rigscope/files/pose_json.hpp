#pragma once

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/files/json.hpp"

namespace rigscope {

/// A vector or matrix as one list of numbers, row by row.
[[nodiscard]] Json matrix_to_json(const Matrix& matrix);
/// Reads the field `key` of `object`; throws InputError unless it has rows × columns numbers.
[[nodiscard]] Matrix matrix_from_json(const Json& object, const std::string& key, int rows,
                                      int columns = 1);

void to_json(Json& json, const Pose& pose);
void from_json(const Json& json, Pose& pose);
void to_json(Json& json, const PoseEstimate& estimate);
/// A pose without `covariance` is taken as exact.
void from_json(const Json& json, PoseEstimate& estimate);

}  // namespace rigscope
