#pragma once

#include <array>
#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

/// The rotations R with normals[i]·R directions[i] = 0, for three unit directions in the x y plane:
/// up to eight, in pairs half a turn about z apart. Where noise has turned a double root into a
/// near miss, the rotation that comes closest is included.
[[nodiscard]] std::vector<Matrix3> rotations_onto_planes(const std::array<Vector3, 3>& normals,
                                                         const std::array<Vector3, 3>& directions);

}  // namespace rigscope::laser
