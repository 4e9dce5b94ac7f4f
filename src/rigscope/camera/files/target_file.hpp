#pragma once

#include <string>

#include "rigscope/image/board.hpp"

namespace rigscope {

/// Reads Kalibr's target YAML or Caliscope's charuco.toml. Throws InputError.
[[nodiscard]] Board read_target(const std::string& path);

}  // namespace rigscope
