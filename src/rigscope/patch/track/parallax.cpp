#include "rigscope/patch/track/parallax.hpp"

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"

namespace rigscope::patch {
namespace {

// The priors are judgements. Wider ones follow each patch more, and its noise too.
constexpr double own_sd = 0.5, own_share = 0.15;  // px and share of e, by which a patch may differ
constexpr double cauchy_scale = 12;  // χ² of two degrees of freedom (0.25%) that halves a weight
constexpr int passes = 3;  // of reweighting; each is a linear estimate with its own covariance

// A patch's e is the model's B θ plus a term of its own, of variance s. With the patch's
// information N and T = (1 + s N)⁻¹, it weighs T N in θ, and its e is T (B θ + s score).
struct Share {
  Eigen::Matrix<double, 2, 4> by_terms;
  Vector2 predicted;
  double own_variance;
  Matrix2 trust;  // in the model, as against the patch

  Share(const ParallaxEvidence& patch, const Eigen::Vector4d& terms) {
    by_terms << patch.flow, patch.age * Matrix2::Identity(), patch.age * patch.off_axis;
    predicted = by_terms * terms;
    own_variance = square(own_sd + own_share * predicted.norm());
    trust = (Matrix2::Identity() + own_variance * patch.information).inverse();
  }
};

}  // namespace

ParallaxModel::ParallaxModel(std::span<const ParallaxEvidence> patches) {
  const Eigen::Vector4d least_sd(0.6, 2, 2, 0.02);  // of α, β in px, and γ
  for (int pass = 0; pass < passes; ++pass) {
    // The prior widens to whatever the last pass found.
    const Eigen::Vector4d prior_sd = least_sd.cwiseMax(2 * terms_.cwiseAbs());
    Eigen::Matrix4d information = prior_sd.cwiseAbs2().cwiseInverse().asDiagonal();
    Eigen::Vector4d score = Eigen::Vector4d::Zero();
    for (const ParallaxEvidence& patch : patches) {
      if (!(patch.information.determinant() > 0)) continue;
      const Share share(patch, terms_);
      const Matrix2 weight = share.trust * patch.information;
      const Vector2 estimate = patch.information.inverse() * patch.score;
      const Vector2 miss = estimate - share.predicted;
      // Cauchy's weight, against patches that move on their own.
      const double robust = pass == 0 ? 1 : 1 / (1 + miss.dot(weight * miss) / cauchy_scale);
      information += robust * share.by_terms.transpose() * weight * share.by_terms;
      score += robust * share.by_terms.transpose() * (weight * estimate);
    }
    // If the evidence is not finite, only the prior is known.
    const auto inverse = solve_positive(information, Eigen::Matrix4d::Identity());
    const bool solved = inverse && inverse->allFinite() && score.allFinite();
    covariance_ = solved ? *inverse : Matrix(prior_sd.cwiseAbs2().asDiagonal());
    terms_ = covariance_ * (solved ? score : Eigen::Vector4d::Zero());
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
