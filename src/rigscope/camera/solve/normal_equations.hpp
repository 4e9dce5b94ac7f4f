#pragma once
// The normal equations of the bundle, with each frame's pose eliminated (Triggs and others, "Bundle
// adjustment: a modern synthesis", 2000). For the rig's part U, g, a frame's part V, h and their
// coupling W, they are (U − Σ W V⁻¹ Wᵀ) δ = −(g − Σ W V⁻¹ h), and a frame's step is −V⁻¹(h + Wᵀδ).
// The rig's parameters are each camera's, then the bow, then the dents of a board that has them.
// A frame's are the step of its pose, or in an untriggered rig those of each of its views' poses.

#include <span>

#include "rigscope/camera/solve/bundle.hpp"

namespace rigscope::camera {

[[nodiscard]] inline Eigen::Index first_bow_parameter(const Bundle& bundle) {
  return std::ssize(bundle.cameras) * camera_size;
}
/// 1 for each of the rig's parameters that is fitted, and 0 for those held.
[[nodiscard]] Vector free_parameters(const Bundle& bundle);

/// The diagonal is always raised by this share: less is lost to rounding.
inline constexpr double least_damping = 1e-12;

/// How one frame's board follows the rig's parameters, to stay at its own minimum.
struct EliminatedFrame {
  std::size_t frame = 0;
  std::vector<std::size_t> views;  ///< Its kept ones.
  Vector own_step;                 ///< −V⁻¹ h.
  Matrix by_rig;                   ///< −W V⁻¹.
  Matrix covariance;               ///< V⁻¹.
};

struct NormalEquations {
  Linearisation rig;
  std::vector<EliminatedFrame> frames;
  double frames_gain = 0;  ///< Σ hᵀ V⁻¹ h: what the frames' own steps take off the cost.
};

/// Of these frames, each with its kept views.
[[nodiscard]] NormalEquations normal_equations(const Bundle& bundle, const FrameViews& frames,
                                               double soft_px, double damping = least_damping);

/// How much of a view's cost a board pose of its own would save, and that cost.
[[nodiscard]] std::pair<double, double> own_pose_gain(const Bundle& bundle, const ViewFit& view);

/// Adds what is known beforehand: that dents and denominators are small, and that held parameters
/// stay.
void add_priors(const Bundle& bundle, Linearisation& rig);
/// The cost of that, and of an untriggered rig's timing.
[[nodiscard]] double prior_cost(const Bundle& bundle);

/// The bundle with the rig's parameters moved by `step`, and these frames' boards with them.
[[nodiscard]] Bundle stepped(Bundle bundle, const Vector& step,
                             std::span<const EliminatedFrame> frames);

/// x with information × x = right; nothing unless the information is positive definite.
[[nodiscard]] std::optional<Vector> solve_information(Matrix information, Vector right);
/// The inverse of an information matrix; huge in the directions that it leaves free.
[[nodiscard]] Matrix invert_information(const Matrix& information);

}  // namespace rigscope::camera
