#include "rigscope/patch/track/parallax.hpp"

#include "rigscope/core/constants.hpp"

namespace rigscope::patch {
namespace {

// A patch's e is the model's plus a term of its own, with this variance.
struct Share {
  Eigen::Matrix<double, 2, 4> by_terms;
  Vector2 predicted;
  double own_variance;
  Matrix2 trust;  // in the model, as against the patch

  Share(const ParallaxEvidence& patch, const Eigen::Vector4d& terms) {
    by_terms << patch.flow, patch.age * Matrix2::Identity(), patch.age * patch.off_axis;
    predicted = by_terms * terms;
    own_variance = square(0.5 + 0.15 * predicted.norm());
    trust = inverse(Matrix2::Identity() + own_variance * patch.information);
  }
};

}  // namespace

ParallaxModel::ParallaxModel(std::span<const ParallaxEvidence> patches) {
  const Eigen::Vector4d least_sd(0.6, 2, 2, 0.02);
  for (int pass = 0; pass < 3; ++pass) {
    // The prior widens to whatever the last pass found.
    const Eigen::Vector4d prior_sd = least_sd.cwiseMax(2 * terms_.cwiseAbs());
    Eigen::Matrix4d information = prior_sd.cwiseAbs2().cwiseInverse().asDiagonal();
    Eigen::Vector4d score = Eigen::Vector4d::Zero();
    for (const ParallaxEvidence& patch : patches) {
      if (!(determinant(patch.information) > 0)) continue;
      const Share share(patch, terms_);
      const Matrix2 weight = share.trust * patch.information;
      const Vector2 estimate = inverse(patch.information) * patch.score;
      const Vector2 miss = estimate - share.predicted;
      // Cauchy's weight, against patches that move on their own.
      const double robust = pass == 0 ? 1 : 1 / (1 + miss.dot(weight * miss) / 12);
      information += robust * share.by_terms.transpose() * weight * share.by_terms;
      score += robust * share.by_terms.transpose() * (weight * estimate);
    }
    covariance_ = information;
    if (!invert_positive(covariance_)) covariance_.setZero();
    terms_ = covariance_ * score;
  }
}

Correction ParallaxModel::correct(const ParallaxEvidence& patch) const {
  const Share share(patch, terms_);
  const Vector2 parallax = share.trust * (share.predicted + share.own_variance * patch.score);
  const Eigen::Matrix<double, 2, 4> by_terms = share.trust * share.by_terms;
  const Matrix2 covariance =
      share.own_variance * share.trust + by_terms * covariance_ * by_terms.transpose();
  return {patch.effect * parallax,
          patch.effect * covariance * patch.effect.transpose() +
              square(patch.relief_noise) * parallax * parallax.transpose()};
}

}  // namespace rigscope::patch
