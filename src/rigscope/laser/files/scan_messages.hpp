#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/laser/files/scan_file.hpp"
#include "rigscope/recording/clouds/point_cloud.hpp"

namespace rigscope::laser {

/// Each beam's median over the sweeps that have the first one's angles.
[[nodiscard]] Scan median_scan(std::vector<ScanMessage> sweeps, const ScanSettings& settings);

/// A cloud's points in its sensor's frame, in metres.
[[nodiscard]] std::vector<Vector3> sensor_points(const PointCloud& cloud, double metres_per_unit);

/// The messages in a file that `rostopic echo -p` wrote; none for any other file.
[[nodiscard]] std::vector<ScanMessage> read_echoed_scans(const std::string& path);

}  // namespace rigscope::laser
