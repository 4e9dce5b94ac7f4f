#pragma once

#include <array>
#include <vector>

#include "rigscope/patch/match/kernels.hpp"
#include "rigscope/patch/match/patch_template.hpp"
#include "rigscope/patch/track/parallax.hpp"

namespace rigscope::patch {

/// Depth sensors smooth their noise into patterns of about this share of the range.
inline constexpr double range_artefacts = 0.004;

/// One channel's observation equations (Westfeld and Hempel's 1 and 2), evaluated in the order of
/// these functions. It keeps its arrays from one match to the next.
class ChannelFit {
 public:
  void begin(Channel channel, const PatchTemplate& patch, const Frame& frame,
             const MatchOptions& options);

  /// Resamples the frame. The channel is active if enough pixels have a value.
  void sample(const kernels::Places& places);
  /// Forms the residuals. Before that it chooses gain and bias so that mean and deviation agree,
  /// or, the first time, sets the warp's range offset to the median difference.
  void compare(Warp& warp);
  /// Gives no weight to pixels whose range shows another surface than the template's.
  void hide_behind(const ChannelFit& range);
  /// Robust weights that forgive `misalignment` px, and the variance component.
  /// `noise_kept` is the share of the frame's noise variance that resampling kept.
  void weigh(const Warp& warp, double misalignment, double noise_kept);
  void linearise(const Warp& warp);

  /// Weighted: design' jacobian, the derivative of score() by the parameters.
  [[nodiscard]] const ParameterMatrix& sensitivity() const { return sensitivity_; }
  /// Weighted: design' residuals, which vanishes at the solution.
  [[nodiscard]] const ParameterVector& score() const { return score_; }
  /// Weighted: design' design.
  [[nodiscard]] ParameterMatrix normal_matrix() const;
  /// The covariance of score(), by White's estimator for lag 0 and else by Newey and West's.
  [[nodiscard]] ParameterMatrix score_covariance(std::size_t lag);
  /// Weighted: the derivative of score() by the parallax (see parallax.hpp). With `own`, also the
  /// parallax's own score and its derivative. Call it before score_covariance().
  [[nodiscard]] Eigen::Matrix<double, parameter_rows, 2> by_parallax(ParallaxEvidence* own);
  /// Appends the weighted design matrix and residuals: rows of parameter_count + 1 numbers.
  void append_rows(std::vector<double>& rows) const;

  /// Takes the channel's share of the parameters, tr(inverse · sensitivity), off its redundancy.
  void share_redundancy(const ParameterMatrix& inverse);

  [[nodiscard]] bool active() const { return active_; }
  [[nodiscard]] double gain() const { return gain_; }
  [[nodiscard]] double bias() const { return bias_; }
  [[nodiscard]] double inliers() const { return sums_.inliers; }
  [[nodiscard]] double inlier_share() const {
    return sums_.inliers / static_cast<double>(visible_);
  }
  [[nodiscard]] bool leaves_only_noise() const;
  /// The variance of a residual.
  [[nodiscard]] double variance() const;
  /// The deviation of one recorded pixel.
  [[nodiscard]] double pixel_noise() const;
  /// How much the residuals' correlation and unevenness inflate the variance of a weighted sum.
  [[nodiscard]] double inflation() const { return inflation_; }
  /// The part of that which resampling does not explain.
  [[nodiscard]] double misfit() const { return misfit_; }
  /// The variance of score() over normal_matrix(): 1 unless the weight is fixed.
  [[nodiscard]] double variance_factor() const { return weight_ * variance() * inflation_; }
  /// The share of the template's pattern that the match leaves unexplained, noise aside.
  [[nodiscard]] double unexplained() const;

 private:
  enum Array : std::size_t {
    value,
    gradient_x,
    gradient_y,
    prior_weight,
    unmasked_weight,
    occlusion_mask,
    residual,
    robust_weight,
    scratch,
    array_count
  };

  [[nodiscard]] auto array(Array which) {
    return Eigen::ArrayXf::MapAligned(arrays_[which], arrays_.length());
  }
  /// The Parameter of each of the channel's columns.
  [[nodiscard]] std::array<int, kernels::channel_columns> parameters() const;
  [[nodiscard]] const TemplateChannel& source() const { return patch_->channels[channel_]; }
  [[nodiscard]] kernels::Samples samples() {
    return {arrays_[value], arrays_[gradient_x], arrays_[gradient_y], arrays_[prior_weight]};
  }

  [[nodiscard]] ParameterMatrix scatter(const kernels::Products& products, double factor) const;
  /// Weighted: design' (vector × relief).
  [[nodiscard]] ParameterVector project_relief(const float* vector);
  [[nodiscard]] ParameterVector project(const float* vector) const;
  [[nodiscard]] double median_difference() const;
  [[nodiscard]] double resampling_inflation(const Warp& warp) const;
  [[nodiscard]] double estimate_misfit() const;
  [[nodiscard]] double expected_variance() const;
  void compare_intensity(const Warp& warp);
  void compare_range(const Warp& warp);
  void mask_occlusions(const kernels::Biweight& expected);
  void form_residuals(const kernels::Correction& correction);

  Channel channel_ = intensity_channel;
  const PatchTemplate* patch_ = nullptr;
  const Pyramid* image_ = nullptr;
  const MatchOptions* options_ = nullptr;

  Columns arrays_;
  Columns weighted_;  ///< Weighted residuals, then a column of zeros.
  Columns design_;
  Columns jacobian_;
  Columns scores_;

  bool active_ = false;
  bool weighed_ = false;
  std::size_t visible_ = 0;
  float median_ = 0;
  double gain_ = 1;
  double bias_ = 0;
  double noise_kept_ = 1;
  double parameter_share_ = 0;
  double inflation_ = 1;
  double misfit_ = 1;
  double weight_ = 0;
  kernels::ResidualSums sums_{};
  ParameterMatrix sensitivity_ = ParameterMatrix::Zero();
  ParameterVector score_ = ParameterVector::Zero();
};

}  // namespace rigscope::patch
