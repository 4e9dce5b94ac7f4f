#pragma once

#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/laser/calibrator.hpp"
#include "rigscope/laser/files/scan_file.hpp"

namespace rigscope {

struct SensorTopic {
  std::string
      name;  ///< Of the camera or laser. Empty: the calibrator's camera, or after the topic.
  std::string topic;
};

struct BagOptions {
  /// None: the bag's only image topic, or else those that contain a camera's name.
  std::vector<SensorTopic> images;
  std::vector<SensorTopic> scans;  ///< None: every LaserScan topic.
  ScanSettingsByLaser settings;
};

struct BagViews {
  std::vector<View> views;
  std::vector<std::string> warnings;
};

/// One view for each moment in which a camera sees the board hold still, with each beam's median
/// over the middle of that moment. Reads the bag twice and keeps only previews. Throws InputError
/// for missing topics, and UndeterminedError if the board is never seen still.
[[nodiscard]] BagViews read_bag_views(const std::string& path, const LaserCalibrator& calibrator,
                                      const BagOptions& options = {},
                                      const Progress& progress = {});

}  // namespace rigscope
