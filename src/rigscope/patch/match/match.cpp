#include "rigscope/patch/match/match.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/patch/match/channel_fit.hpp"
#include "rigscope/patch/match/constraints.hpp"

namespace rigscope::patch {
namespace {

constexpr double longest_step = 1.5;    // px; the linearisation holds no further
constexpr double longest_travel = 5;    // px; anything further is the search's business
constexpr double least_visible = 0.55;  // of the template's pixels
constexpr double least_inliers = 0.6;   // of the visible pixels
constexpr double most_unexplained = 0.3;
constexpr double hopeless = 0.6;     // unexplained after three iterations
constexpr double resolution = 0.02;  // px; Newton's error after such a step is far smaller still
// The misalignment that robust weights forgive, in px: at the start, and at the solution.
constexpr double first_slack = 0.5;
constexpr double last_slack = 0.1;

// Reused from match to match, so that matching allocates nothing.
struct Workspace {
  kernels::Places places;
  PerChannel<ChannelFit> fits;
};

Workspace& workspace() {
  thread_local Workspace space;
  return space;
}

bool is_plausible(const Warp& warp, double radius, double template_range) {
  const Vector2 stretches = eigenvalues(warp.shape.transpose() * warp.shape);
  return determinant(warp.shape) > 0 && stretches[0] > square(0.3) && stretches[1] < square(3.0) &&
         warp.keystone.lpNorm<1>() * radius < 0.5 &&
         (template_range == 0 || template_range + warp.range_offset > 0);
}

class Adjustment {
 public:
  Adjustment(const PatchTemplate& patch, const Frame& frame, const Warp& start,
             const MatchOptions& options)
      : patch_(patch),
        frame_(frame),
        options_(options),
        start_(start.position),
        radius_((patch.side - 1) / 2.0),
        space_(workspace()) {
    match_.warp = start;

    for (const Channel c : both_channels) space_.fits[c].begin(c, patch, frame, options);
  }

  Match run(Regression* regression) {
    match_.status = iterate();
    if (step_) {
      summarise();
      if (match_.ok() && patch_.relief.length() > 0) weigh_parallax();
      if (match_.ok()) estimate_covariance();
      if (regression != nullptr) describe(*regression);
    }
    match_.status = judge();
    return match_;
  }

 private:
  ChannelFit& intensity() { return space_.fits[intensity_channel]; }
  ChannelFit& range() { return space_.fits[range_channel]; }
  double template_range() { return range().active() ? patch_.channels[range_channel].level : 0; }

  template <typename Term>
  ParameterMatrix sum_over_channels(const Term& term) {
    ParameterMatrix sum = ParameterMatrix::Zero();
    for (ChannelFit& fit : space_.fits) {
      if (fit.active()) sum += term(fit);
    }
    return sum;
  }

  void evaluate(double misalignment) {
    Warp& warp = match_.warp;
    const Eigen::Matrix2f shape = warp.shape.cast<float>();
    const Eigen::Vector2f position = warp.position.cast<float>();
    const Eigen::Vector2f keystone = warp.keystone.cast<float>();
    const double noise_kept = kernels::warp_grid(
        patch_.grid(),
        {{position.x(), position.y()},
         {shape(0, 0), shape(0, 1), shape(1, 0), shape(1, 1)},
         {keystone.x(), keystone.y()}},
        frame_.plane(frame_.has(intensity_channel) ? intensity_channel : range_channel),
        space_.places);
    for (ChannelFit& fit : space_.fits) fit.sample(space_.places);
    range().compare(warp);
    if (options_.robust) intensity().hide_behind(range());
    intensity().compare(warp);
    for (ChannelFit& fit : space_.fits) {
      fit.weigh(warp, misalignment, noise_kept);
      fit.linearise(warp);
    }
  }

  std::optional<Step> step_with(const ParameterMatrix& matrix, const ParameterVector& score,
                                std::optional<bool> tied) {
    const auto information = [](const ChannelFit& fit) {
      return fit.active() ? fit.sensitivity().topLeftCorner<2, 2>().trace() : -infinity;
    };
    const Channel lead =
        information(intensity()) > information(range()) ? intensity_channel : range_channel;
    return solve_step({matrix, score, match_.warp, template_range(), tied, reduction_, lead,
                       space_.fits[lead].inflation()},
                      options_);
  }

  // Newton's step, or Gauss-Newton's while the two patches' gradients do not agree yet.
  void solve() {
    constexpr int tie_tested_until = 5;
    const std::optional<bool> tied =
        step_ && match_.iterations > tie_tested_until ? std::optional(step_->tied) : std::nullopt;
    ParameterVector score = ParameterVector::Zero();
    for (const Channel c : both_channels) {
      const ChannelFit& fit = space_.fits[c];
      reduction_[c].setZero();
      if (!fit.active()) continue;
      score += fit.score();
      reduction_[c] = fit.score() * (fit.inflation() / (fit.variance_factor() * fit.inliers()));
    }
    step_ = step_with(sum_over_channels([](const ChannelFit& fit) -> const ParameterMatrix& {
                        return fit.sensitivity();
                      }),
                      score, tied);
    gradients_agree_ = step_.has_value();
    if (!step_)
      step_ =
          step_with(sum_over_channels([](const ChannelFit& fit) { return fit.normal_matrix(); }),
                    score, tied);
    if (!step_ || !gradients_agree_) return;
    for (ChannelFit& fit : space_.fits) fit.share_redundancy(step_->inverse);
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
      if (motion.dot(last_motion) < -0.5 * last_motion.squaredNorm()) relaxation /= 2;
      last_motion = motion;
      advance(step_->change * relaxation * std::min(1.0, longest_step / length));
      if (!is_plausible(match_.warp, radius_, template_range()) ||
          (match_.warp.position - start_).norm() > longest_travel) {
        return Status::not_converged;
      }
      const double deviation =
          std::sqrt(std::abs(step_->inverse(shift_x, shift_x) + step_->inverse(shift_y, shift_y)));
      // The variance components, which set the weights, must have settled too.
      const bool settled = match_.iterations > 1 && (relaxation < 1 || remaining_gain() < 0.05);
      if (settled &&
          relaxation * length < options_.tolerance * std::clamp(deviation, resolution, 0.1)) {
        return Status::ok;
      }
      if (match_.iterations >= 3 && unexplained() > hopeless) return Status::occluded;
      misalignment = std::clamp(length, last_slack, first_slack);
    }
    return Status::not_converged;
  }

  // The share of the residuals' variance that the step will remove.
  [[nodiscard]] double remaining_gain() const {
    return std::max(std::abs(reduction_[intensity_channel].dot(step_->change)),
                    std::abs(reduction_[range_channel].dot(step_->change)));
  }

  // Only intensity testifies: the range residuals share their noise with the relief.
  void weigh_parallax() {
    constexpr double smoothed_noise = 0.27;  // what the relief keeps of a pixel's
    ParallaxEvidence& evidence = match_.parallax.emplace();
    using Derivative = Eigen::Matrix<double, parameter_rows, 2>;
    const Derivative of_intensity =
        intensity().active() ? intensity().by_parallax(&evidence) : Derivative::Zero();
    const Derivative of_both =
        range().active() ? Derivative(of_intensity + range().by_parallax(nullptr)) : of_intensity;
    const Derivative effect = -step_->inverse.lazyProduct(of_both);
    evidence.effect = effect.topRows<2>();
    evidence.off_axis = match_.warp.position - Vector2(frame_.width, frame_.height) / 2;
    evidence.flow = match_.warp.position - patch_.point;
    evidence.relief_noise = smoothed_noise * patch_.channels[range_channel].noise /
                            patch_.channels[range_channel].level;
    if (!intensity().active()) return;
    const Matrix2 left = evidence.information + of_intensity.transpose().lazyProduct(effect);
    evidence.information = (left + left.transpose()) / (2 * intensity().variance_factor());
    evidence.score = (evidence.score - of_intensity.transpose().lazyProduct(step_->change)) /
                     intensity().variance_factor();
    if (!(eigenvalues(evidence.information)[0] > 0)) {
      evidence.information.setZero();
      evidence.score.setZero();
    }
  }

  // Each channel counts by how far its pattern stands above its noise.
  double unexplained() {
    // Depth sensors smooth their noise into patterns of about this share of the range.
    constexpr double range_artefacts = 0.004;
    double sum = 0;
    double weights = 0;
    for (const Channel c : both_channels) {
      if (!space_.fits[c].active()) continue;
      const TemplateChannel& channel = patch_.channels[c];
      const double noise = square(channel.noise) +
                           (c == range_channel ? square(range_artefacts * channel.level) : 0);
      const double weight = 1e-9 + std::max(0.0, channel.variance - square(channel.noise)) / noise;
      sum += weight * space_.fits[c].unexplained();
      weights += weight;
    }
    return sum / weights;
  }

  void summarise() {
    for (const Channel c : both_channels) {
      if (space_.fits[c].active()) match_.noise[c] = space_.fits[c].pixel_noise();
    }
    match_.has_range = range().active();
    match_.tied = step_->tied;
    match_.unexplained = unexplained();
    match_.inlier_share = (intensity().active() ? intensity() : range()).inlier_share();
    if (range().active()) match_.range_inflation = range().inflation();
    if (intensity().active()) {
      match_.warp.gain = intensity().gain();
      match_.warp.bias = intensity().bias();
    }
  }

  std::size_t lag() {
    double observations = 0;
    for (const ChannelFit& fit : space_.fits) observations += fit.active() ? fit.inliers() : 0;
    return hac_lag(static_cast<std::size_t>(observations));
  }

  WarpCovariance sandwich(Estimator estimator) {
    const std::size_t lags = estimator == Estimator::hac ? lag() : 0;
    const ParameterMatrix filling =
        step_->prior + sum_over_channels([&](ChannelFit& fit) -> ParameterMatrix {
          if (estimator == Estimator::vce) return fit.variance_factor() * fit.normal_matrix();
          return fit.score_covariance(lags);
        });
    const ParameterMatrix half = step_->inverse.lazyProduct(filling);
    const ParameterMatrix whole = half.lazyProduct(step_->inverse.transpose());
    return whole
        .topLeftCorner<WarpCovariance::RowsAtCompileTime, WarpCovariance::ColsAtCompileTime>();
  }

  void estimate_covariance() {
    if (!options_.realistic_noise) {
      // Least squares takes the gradients as exact: the normal matrix stands for the sensitivity.
      const ParameterMatrix normal =
          sum_over_channels([](const ChannelFit& fit) { return fit.normal_matrix(); });

      if (auto exact = step_with(normal, ParameterVector::Zero(), step_->tied)) {
        step_ = exact;
      }
    }
    match_.covariance = sandwich(options_.estimator);
    if (!options_.compare_estimators && options_.estimator == Estimator::vce) return;
    Traces& traces = match_.traces.emplace();
    for (const Estimator e : {Estimator::vce, Estimator::hc, Estimator::hac}) {
      const WarpCovariance covariance = e == options_.estimator ? match_.covariance : sandwich(e);
      traces[static_cast<std::size_t>(e)] = covariance.diagonal().head<6>().sum();
    }
  }

  void describe(Regression& regression) {
    regression = {{}, lag()};
    for (const ChannelFit& fit : space_.fits) {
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
      if (!space_.fits[c].active()) noise[c] = infinity;
    }
    if (!has_contrast(patch_, noise) || match_.unexplained > most_unexplained ||
        match_.inlier_share < least_inliers) {
      return Status::occluded;
    }
    if (!match_.ok()) return match_.status;
    // However a surface tilts, it cannot change its range this much and keep its size.
    constexpr double broken_tie = 0.35;
    if (match_.has_range &&
        std::abs(tie_equation(match_.warp, template_range(), Tie::always).misclosure) >
            broken_tie) {
      return Status::occluded;
    }
    const double variance = eigenvalues(match_.covariance.topLeftCorner<2, 2>())[1];
    if (gradients_agree_ && variance < square(options_.max_deviation)) return Status::ok;
    // Blame the contrast only if the fit is as good as the noise allows.
    return match_.unexplained < 0.02 && match_.inlier_share > 0.9 ? Status::low_contrast
                                                                  : Status::occluded;
  }

  const PatchTemplate& patch_;
  const Frame& frame_;
  const MatchOptions& options_;
  Vector2 start_;
  double radius_;
  Workspace& space_;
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
