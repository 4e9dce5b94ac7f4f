#pragma once

#include <vector>

#include "rigscope/patch/match/match.hpp"

namespace rigscope::patch {

/// Where the few pixels around a point went, whatever the rest of its patch did.
struct CentreFit {
  Warp warp;
  Matrix2 covariance = Matrix2::Zero();   ///< Of the position. Not finite if nothing fixes it.
  Vector2 inner_shift = Vector2::Zero();  ///< What a window half as wide would add to it.
  Matrix2 inner_covariance = Matrix2::Zero();
  double misfit = 0;    ///< px: the residual over the gradient.
  double mismatch = 1;  ///< See Centre::mismatch().
  double inlier_share = 0;
};

/// The intensity around a point, weighted by how likely each pixel is to move with it: by its
/// distance, by its likeness to the point's pixel, and by the template's surface in range. It is
/// matched in a band of fine detail, which a depth edge or a change of shading spoils only nearby.
class Centre {
 public:
  Centre() = default;
  /// Keeps the pixels. They are prepared at their first use, which many points never see.
  Centre(const Frame& frame, const Vector2& point);

  [[nodiscard]] bool empty() const { return pixels_.empty(); }
  /// Call it before the others.
  void prepare(const PatchTemplate& patch);

  /// The weighted mean of |g - h| / (|g| + |h|) for both images' gradients: 0 for a perfect match
  /// and 0.7 for none. Faint detail counts as much as a strong edge, which may be another object's.
  [[nodiscard]] double mismatch(const Frame& frame, const Warp& warp) const;
  /// What noise alone makes of it.
  [[nodiscard]] double noise_mismatch() const { return noise_mismatch_; }

  /// From a start within about a pixel.
  [[nodiscard]] CentreFit fit(const Frame& frame, const Warp& start) const;

 private:
  void sample(const Frame& frame, const Warp& warp) const;

  std::vector<float> pixels_;
  Columns columns_;
  float level_ = 0;
  float noise_ = 0;
  double noise_mismatch_ = 0;
};

/// Moves a match of the whole patch towards its centre's, and adds what the windows disagree on to
/// its covariance. With a `doubt` of 0 their difference is taken for noise unless it is
/// significant, and with 1 for the model's error. `flow` is the motion since the template if no
/// range accounts for its parallax, and else zero.
void blend_centre(Match& match, const CentreFit& fit, double doubt, const Vector2& flow);

}  // namespace rigscope::patch
