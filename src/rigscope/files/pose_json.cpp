#include "rigscope/files/pose_json.hpp"

#include <algorithm>

namespace rigscope {

Json matrix_to_json(const Matrix& matrix) {
  Json list = Json::array();
  for (const double value : matrix.reshaped<Eigen::RowMajor>()) list.push_back(value);
  return list;
}

Matrix matrix_from_json(const Json& object, const std::string& key, int rows, int columns) {
  const Json& list = object.at(key);
  if (!list.is_array() || std::ssize(list) != static_cast<std::ptrdiff_t>(rows) * columns ||
      !std::ranges::all_of(list, &Json::is_number)) {
    throw InputError(R"("{}" must be a list of {} numbers)", key, rows * columns);
  }
  Matrix matrix(rows, columns);
  for (int i = 0; i < rows * columns; ++i) matrix(i / columns, i % columns) = list[i].get<double>();
  return matrix;
}

void to_json(Json& json, const Pose& pose) {
  json = {{"rotation", matrix_to_json(log_rotation(pose.rotation))},
          {"translation", matrix_to_json(pose.translation)}};
}

void from_json(const Json& json, Pose& pose) {
  pose = {exp_rotation(matrix_from_json(json, "rotation", 3)),
          matrix_from_json(json, "translation", 3)};
}

void to_json(Json& json, const PoseEstimate& estimate) {
  json = estimate.pose;
  json["covariance"] = matrix_to_json(estimate.covariance);
}

void from_json(const Json& json, PoseEstimate& estimate) {
  estimate = {json.get<Pose>()};
  if (json.contains("covariance")) estimate.covariance = matrix_from_json(json, "covariance", 6, 6);
}

}  // namespace rigscope
