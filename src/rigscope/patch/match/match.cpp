#include "rigscope/patch/match/match.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "rigscope/patch/match/channel_fit.hpp"
#include "rigscope/patch/match/constraints.hpp"

namespace rigscope::patch {
namespace {

// These limits are judgements. Looser ones keep more matches, and let more wrong ones pass.
constexpr double longest_step = 1.5;      // px; the linearisation holds no further
constexpr double longest_travel = 5;      // px; anything further is the search's business
constexpr double least_visible = 0.55;    // of the template's pixels: just over half
constexpr double least_inliers = 0.6;     // of the visible pixels; a median fails at half
constexpr double most_unexplained = 0.3;  // a correlation of 0.7
constexpr double hopeless = 0.6;          // unexplained; giving up early saves time on false starts
constexpr int hopeless_from = 3;          // iterations; a true match mostly takes two
constexpr double resolution = 0.02;    // px; Newton's error after such a step is far smaller still
constexpr double coarsest_stop = 0.1;  // px, however uncertain the position is
constexpr double settled_gain = 0.05;  // of a channel's variance, which a step may still remove
constexpr double short_step =
    0.4;  // px; Newton's error after it is lost in a noisy patch's deviation
constexpr double overshoot = 0.5;  // of the last step; a step back by more halves those to come
// The misalignment that robust weights forgive, in px: at the start, and at the solution.
constexpr double first_slack = 0.5;
constexpr double last_slack = 0.1;

// Reused from match to match, which saves allocating them.
thread_local kernels::Places thread_places;
thread_local PerChannel<ChannelFit> thread_fits;

bool is_plausible(const Warp& warp, double radius, double template_range) {
  constexpr double least_scale = 0.3, most_scale = 3;  // far beyond where templates are renewed
  constexpr double most_keystone = 0.5;                // c·u at a corner; the warp has a pole at 1
  return warp.shape.determinant() > 0 && scales_between(warp.shape, least_scale, most_scale) &&
         warp.keystone.lpNorm<1>() * radius < most_keystone &&
         (template_range == 0 || template_range + warp.range_offset > 0);
}

// Solves Gᵀv = 0 for the weighted residuals v by Newton steps -(GᵀH)⁻¹ Gᵀv, with the design matrix
// G from the template's gradients and the Jacobian H from the frame's. GᵀH is not symmetric and
// there is no cost to lower, so `minimise` does not fit. Status::not_converged is its reason for
// stopping.
class Adjustment {
 public:
  Adjustment(const PatchTemplate& patch, const Frame& frame, const Warp& start,
             const MatchOptions& options)
      : patch_(patch),
        frame_(frame),
        options_(options),
        start_(start.position),
        radius_((patch.side - 1) / 2.0) {
    match_.warp = start;
    for (const Channel c : both_channels) fits_[c].begin(c, patch, frame, options);
  }

  Match run(Regression* regression) {
    match_.status = iterate();
    if (step_) {
      summarise();
      if (match_.ok() && patch_.relief.length() > 0) weigh_parallax();
      if (match_.ok() && !estimate_covariance()) match_.status = Status::not_converged;
      if (regression != nullptr) describe(*regression);
    }
    match_.status = judge();
    return match_;
  }

 private:
  ChannelFit& intensity() { return fits_[intensity_channel]; }
  ChannelFit& range() { return fits_[range_channel]; }
  double template_range() { return range().active() ? patch_.channels[range_channel].level : 0; }

  template <typename Term>
  ParameterMatrix sum_over_channels(const Term& term) {
    ParameterMatrix sum = ParameterMatrix::Zero();
    for (ChannelFit& fit : fits_) {
      if (fit.active()) sum += std::invoke(term, fit);
    }
    return sum;
  }

  void evaluate(double misalignment) {
    Warp& warp = match_.warp;
    const Plane& plane =
        frame_.plane(frame_.has(intensity_channel) ? intensity_channel : range_channel);
    const double noise_kept = kernels::loops().warp_grid(patch_.grid(), warp, plane, thread_places);
    for (ChannelFit& fit : fits_) fit.sample(thread_places);
    range().compare(warp);
    if (options_.robust) intensity().hide_behind(range());
    intensity().compare(warp);
    for (ChannelFit& fit : fits_) {
      fit.weigh(warp, misalignment, noise_kept);
      fit.linearise(warp);
    }
  }

  // A surface that is foreshortened by 1 - 2a has tilted by about 2√a, which gives it a keystone of
  // that over the focal length. Most focal lengths are near the image's width.
  [[nodiscard]] double likely_keystone() const {
    constexpr double least_stretch = 0.01;  // less is mostly noise
    const Vector2 squares = principal_values(match_.warp.shape.transpose() * match_.warp.shape);
    const double stretch = (1 - std::sqrt(squares[0] / squares[1])) / 2;
    return 2 * std::sqrt(std::fmax(0, stretch - least_stretch)) / frame_.width;
  }

  std::optional<Step> step_with(const ParameterMatrix& matrix, const ParameterVector& score,
                                std::optional<bool> tied) {
    const auto information = [](const ChannelFit& fit) {
      return fit.active() ? fit.sensitivity().topLeftCorner<2, 2>().trace() : -infinity;
    };
    const Channel lead =
        information(intensity()) > information(range()) ? intensity_channel : range_channel;
    return solve_step({matrix, score, match_.warp, template_range(), tied, reduction_, lead,
                       fits_[lead].inflation(), likely_keystone()},
                      options_);
  }

  // Newton's step, or Gauss-Newton's while the two patches' gradients do not agree yet.
  void solve() {
    constexpr int tie_tested_until = 5;  // iterations; by then it only flips back and forth
    const std::optional<bool> tied =
        step_ && match_.iterations > tie_tested_until ? std::optional(step_->tied) : std::nullopt;
    ParameterVector score = ParameterVector::Zero();
    for (const Channel c : both_channels) {
      const ChannelFit& fit = fits_[c];
      reduction_[c].setZero();
      if (!fit.active()) continue;
      score += fit.score();
      reduction_[c] = fit.score() * (fit.inflation() / (fit.variance_factor() * fit.inliers()));
    }
    step_ = step_with(sum_over_channels(&ChannelFit::sensitivity), score, tied);
    gradients_agree_ = step_.has_value();
    if (!step_) step_ = step_with(sum_over_channels(&ChannelFit::normal_matrix), score, tied);
    if (!step_ || !gradients_agree_) return;
    for (ChannelFit& fit : fits_) fit.share_redundancy(step_->inverse);
  }

  // The root mean square motion of the patch's pixels, as a vector whose dot products make sense.
  [[nodiscard]] Eigen::Matrix<double, 8, 1> motion_of(const ParameterVector& change) const {
    Eigen::Matrix<double, 8, 1> motion = change.head<8>();
    motion.segment<4>(shape_a1) *= radius_ / std::sqrt(3.0);
    motion.segment<2>(keystone_u) *= square(radius_) / 2;
    return motion;
  }

  void advance(const ParameterVector& change) {
    Warp& warp = match_.warp;
    warp.position += change.segment<2>(shift_x);
    warp.shape.row(0) += change.segment<2>(shape_a1);
    warp.shape.row(1) += change.segment<2>(shape_b1);
    warp.keystone += change.segment<2>(keystone_u);
    warp.range_offset += change[offset_of_range];
  }

  Status iterate() {
    double misalignment = first_slack;
    double relaxation = 1;
    Eigen::Matrix<double, 8, 1> last_motion = Eigen::Matrix<double, 8, 1>::Zero();
    if (!is_plausible(match_.warp, radius_, 0)) return Status::not_converged;
    while (match_.iterations++ < options_.max_iterations) {
      evaluate(misalignment);
      if (!intensity().active() && !range().active()) {
        step_.reset();
        return Status::occluded;
      }
      solve();
      if (!step_) return Status::not_converged;
      const auto motion = motion_of(step_->change);
      const double length = motion.norm();
      if (motion.dot(last_motion) < -overshoot * last_motion.squaredNorm()) relaxation /= 2;
      last_motion = motion;
      advance(step_->change * relaxation * std::min(1.0, longest_step / length));
      if (!is_plausible(match_.warp, radius_, template_range()) ||
          (match_.warp.position - start_).norm() > longest_travel) {
        return Status::not_converged;
      }
      const double deviation =
          std::sqrt(std::abs(step_->inverse(shift_x, shift_x) + step_->inverse(shift_y, shift_y)));
      if (match_.iterations == 1 && length < options_.tolerance * short_step && was_predicted())
        return Status::ok;
      // The variance components, which set the weights, must have settled too.
      const bool settled =
          match_.iterations > 1 && (relaxation < 1 || remaining_gain() < settled_gain);
      if (settled && relaxation * length <
                         options_.tolerance * std::clamp(deviation, resolution, coarsest_stop)) {
        return Status::ok;
      }
      if (match_.iterations >= hopeless_from && unexplained() > hopeless) return Status::occluded;
      misalignment = std::clamp(length, last_slack, first_slack);
    }
    return Status::not_converged;
  }

  // If the start left nothing but noise, a second step would find the same weights and variances.
  [[nodiscard]] bool was_predicted() const {
    return options_.realistic_noise && options_.max_iterations > 1 && gradients_agree_ &&
           remaining_gain() < 2 * settled_gain && std::ranges::all_of(fits_, [](auto& fit) {
             return !fit.active() || fit.leaves_only_noise();
           });
  }

  // The share of the residuals' variance that the step will remove.
  [[nodiscard]] double remaining_gain() const {
    return std::max(std::abs(reduction_[intensity_channel].dot(step_->change)),
                    std::abs(reduction_[range_channel].dot(step_->change)));
  }

  // Only intensity testifies: the range residuals share their noise with the relief. The warp is
  // eliminated from the equations of e by their Schur complement.
  void weigh_parallax() {
    constexpr double smoothed_noise = 0.27;  // what two passes of [1 2 1]/4 keep: 70/256
    ParallaxEvidence& evidence = match_.parallax.emplace();
    using Derivative = Eigen::Matrix<double, parameter_rows, 2>;
    const Derivative of_intensity =
        intensity().active() ? intensity().by_parallax(&evidence) : Derivative::Zero();
    const Derivative of_both =
        range().active() ? Derivative(of_intensity + range().by_parallax(nullptr)) : of_intensity;
    const Derivative effect = -step_->inverse.lazyProduct(of_both);
    evidence.effect = effect.topRows<2>();
    evidence.offset_effect = effect.row(offset_of_range);
    evidence.tilt = square(frame_.width) * match_.warp.keystone;
    evidence.off_axis = match_.warp.position - Vector2(frame_.width, frame_.height) / 2;
    evidence.flow = match_.warp.position - patch_.point;
    evidence.relief_noise = smoothed_noise * patch_.channels[range_channel].noise /
                            patch_.channels[range_channel].level;
    if (!intensity().active()) return;
    const Matrix2 left = evidence.information + of_intensity.transpose().lazyProduct(effect);
    evidence.information = (left + left.transpose()) / (2 * intensity().variance_factor());
    evidence.score = (evidence.score - of_intensity.transpose().lazyProduct(step_->change)) /
                     intensity().variance_factor();
    if (!(evidence.information(0, 0) > 0 && evidence.information.determinant() > 0)) {
      evidence.information.setZero();
      evidence.score.setZero();
    }
  }

  // Each channel counts by how far its pattern stands above its noise.
  double unexplained() {
    double sum = 0;
    double weights = 0;
    for (const Channel c : both_channels) {
      if (!fits_[c].active()) continue;
      const TemplateChannel& channel = patch_.channels[c];
      const double noise = square(channel.noise) +
                           (c == range_channel ? square(range_artefacts * channel.level) : 0);
      const double weight = 1e-9 + std::max(0.0, channel.variance - square(channel.noise)) / noise;
      sum += weight * fits_[c].unexplained();
      weights += weight;
    }
    return sum / weights;
  }

  void summarise() {
    for (const Channel c : both_channels) {
      if (fits_[c].active()) match_.noise[c] = fits_[c].pixel_noise();
    }
    match_.has_range = range().active();
    match_.tied = step_->tied;
    match_.unexplained = unexplained();
    match_.inlier_share = (intensity().active() ? intensity() : range()).inlier_share();
    if (range().active()) match_.range_inflation = range().inflation();
    if (intensity().active()) {
      match_.misfit = intensity().misfit();
      match_.warp.gain = intensity().gain();
      match_.warp.bias = intensity().bias();
    }
  }

  std::size_t lag() {
    double observations = 0;
    for (const ChannelFit& fit : fits_) observations += fit.active() ? fit.inliers() : 0;
    return hac_lag(static_cast<std::size_t>(observations));
  }

  // (GᵀH)⁻¹ Cov(Gᵀv) (HᵀG)⁻¹: with H = G, Westfeld and Hempel's 12, 14 and 15.
  WarpCovariance sandwich(Estimator estimator) {
    const std::size_t lags = estimator == Estimator::hac ? lag() : 0;
    const ParameterMatrix filling =
        step_->prior + sum_over_channels([&](ChannelFit& fit) -> ParameterMatrix {
          if (estimator == Estimator::vce) return fit.variance_factor() * fit.normal_matrix();
          return fit.score_covariance(lags);
        });
    const Eigen::Matrix<double, offset_of_range + 2, parameter_rows> rows =
        step_->inverse.topRows<offset_of_range + 2>();
    const decltype(rows) half = rows.lazyProduct(filling);
    return half.lazyProduct(rows.transpose())
        .eval()
        .topLeftCorner<offset_of_range + 1, offset_of_range + 1>();
  }

  void add_model_errors() {
    constexpr double interpolation = 0.005;  // px; Catmull-Rom's bias on a smooth pattern
    match_.covariance.diagonal().head<2>().array() += square(interpolation);
    // A tilt θ flattens the relief by 1 - cos θ, which moves the patch's mean against the point.
    const TemplateChannel& channel = patch_.channels[range_channel];
    const double flattening = (frame_.width * match_.warp.keystone).squaredNorm() / 2;
    match_.covariance(offset_of_range, offset_of_range) +=
        square(flattening) * std::max(0.0, channel.variance - square(channel.noise));
  }

  bool estimate_covariance() {
    if (!options_.realistic_noise) {
      // Least squares takes the gradients as exact: the normal matrix stands for the sensitivity.
      const auto exact = step_with(sum_over_channels(&ChannelFit::normal_matrix),
                                   ParameterVector::Zero(), step_->tied);
      if (!exact) return false;
      step_ = exact;
    }
    const WarpCovariance chosen = match_.covariance = sandwich(options_.estimator);
    if (!match_.covariance.allFinite()) return false;
    if (options_.realistic_noise) add_model_errors();
    if (!options_.compare_estimators && options_.estimator == Estimator::vce) return true;
    Traces& traces = match_.traces.emplace();
    for (const Estimator e : {Estimator::vce, Estimator::hc, Estimator::hac}) {
      traces[static_cast<std::size_t>(e)] =
          (e == options_.estimator ? chosen : sandwich(e)).diagonal().head<6>().sum();
    }
    return true;
  }

  void describe(Regression& regression) {
    regression = {{}, lag()};
    for (const ChannelFit& fit : fits_) {
      if (fit.active()) fit.append_rows(regression.rows);
    }
  }

  [[nodiscard]] bool is_in_view() const {
    const Vector2& centre = match_.warp.position;
    const Vector2 reach = radius_ * match_.warp.shape.cwiseAbs().rowwise().maxCoeff();
    const Vector2 last(frame_.width - 1, frame_.height - 1);
    const auto area = [&](const Vector2& at, const Vector2& half) {
      return ((at + half).cwiseMin(last) - (at - half).cwiseMax(0)).cwiseQuotient(half).prod();
    };
    return frame_.contains(centre.x(), centre.y()) &&
           area(centre, reach) > least_visible * area(patch_.point, Vector2::Constant(radius_));
  }

  Status judge() {
    if (!is_in_view()) return Status::left_image;
    PerChannel<double> noise{};
    for (const Channel c : both_channels)
      noise[c] = std::fmin(patch_.channels[c].noise, match_.noise[c]);
    if (!has_contrast(patch_, noise)) return Status::low_contrast;
    if (!step_) return match_.status;
    // Holes in the frame may have taken away the channel that had the contrast.
    for (const Channel c : both_channels) {
      if (!fits_[c].active()) noise[c] = infinity;
    }
    if (!has_contrast(patch_, noise) || match_.unexplained > most_unexplained ||
        match_.inlier_share < least_inliers) {
      return Status::occluded;
    }
    if (!match_.ok()) return match_.status;
    // However a surface tilts, it cannot change its range this much and keep its size.
    constexpr double broken_tie = 0.35;  // the logarithm of a factor of 1.4
    if (match_.has_range &&
        std::abs(tie_equation(match_.warp, template_range(), Tie::always).misclosure) >
            broken_tie) {
      return Status::occluded;
    }
    const double variance = principal_values(match_.covariance.topLeftCorner<2, 2>())[1];
    if (gradients_agree_ && variance < square(options_.max_deviation)) return Status::ok;
    // Blame the contrast only if the fit is as good as the noise allows.
    constexpr double clean_fit = 0.02, clean_inliers = 0.9;  // they only choose the status's name
    const bool clean = match_.unexplained < clean_fit && match_.inlier_share > clean_inliers;
    return clean ? Status::low_contrast : Status::occluded;
  }

  const PatchTemplate& patch_;
  const Frame& frame_;
  const MatchOptions& options_;
  Vector2 start_;
  double radius_;
  PerChannel<ChannelFit>& fits_ = thread_fits;
  Match match_;
  std::optional<Step> step_;
  PerChannel<ParameterVector> reduction_;
  bool gradients_agree_ = false;
};

}  // namespace

Match match_patch(const PatchTemplate& patch, const Frame& frame, const Warp& start,
                  const MatchOptions& options, Regression* regression) {
  return Adjustment(patch, frame, start, options).run(regression);
}

}  // namespace rigscope::patch
