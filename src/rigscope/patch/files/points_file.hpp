#pragma once

#include <string>
#include <vector>

#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

/// The columns x and y (or u and v) of a table, or its only two columns. Throws InputError.
[[nodiscard]] std::vector<Vector2> read_points(const std::string& path,
                                               std::vector<std::string>& warnings);

}  // namespace rigscope::patch
