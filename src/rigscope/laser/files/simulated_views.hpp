#pragma once

#include <string>
#include <vector>

#include "rigscope/files/json.hpp"
#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/simulate/scene.hpp"

namespace rigscope {

/// Writes rig.json, views.jsonl with the calibrator's views, a PCD file for each cloud, and
/// truth.json into a folder. Gives the content of the last: the rig with the lasers' true poses.
Json write_simulated_views(const std::string& folder, const LaserScene& scene,
                           const LaserCalibrator& calibrator);

}  // namespace rigscope
