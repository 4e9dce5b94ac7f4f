#pragma once

#include <string>

#include "rigscope/files/json.hpp"
#include "rigscope/laser/simulate/scene.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

struct LasersDemo {
  Json result;
  Document summary;
  Document report;
  std::string failure;  ///< Why a laser is undetermined; or empty.
};

/// A simulated arm follows the advice in the scene of Xie and others, whose board replaces that of
/// `options`. It leaves the views, lasers.json and report.html in `folder`.
[[nodiscard]] LasersDemo run_lasers_demo(const std::string& folder, LaserOptions options);
/// The same with a 3D lidar.
[[nodiscard]] LasersDemo run_lasers_demo(const std::string& folder, LaserOptions options,
                                         SimulatedLidar lidar);

}  // namespace rigscope
