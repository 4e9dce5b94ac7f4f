#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope {

inline constexpr std::size_t max_cloud_points = 20'000'000;  ///< A minute of a dense lidar.

/// The positions of a cloud's points, in the file's order and unit. Missing ones are NaN.
struct PointCloud {
  std::vector<std::array<double, 3>> points;
  /// The sensor's pose among them: x, y, z, then a quaternion w, x, y, z.
  std::array<double, 7> viewpoint{0, 0, 0, 1, 0, 0, 0};
};

/// Reads PCD and PLY, which it knows by their content, and KITTI's or nuScenes' sweeps, whose names
/// end in .bin. Gives nothing for any other file. Throws InputError, naming the file.
[[nodiscard]] std::optional<PointCloud> read_point_cloud(const std::string& path);

// Each of these throws InputError.
[[nodiscard]] PointCloud parse_pcd(std::string_view bytes);
[[nodiscard]] PointCloud parse_ply(std::string_view bytes);
[[nodiscard]] PointCloud parse_kitti(std::string_view bytes);
[[nodiscard]] PointCloud points_of(const CloudMessage& message);

}  // namespace rigscope
