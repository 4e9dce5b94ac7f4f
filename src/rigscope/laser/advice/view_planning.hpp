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
class ViewPlanning {
 public:
  /// `cameras` have the reference camera as their world; `seen` are the boards so far.
  ViewPlanning(const std::vector<Camera>& cameras, const Panel& panel, const LaserOptions& options,
               const std::vector<Pose>& seen, double corner_sd_px, std::vector<LaserBelief> lasers);

  [[nodiscard]] const std::vector<LaserBelief>& lasers() const { return lasers_; }
  /// Weights that make a pose's variances comparable: one over the squared accuracy asked for.
  [[nodiscard]] const Vector6& weights() const { return weights_; }
  /// A step of each part of a placement that changes the view noticeably, in metres and radians.
  [[nodiscard]] const Vector6& step_scale() const { return step_scale_; }

  /// The nearest placement within the workspace and the tilt limit.
  [[nodiscard]] BoardPlacement confine(BoardPlacement placement) const;
  /// An upright-standing placement, mostly near a scan plane. It may not be visible.
  [[nodiscard]] BoardPlacement random_placement(Random& random) const;

  /// The pose with the covariance its corners would give, if a camera sees all of the panel.
  [[nodiscard]] std::optional<PoseEstimate> predict_board(const Pose& camera_from_board) const;
  /// The constraints that a laser with this guessed pose would gain; none if it misses the board.
  [[nodiscard]] std::vector<PlaneConstraint> predict_scan(const LaserBelief& laser,
                                                          const LaserGuess& guess,
                                                          const PoseEstimate& board) const;
  /// The share of a laser's possible poses whose beams cross the board, clear of its edges.
  [[nodiscard]] double crossing_chance(const LaserBelief& laser, const Pose& board) const;
  /// The chances of missing each laser, weighted by how much it still needs views. Gives up, with
  /// a value above `limit`, as soon as that is passed.
  [[nodiscard]] double risk(const Pose& board, double limit = infinity) const;

 private:
  struct Frustum {
    Pose camera_from_reference;
    double focal_px = 0;
    Eigen::AlignedBox2d rays;  ///< The (x, y, 1) that stay clear of the image's border.
  };
  [[nodiscard]] bool sees(const Frustum& frustum, const Pose& board) const;
  [[nodiscard]] std::optional<Chord> usable_chord(const LaserBelief& laser, const Vector2& half,
                                                  const Pose& laser_from_board) const;
  /// Whether the laser would find a centred rectangle of the board there.
  [[nodiscard]] bool finds(const LaserBelief& laser, const Vector2& half,
                           const Pose& laser_from_board) const;
  [[nodiscard]] std::vector<PlaneConstraint> predict_cloud(const LaserBelief& laser,
                                                           const Pose& laser_from_board,
                                                           const PoseEstimate& board) const;

  std::vector<Frustum> frustums_;
  Panel panel_;
  Vector2 safe_half_;  ///< The panel less a margin, for a pose that is only roughly followed.
  BoardWorkspace workspace_;
  double max_tilt_;
  double corner_sd_px_;
  std::vector<Pose> seen_;
  std::vector<LaserBelief> lasers_;
  std::vector<double> priorities_;
  Vector6 weights_;
  Vector6 step_scale_;
};

// A planner gives nothing if no camera can see the whole panel anywhere in the workspace.

/// The placement that leaves the smallest predicted variance, summed over the lasers, at little
/// risk of missing one. The board is never turned in its own plane, which people find awkward.
[[nodiscard]] std::optional<BoardPlacement> plan_by_covariance(const ViewPlanning& planning,
                                                               Random& random);

/// Xie and others' algorithm 2 (PGDL-PCA). A placement costs the first principal component of the
/// noisiest MC-GMM cluster that would remain after it, and all six of its parameters move down a
/// gradient regressed from random finite differences. Steps that spoil the view are shortened.
[[nodiscard]] std::optional<BoardPlacement> plan_by_paper(const ViewPlanning& planning,
                                                          Random& random);

}  // namespace rigscope::laser
