#pragma once

#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/files/json.hpp"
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
  std::vector<SensorTopic> scans;  ///< None: every LaserScan and PointCloud2 topic.
  ScanSettingsByLaser settings;
};

struct BagViews {
  std::vector<View> views;
  std::vector<std::string> warnings;
  std::vector<FrameLink> links;  ///< From /tf_static, for LaserCalibrator::add_links.
};

/// One view for each moment in which a camera sees the board hold still, with each beam's median
/// over the middle of that moment, or a lidar's sweeps together. Reads the bag twice and keeps only
/// previews. Throws InputError for missing topics, and UndeterminedError if the board is never seen
/// still.
[[nodiscard]] BagViews read_bag_views(const std::string& path, const LaserCalibrator& calibrator,
                                      const BagOptions& options = {},
                                      const Progress& progress = {});

struct LaserRig {
  Rig rig;
  Json file;  ///< Its own JSON, for laser_result_to_json; null for other sources.
};

/// The cameras for a laser calibration: from a file that import_rig reads or, with an empty `path`,
/// from the CameraInfo in `bag`, which may be empty or no bag. A camera whose images are rectified,
/// by `rectified` or by their topic's name, gets the lens of its projection matrix.
[[nodiscard]] LaserRig read_laser_rig(const std::string& path, const std::string& bag,
                                      const BagOptions& options, bool rectified);

}  // namespace rigscope
