// What a Track makes of its match: parallax, and the window that the data chooses.
#include <algorithm>
#include <utility>

#include "rigscope/patch/match/constraints.hpp"
#include "rigscope/patch/track/track.hpp"

namespace rigscope::patch {
namespace {

// Limits of Centre::mismatch(), from Middlebury's Cones and Hydrangea. Where noise or blur spoils
// every match they rise with the usual mismatch, by the factor beside each.
constexpr double sure_mismatch = 0.2, sure_factor = 1.2;   // no other place is tried
constexpr double most_mismatch = 0.28, most_factor = 1.5;  // beyond it most matches are wrong
constexpr double whole = 0.97;  // share of inliers of a patch that nothing covers

}  // namespace

double Track::mismatch(const Frame& frame) {
  if (reference_.centre.empty()) return missing_value;
  reference_.centre.prepare(reference_.patch);
  return reference_.centre.mismatch(frame, match_.warp);
}

// At the edge of an object the patch as a whole fails, or goes with the stronger side. So the
// centre alone tries the motions of the points around, and replaces the match if one of them has
// less mismatch than `to_beat`.
bool Track::follow_centre(const FramePair& frames, const Crowd& crowd, double to_beat) {
  constexpr double chance_factor =
      4;  // times the usual mismatch; a smooth pattern finds that anywhere
  constexpr double furthest = 1.5;  // px from a neighbour's motion
  Warp warp = warp_;
  if (match_.ok()) std::tie(warp.gain, warp.bias) = std::pair(match_.warp.gain, match_.warp.bias);
  std::optional<Warp> best;
  double least = infinity;
  for (const Vector2& miss : misses_nearby(crowd.surprises, prediction())) {
    warp.position = prediction() + miss;
    const double mismatch = reference_.centre.mismatch(frames.current, warp);
    if (mismatch < least) std::tie(least, best) = std::pair(mismatch, warp);
  }
  if (!best) return false;
  const CentreFit fit = reference_.centre.fit(frames.current, *best);
  if (!fit.covariance.allFinite() || (fit.warp.position - best->position).norm() > furthest ||
      !(fit.mismatch < std::min({to_beat, most_mismatch, chance_factor * crowd.mismatch})))
    return false;
  replace_match(fit, crowd);
  return true;
}

void Track::replace_match(const CentreFit& fit, const Crowd& crowd) {
  constexpr double lever = 2;  // px at which the few pixels measure the shape
  match_ = {.status = Status::ok,
            .warp = fit.warp,
            .unexplained = crowd.typical.value_or(good_fit),
            .inlier_share = fit.inlier_share};
  match_.covariance.topLeftCorner<2, 2>() = fit.covariance;
  match_.covariance.diagonal().segment<4>(shape_a1).setConstant(fit.covariance.trace() /
                                                                square(lever));
  reported_ = match_;
  blend_centre(reported_, fit, 1, fit.warp.position - reference_.patch.point);
}

Status Track::check_centre(const FramePair& frames, const Crowd& crowd, double doubt) {
  constexpr double clear_lead = 0.8;  // of the mismatch, which another place must beat
  // A centre this far from the whole patch, with this share of its mismatch, refutes it.
  constexpr double apart = 0.7, refuted = 0.35;
  constexpr double residual_per_noise = 1.5;  // a residual holds the noise of two pixels
  Centre& centre = reference_.centre;
  centre.prepare(reference_.patch);
  if (!match_.ok()) return follow_centre(frames, crowd, infinity) ? Status::ok : match_.status;
  CentreFit fit = centre.fit(frames.current, match_.warp);
  // Blur takes the fine detail away, but leaves the whole patch as good as its own residuals say.
  const double steepness =
      std::sqrt(reference_.patch.channels[intensity_channel].structure.trace());
  fit.misfit =
      std::fmin(fit.misfit, residual_per_noise * match_.noise[intensity_channel] / steepness);
  const bool is_fixed = fit.covariance.allFinite();
  const double mismatch = is_fixed ? fit.mismatch : centre.mismatch(frames.current, match_.warp);
  const double usual = std::max(crowd.mismatch, centre.noise_mismatch());
  const bool is_unlike = mismatch > std::max(most_mismatch, most_factor * usual);
  if (match_.has_range && reference_.patch.range) {
    // Range has told the surfaces apart, so the whole patch stands in for a centre that is blurred
    // or covered, which then only tells how poor the fit is.
    if (mismatch > std::max(sure_mismatch, most_factor * centre.noise_mismatch())) {
      fit.warp = match_.warp;
      fit.inner_shift.setZero();
    }
    // On one surface the fine detail's own aliasing outweighs a gain of less than this.
    constexpr double worth_moving = 0.3;  // px
    const Vector2 before = reported_.warp.position;
    if (is_fixed) blend_centre(reported_, fit, doubt, Vector2::Zero());
    const Vector2 move = reported_.warp.position - before;
    reported_.warp.position -= move / (1 + move.squaredNorm() / square(worth_moving));
    return Status::ok;
  }
  if (is_fixed && mismatch < sure_mismatch &&
      (fit.warp.position - match_.warp.position).norm() > apart &&
      mismatch < refuted * centre.mismatch(frames.current, match_.warp)) {
    replace_match(fit, crowd);
    return Status::ok;
  }
  if (is_fixed) blend_centre(reported_, fit, doubt, fit.warp.position - reference_.patch.point);
  if (mismatch > std::max(sure_mismatch, sure_factor * usual) &&
      follow_centre(frames, crowd, clear_lead * mismatch))
    return Status::ok;
  if (!is_unlike) return Status::ok;
  return match_.inlier_share < unobstructed ? Status::occluded : Status::not_converged;
}

// Sets `reported_` and `withheld_`.
Status Track::refine(const FramePair& frames, const Crowd& crowd, Status status) {
  constexpr double chance_share = 0.05, sure_share = 0.3;  // of the crowd, with a clear misfit
  constexpr double sure_misfit = 2;
  constexpr double least_doubt = 0.05;  // less would change nothing
  // Of max_deviation. By default 1 px is then 2σ, or 2.2σ without range, where errors have longer
  // tails.
  const double within_a_pixel = match_.has_range ? 0.68 : 0.6;
  const MatchOptions& options = frames.options.match;
  match_.status = status;
  withheld_.status = Status::ok;
  reported_ = match_;
  // A model error can hide in one patch's noise, but not in most patches of a scene at once.
  double doubt =
      std::clamp(std::max((match_.misfit - clear_misfit) / (sure_misfit - clear_misfit),
                          (crowd.share_misfit - chance_share) / (sure_share - chance_share)),
                 0.0, 1.0);
  if (const auto evidence = parallax(frames.index); evidence && match_.ok()) {
    const Correction correction = crowd.parallax.correct(*evidence);
    reported_.warp.position += correction.shift;
    reported_.covariance.topLeftCorner<2, 2>() += correction.covariance;
    reported_.warp.range_offset += correction.offset;
    reported_.covariance(offset_of_range, offset_of_range) += correction.offset_variance;
    // As far as parallax explains the misfit, it has been allowed for.
    doubt *= square(match_.covariance.topLeftCorner<2, 2>().trace() /
                    reported_.covariance.topLeftCorner<2, 2>().trace());
  }
  if (!options.adapt_window) return status;
  const bool is_plain =
      match_.ok() && doubt < least_doubt && (match_.inlier_share > whole || match_.has_range);
  const bool may_be_found = !is_lost() && !reference_.patch.range &&
                            (status == Status::occluded || status == Status::not_converged);
  if (!reference_.centre.empty() && (match_.ok() ? !is_plain : may_be_found))
    status = check_centre(frames, crowd, doubt);
  const double variance = principal_values(reported_.covariance.topLeftCorner<2, 2>())[1];
  if (status == Status::ok && !(variance < square(within_a_pixel * options.max_deviation)))
    withheld_.status =
        match_.misfit < clear_misfit && is_plain ? Status::low_contrast : Status::not_converged;
  return status;
}

}  // namespace rigscope::patch
