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
  Vector2 score = Vector2::Zero();          ///< information × the patch's own estimate of e.
  Matrix2 effect = Matrix2::Zero();         ///< The position's correction per unit of e.
  double relief_noise = 0;                  ///< The deviation of ρ at the point.
  Vector2 flow = Vector2::Zero();           ///< Since the template's frame.
  Vector2 off_axis = Vector2::Zero();       ///< The position, from the image's centre.
  double age = 1;                           ///< The template's, as a share of the sequence so far.
  Vector2 tilt = Vector2::Zero();           ///< The keystone times the square of the image's width.
  Vector2 offset_effect = Vector2::Zero();  ///< The range offset's correction per unit of e.
};

struct Correction {
  Vector2 shift = Vector2::Zero();
  Matrix2 covariance = Matrix2::Zero();
  double offset = 0;  ///< Of the range.
  double offset_variance = 0;
};

/// e = α flow + δ tilt + (β + γ off_axis) age, plus a little that is each patch's own. Near the
/// axis a rigid motion has α = 1, and δ is the square of the focal length over the image's width.
class ParallaxModel {
 public:
  explicit ParallaxModel(std::span<const ParallaxEvidence> patches);

  [[nodiscard]] Correction correct(const ParallaxEvidence& patch) const;

 private:
  Eigen::Matrix<double, 5, 1> terms_;
  Eigen::Matrix<double, 5, 5> covariance_;
};

}  // namespace rigscope::patch
