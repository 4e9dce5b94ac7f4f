#pragma once

#include "rigscope/files/json.hpp"
#include "rigscope/laser/calibrator.hpp"

namespace rigscope {

/// The rig file with the lasers added (docs/formats/lasers.md). If `rig_file` is the object that
/// the rig was read from, its other fields are kept.
[[nodiscard]] Json laser_result_to_json(const LaserCalibrator& calibrator,
                                        const LaserCalibration& result, const Json& rig_file = {});

}  // namespace rigscope
