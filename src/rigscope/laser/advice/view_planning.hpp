#pragma once

#include <array>
#include <optional>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/laser/advice/belief.hpp"

namespace rigscope::laser {

/// A board pose as the planners vary it: its origin, its tilt as a Rodrigues vector (x, y), and a
/// turn in its own plane.
using BoardPlacement = Vector6;
[[nodiscard]] Pose pose_of(const BoardPlacement& placement);

/// Where a board may be held, and what holding it there would tell. Both planners work through it.
class Stage {
 public:
  /// `cameras` have the reference camera as their world; `seen` are the boards so far.
  Stage(const std::vector<Camera>& cameras, const Panel& panel, const LaserOptions& options,
        const std::vector<Pose>& seen, double corner_sd_px, std::vector<LaserBelief> lasers);

  [[nodiscard]] const std::vector<LaserBelief>& lasers() const { return lasers_; }
  /// Weights that make a pose's variances comparable: one over the squared accuracy asked for.
  [[nodiscard]] const Vector6& weights() const { return weights_; }
  /// A step of each part of a placement that changes the view noticeably.
  [[nodiscard]] const Vector6& stride() const { return stride_; }

  /// The nearest placement within the workspace and the tilt limit.
  [[nodiscard]] BoardPlacement confine(BoardPlacement placement) const;
  /// An upright-standing placement, mostly near a scan plane. It may not be visible.
  [[nodiscard]] BoardPlacement random_placement(Random& random) const;

  /// The pose with the covariance its corners would give, if a camera sees all of the panel.
  [[nodiscard]] std::optional<PoseEstimate> photograph(const Pose& camera_from_board) const;
  /// The two constraints that a laser with this guessed pose would gain, if it crosses the board.
  [[nodiscard]] std::optional<std::array<PlaneConstraint, 2>> scan(const LaserBelief& laser,
                                                                   const LaserGuess& guess,
                                                                   const PoseEstimate& board) const;
  /// The share of a laser's possible poses whose beams cross the board, clear of its edges.
  [[nodiscard]] double crossing_chance(const LaserBelief& laser, const Pose& board) const;
  /// The chances of missing each laser, weighted by how much it still needs views. Gives up, with
  /// a value above `limit`, as soon as that is passed.
  [[nodiscard]] double risk(const Pose& board, double limit = infinity) const;

 private:
  struct Eye {
    Pose camera_from_reference;
    double focal_px = 0;
    Vector2 low;  ///< Of the rectangle of rays (x, y, 1) that stay clear of the image's border.
    Vector2 high;
  };
  [[nodiscard]] bool sees(const Eye& eye, const Pose& board) const;
  [[nodiscard]] std::optional<Chord> usable_chord(const LaserBelief& laser, const Vector2& half,
                                                  const Pose& laser_from_board) const;

  std::vector<Eye> eyes_;
  Panel panel_;
  Vector2 safe_half_;  ///< The panel less a margin, for a pose that is only roughly followed.
  BoardWorkspace workspace_;
  double max_tilt_;
  double corner_sd_px_;
  std::vector<Pose> seen_;
  std::vector<LaserBelief> lasers_;
  std::vector<double> needs_;
  Vector6 weights_;
  Vector6 stride_;
};

}  // namespace rigscope::laser
