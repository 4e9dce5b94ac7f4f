#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/image/board.hpp"

namespace rigscope {

enum class LaserSolver { joint, zhang_pless };
enum class BoardPlanner { covariance, paper, none };

/// The sizes, in radians and metres, that a pose's two errors stay under 95% of the time.
struct PoseAccuracy {
  double rotation = infinity;
  double translation = infinity;

  [[nodiscard]] bool meets(const PoseAccuracy& wanted) const {
    return rotation <= wanted.rotation && translation <= wanted.translation;
  }
};

/// Bounds on the board's origin, in the camera's frame.
struct BoardWorkspace {
  Vector3 low = Vector3::Zero();
  Vector3 high = Vector3::Zero();
};

struct LaserOptions {
  Board board;
  std::optional<Vector2> panel_size;  ///< The whole sheet, along a row and along a column.
  std::string camera;                 ///< Whose frame the results are in. Empty: the rig's first.
  LaserSolver solver = LaserSolver::joint;
  BoardPlanner planner = BoardPlanner::covariance;
  std::optional<BoardWorkspace> workspace;  ///< Without it, advice stays near the distances seen.
  double max_tilt = 55 * degree;            ///< Between the board's z and the camera's.
  PoseAccuracy accuracy{0.3 * degree, 0.01};
  std::uint64_t seed = 1;
  /// How much too long all ranges are known to be. Without it, the views decide.
  std::optional<double> range_offset;
  bool rectified = false;  ///< The images are, whatever their topic's name. For read_laser_rig.
  std::string parent;      ///< The frame that exports hang from. Empty: the camera's optical one.
  std::optional<Pose> parent_from_camera;  ///< Where no bag tells it.
};

}  // namespace rigscope
