#pragma once

#include <span>

#include "rigscope/camera/solve/bundle.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope::camera {

// The rig's parameters are each camera's, then the bow, then the dents of a board that has them.

[[nodiscard]] Eigen::Index first_bow_parameter(const Bundle& bundle);
[[nodiscard]] Eigen::Index first_dent_parameter(const Bundle& bundle);
/// 1 for each of them that is fitted, and 0 for those held.
[[nodiscard]] Vector free_parameters(const Bundle& bundle);

/// How one frame's board follows the rig's parameters, to stay at its own minimum.
struct FrameFollower {
  std::size_t frame = 0;
  Vector own_step;    ///< If they do not move.
  Matrix by_rig;      ///< Its step per step of theirs, transposed.
  Matrix covariance;  ///< If they are exact.
};

/// The least squares of some frames in the rig's parameters, with the boards' poses eliminated.
struct NormalEquations {
  Linearisation rig;
  std::vector<FrameFollower> frames;
};

/// Of the frames whose index leaves the remainder `fold` when divided by `folds`.
[[nodiscard]] NormalEquations normal_equations(const Bundle& bundle, double soft_px,
                                               std::size_t fold = 0, std::size_t folds = 1);

/// Adds what is known beforehand: that dents are small, and that held parameters stay.
void add_priors(const Bundle& bundle, Linearisation& rig);

/// Moves the rig's parameters by `share` of `step`, and these frames' boards with them.
void apply_step(const Vector& step, std::span<const FrameFollower> frames, double share,
                Bundle& bundle);

}  // namespace rigscope::camera
