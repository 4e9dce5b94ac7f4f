#pragma once

#include <span>

#include "rigscope/patch/frame.hpp"

namespace rigscope::patch {

// No plane transform fits a patch with relief. When the viewpoint shifts, a pixel that is nearer
// than the point by a share ρ of the range moves by an extra ρ e, where e is the flow that the
// shift alone would cause. One patch hardly determines e, so all patches are pooled.

/// What one match says about e, linearised at e = 0.
struct ParallaxEvidence {
  Matrix2 information = Matrix2::Zero();
  Vector2 score = Vector2::Zero();     ///< information × the patch's own estimate of e.
  Matrix2 effect = Matrix2::Zero();    ///< The position's correction per unit of e.
  double relief_noise = 0;             ///< The deviation of ρ at the point.
  Vector2 flow = Vector2::Zero();      ///< Since the template's frame.
  Vector2 off_axis = Vector2::Zero();  ///< The position, from the image's centre.
  double age = 1;                      ///< The template's, as a share of the sequence so far.
};

struct Correction {
  Vector2 shift = Vector2::Zero();
  Matrix2 covariance = Matrix2::Zero();
};

/// e = α flow + (β + γ off_axis) age, plus a little that is each patch's own. A translation has α =
/// 1, a turning camera has no parallax, and any other rigid motion has β and γ.
class ParallaxModel {
 public:
  explicit ParallaxModel(std::span<const ParallaxEvidence> patches);

  [[nodiscard]] Correction correct(const ParallaxEvidence& patch) const;

 private:
  Eigen::Vector4d terms_ = Eigen::Vector4d::Zero();
  Eigen::Matrix4d covariance_;
};

}  // namespace rigscope::patch
