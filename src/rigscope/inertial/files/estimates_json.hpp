#pragma once

#include <cmath>
#include <string>

#include "rigscope/files/pose_json.hpp"

// What the formats rigscope.imu and rigscope.fuse share.

namespace rigscope::inertial {

/// A list of estimates, row by row.
inline Json estimates(const Matrix& values, const Matrix& sd) {
  Json list = Json::array();
  for (Eigen::Index row = 0; row < values.rows(); ++row) {
    for (Eigen::Index column = 0; column < values.cols(); ++column) {
      list.push_back(Estimate::from_deviation(values(row, column), sd(row, column)));
    }
  }
  return list;
}

/// An estimate, or a plain number for one that a person wrote.
inline Estimate estimate_from(const Json& json) {
  return json.is_number() ? Estimate::from_deviation(json.get<double>(), 0) : json.get<Estimate>();
}

/// Leaves its targets as they are if the field is absent.
inline void read_estimates(const Json& object, const std::string& key, Eigen::Ref<Matrix> values,
                           Eigen::Ref<Matrix> sd) {
  if (!object.contains(key)) return;
  const Json& list = object.at(key);
  if (!list.is_array() || list.size() != static_cast<std::size_t>(values.size())) {
    throw InputError("'" + key + "' must have " + std::to_string(values.size()) + " entries");
  }
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    const Estimate estimate = estimate_from(list[i]);
    values(i / values.cols(), i % values.cols()) = estimate.value;
    sd(i / values.cols(), i % values.cols()) = estimate.deviation();
  }
}

inline void require(bool condition, const std::string& complaint) {
  if (!condition) throw InputError(complaint);
}

inline bool invertible(const Matrix3& m) {
  constexpr double least_volume = 1e-3;  // |det| / norm³, in any unit; a rotation has 0.19.
  return std::abs(m.determinant()) > least_volume * std::pow(m.norm(), 3);
}

}  // namespace rigscope::inertial
