#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/laser/options.hpp"
#include "rigscope/laser/solve/laser_noise.hpp"

namespace rigscope {

enum class LaserStatus {
  determined,
  too_few_views,  ///< It has crossed the board too seldom so far.
  unmatched,      ///< No pose puts its segments on the boards.
  weak,           ///< The boards leave a direction free.
  ambiguous,      ///< Two different poses fit.
  not_converged   ///< The final fit stopped short of a minimum.
};

/// One laser's points on the board in one view.
struct LaserViewFit {
  std::size_t view = 0;
  std::vector<Vector3> points;  ///< In the laser's frame.
  /// Distances from the board's plane as the camera alone places it: with the final pose, and
  /// with the pose fitted without this view (missing where the other views are too few).
  double rms = 0;
  double left_out_rms = missing_value;
  std::size_t edges = 0;  ///< Points of a cloud that were used as the panel's edges.
};

/// A fixed joint between two of a robot's frames.
struct FrameLink {
  std::string parent;
  std::string child;
  Pose parent_from_child;
};

struct LaserResult {
  std::string name;
  LaserStatus status = LaserStatus::too_few_views;
  std::string finding;  ///< Unless determined: what is unknown, and what to record.
  /// The best pose so far. It is a result only if the status says so.
  std::optional<PoseEstimate> best_fit;
  PoseAccuracy accuracy;
  PoseAccuracy accuracy_floor{0, 0};         ///< What more views would not improve on.
  std::vector<PoseAccuracy> accuracy_after;  ///< From the views up to each one.
  LaserNoise noise;
  std::vector<LaserViewFit> views;
  std::vector<std::size_t> rejected_views;  ///< The board was found, but disagreed with the rest.
  std::vector<std::size_t> missed_views;    ///< It should have been crossed, but was not found.
  double rms = missing_value;
  double left_out_rms = missing_value;
  bool is_3d = false;
  std::optional<FrameLink> link;  ///< What the exports for ROS publish, once it is determined.

  [[nodiscard]] bool is_determined() const { return status == LaserStatus::determined; }
};

/// `to_from_from`, where `from` is a laser and `to` a camera or another laser.
struct SensorTransform {
  std::string to;
  std::string from;
  bool to_camera = true;
  PoseEstimate estimate;
};

struct BoardAdvice {
  Pose camera_from_board;
  std::string sentence;
  /// For each laser, the chance that its beams cross the board there, with a margin.
  std::vector<double> crossing_chance;
};

struct LaserCalibration {
  std::size_t camera = 0;  ///< The rig's camera whose frame all poses are in.
  std::vector<LaserResult> lasers;
  std::vector<SensorTransform> transforms;  ///< Between all sensors that are determined.
  std::vector<Pose> camera_from_board;      ///< For each view.
  double corner_sd_px = 0;
  std::optional<BoardAdvice> next;
  bool done = false;  ///< Every laser is determined, to the accuracy asked for.
  std::vector<std::string> warnings;

  /// Empty if there are lasers and all are determined; otherwise what to record.
  [[nodiscard]] std::string failure() const;
};

/// The 95% bounds on the sizes of the rotation and translation errors.
[[nodiscard]] PoseAccuracy accuracy_of(const Matrix6& covariance);

}  // namespace rigscope
