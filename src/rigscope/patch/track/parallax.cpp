#include "rigscope/patch/track/parallax.hpp"

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"

namespace rigscope::patch {
namespace {

using Terms = Eigen::Matrix<double, 5, 1>;
using TermMatrix = Eigen::Matrix<double, 5, 5>;

// The priors are judgements. Wider ones follow each patch more, and its noise too.
constexpr double own_sd = 0.5, own_share = 0.15;  // px and share of e, by which a patch may differ
constexpr double cauchy_scale = 12;  // χ² of two degrees of freedom (0.25%) that halves a weight
constexpr int passes = 3;  // of reweighting; each is a linear estimate with its own covariance

// A patch's e is the model's B θ plus a term of its own, of variance s. With the patch's
// information N and T = (1 + s N)⁻¹, it weighs T N in θ, and its e is T (B θ + s score).
struct Share {
  Eigen::Matrix<double, 2, 5> by_terms;
  Vector2 predicted;
  double own_variance;
  Matrix2 trust;  // in the model, as against the patch

  Share(const ParallaxEvidence& patch, const Terms& terms) {
    by_terms << patch.flow, patch.age * Matrix2::Identity(), patch.age * patch.off_axis, patch.tilt;
    predicted = by_terms * terms;
    own_variance = square(own_sd + own_share * predicted.norm());
    trust = (Matrix2::Identity() + own_variance * patch.information).inverse();
  }
};

}  // namespace

ParallaxModel::ParallaxModel(std::span<const ParallaxEvidence> patches) {
  const Terms usual(1, 0, 0, 0, 1);  // α, β in px, γ and δ
  const Terms least_sd(0.4, 2, 2, 0.02, 0.5);
  terms_ = usual;
  for (int pass = 0; pass < passes; ++pass) {
    // The prior widens to whatever the last pass found.
    const Terms prior_sd = least_sd.cwiseMax(2 * (terms_ - usual).cwiseAbs());
    TermMatrix information = prior_sd.cwiseAbs2().cwiseInverse().asDiagonal();
    Terms score = information * usual;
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
    const auto inverse = solve_positive(information, TermMatrix::Identity());
    const bool solved = inverse && inverse->allFinite() && score.allFinite();
    covariance_ = solved ? *inverse : Matrix(prior_sd.cwiseAbs2().asDiagonal());
    terms_ = solved ? Terms(covariance_ * score) : usual;
  }
}

Correction ParallaxModel::correct(const ParallaxEvidence& patch) const {
  const Share share(patch, terms_);
  const Vector2 parallax = share.trust * (share.predicted + share.own_variance * patch.score);
  const Eigen::Matrix<double, 2, 5> by_terms = share.trust * share.by_terms;
  const Matrix2 covariance =
      share.own_variance * share.trust + by_terms * covariance_ * by_terms.transpose();
  // The correction is linear, in a relief that was smoothed.
  constexpr double unmodelled = 0.15;  // of it
  const Vector2 shift = patch.effect * parallax;
  const double offset = patch.offset_effect.dot(parallax);
  return {shift,
          patch.effect * covariance * patch.effect.transpose() +
              square(patch.relief_noise) * parallax * parallax.transpose() +
              square(unmodelled) * shift * shift.transpose(),
          offset,
          patch.offset_effect.dot(covariance * patch.offset_effect) + square(unmodelled * offset)};
}

}  // namespace rigscope::patch
