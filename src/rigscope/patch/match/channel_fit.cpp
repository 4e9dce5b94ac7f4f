#include "rigscope/patch/match/channel_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

using kernels::channel_columns;

constexpr float tukey_cutoff = 4.685F;  // 95% efficient for Gaussian noise
constexpr float no_cutoff = 1e6F;
constexpr double widest_gain_change = 5;

int first_own_parameter(Channel channel) {
  return channel == range_channel ? offset_of_range : offset_of_intensity;
}

// Range has no gain: its last column is all zeros.
int parameter_of(Channel channel, std::size_t column) {
  return static_cast<int>(column) +
         (column < offset_of_range ? 0 : first_own_parameter(channel) - offset_of_range);
}

std::array<float, 4> row_by_row(const Matrix2& m) {
  const Eigen::Matrix2f single = m.cast<float>();
  return {single(0, 0), single(0, 1), single(1, 0), single(1, 1)};
}

}  // namespace

void ChannelFit::begin(Channel channel, const PatchTemplate& patch, const Frame& frame,
                       const MatchOptions& options) {
  channel_ = channel;
  patch_ = &patch;
  image_ = patch.has(channel) && frame.has(channel) ? &frame.channels[channel] : nullptr;
  options_ = &options;
  active_ = false;
  weighed_ = false;
  visible_ = 0;
  gain_ = 1;
  parameter_share_ = 4;
  blotches_.clear();
  const std::size_t length = patch.offsets.length();
  if (arrays_.length() == length) return;
  arrays_ = Columns(array_count, length);
  weighted_ = Columns(2, length);
  design_ = Columns(channel_columns, length);
  jacobian_ = Columns(channel_columns, length);
  scores_ = Columns(channel_columns + 1, length);
}

kernels::Samples ChannelFit::samples() {
  return {arrays_[value], arrays_[gradient_x], arrays_[gradient_y], arrays_[prior_weight]};
}

void ChannelFit::sample(const kernels::Places& places) {
  if (image_ == nullptr) return;
  visible_ = kernels::sample(image_->levels.front(), places, source().reference().root_weight,
                             source().level, samples());
  active_ = visible_ >= least_pixels;
}

double ChannelFit::median_difference() const {
  // A few pixels from all over the patch are enough for a start.
  std::array<float, 31> differences{};
  std::size_t count = 0;
  const std::size_t length = arrays_.length();
  const std::size_t step = length / differences.size() + 1;
  const float* original = source().reference().value;
  for (std::size_t start = 0; start < length; start += step) {
    std::size_t i = start;
    while (i < std::min(start + step, length) && arrays_[prior_weight][i] == 0) ++i;
    if (i < std::min(start + step, length)) differences[count++] = arrays_[value][i] - original[i];
  }
  float* middle = differences.data() + count / 2;
  std::nth_element(differences.data(), middle, differences.data() + count);
  return *middle;
}

void ChannelFit::form_residuals(const kernels::Correction& correction) {
  median_ = kernels::residuals(patch_->grid(), source().reference(), samples(), correction,
                               arrays_[residual], arrays_[scratch]);
}

void ChannelFit::compare_intensity(const Warp& warp) {
  const double level = source().level;
  float* weights = arrays_[robust_weight];
  const float* prior = arrays_[prior_weight];
  const std::size_t length = arrays_.length();
  std::copy_n(prior, length, arrays_[unblotted_weight]);
  blotches_.apply(arrays_[prior_weight]);
  if (!weighed_) std::copy_n(prior, length, weights);
  for (std::size_t i = 0; i < length; ++i) weights[i] = std::min(weights[i], prior[i]);
  const kernels::Moments m =
      kernels::moments(source().reference().value, arrays_[value], weights, length);
  const double floor = square(image_->least_noise);
  const double gain = std::clamp(std::sqrt((m.variance_a + floor) / (m.variance_b + floor)),
                                 warp.gain / widest_gain_change, warp.gain * widest_gain_change);
  const kernels::Correction matched{static_cast<float>(gain),
                                    static_cast<float>(m.mean_a - gain * m.mean_b)};
  kernels::Correction chosen = matched;
  form_residuals(matched);
  // Something in front of the patch spoils its moments; the correction it came with may be better.
  if (!weighed_ && options_->robust && median_ > 2 * source().noise) {
    const float matched_median = median_;
    chosen = {static_cast<float>(warp.gain),
              static_cast<float>(warp.bias + (warp.gain - 1) * level)};
    form_residuals(chosen);
    if (median_ > 0.8F * matched_median) form_residuals(chosen = matched);
  }
  gain_ = chosen.gain;
  bias_ = chosen.offset - (gain_ - 1) * level;
}

void ChannelFit::compare(Warp& warp) {
  if (!active_) return;
  if (channel_ == intensity_channel) {
    compare_intensity(warp);
    return;
  }
  if (!weighed_) warp.range_offset = median_difference();
  const Vector2 slope = -(source().level + warp.range_offset) * warp.keystone;
  // Away from the optical axis, a tilt also scales the relief: the paper's d₁.
  const Plane& plane = image_->levels.front();
  const Vector2 off_axis = patch_->point - Vector2(plane.width(), plane.height()) / 2;
  const double gain = 1 / std::clamp(1 + warp.keystone.dot(off_axis), 0.7, 1.4);
  form_residuals({static_cast<float>(gain), static_cast<float>(-gain * warp.range_offset),
                  static_cast<float>(gain * slope.x()), static_cast<float>(gain * slope.y())});
}

void ChannelFit::hide_behind(const ChannelFit& range) {
  if (!active_ || !range.active_) return;
  // Where the range agrees poorly everywhere, as far from the solution, nothing stands out.
  const float limit =
      std::max(surface_jump(range.source().level, range.source().noise), 8 * range.median_);
  kernels::drop_outliers(range.arrays_[residual], range.arrays_[prior_weight], limit,
                         arrays_.length(), arrays_[prior_weight]);
}

void ChannelFit::drop_blotches(const kernels::Biweight& expected) {
  const bool only_noise = inlier_share() > 0.98 && variance() < 1.2 * expected_variance();
  if (only_noise) return;
  blotches_.find(patch_->grid(), source().reference(), arrays_[residual], arrays_[unblotted_weight],
                 expected);
  std::copy_n(arrays_[unblotted_weight], arrays_.length(), arrays_[prior_weight]);
  blotches_.apply(arrays_[prior_weight]);
}

void ChannelFit::weigh(const Warp& warp, double misalignment, double noise_kept) {
  if (!active_) return;
  // Blur and aliasing act like a misalignment; the last residuals tell how large it is.
  if (weighed_ && sums_.gradient_fourth > 0) {
    const double from_gradients =
        sums_.gradient_squares - square(sd_per_mad * median_) * sums_.gradient_expected;
    misalignment = std::max(
        misalignment,
        std::min(0.6, 2 * std::sqrt(std::max(0.0, from_gradients) / sums_.gradient_fourth)));
  }
  const kernels::Biweight biweight{
      options_->robust ? tukey_cutoff : no_cutoff,
      std::max({static_cast<float>(sd_per_mad) * median_, 2 * image_->least_noise,
                std::min(image_->noise, source().noise)}),
      static_cast<float>(misalignment)};
  if (weighed_ && options_->robust && channel_ == intensity_channel) drop_blotches(biweight);
  sums_ = kernels::weigh(patch_->grid(), source().reference(), samples(), arrays_[residual],
                         biweight, arrays_[robust_weight], weighted_[0]);
  weighed_ = true;
  noise_kept_ = noise_kept;
  active_ = sums_.inliers >= least_pixels;
  if (!active_) return;
  inflation_ = options_->realistic_noise ? estimate_inflation(warp) : 1;
  const double fixed =
      channel_ == intensity_channel ? options_->intensity_noise : options_->range_noise;
  weight_ = 1 / (fixed > 0 ? 2 * square(fixed) : variance() * inflation_);
}

double ChannelFit::estimate_inflation(const Warp& warp) const {
  // Resampling hides part of the frame's noise from the residuals, but not from their smooth sums.
  const double frame_share = square(gain_);
  const double area = std::clamp(determinant(warp.shape), 0.5, 2.0);
  double inflation = (1 + frame_share / area) / (1 + frame_share * noise_kept_);
  if (!(sums_.squares > 0)) return inflation;

  // Correlation beyond what resampling and chance explain, as a first-order process in both axes.
  const double explained = 0.3 * frame_share * (1 - noise_kept_) / (1 + frame_share * noise_kept_) +
                           1 / std::sqrt(sums_.inliers);
  const double design_correlation = channel_ == intensity_channel ? 0.7 : 1.0;
  const double rho = design_correlation *
                     std::clamp(sums_.neighbour_products / sums_.squares - explained, 0.0, 0.9);
  inflation *= std::min(square((1 + rho) / (1 - rho)), sums_.inliers / 4.0);

  // Real residuals are largest where the gradients are, and so where they count.
  if (sums_.gradient_expected > 0) {
    const double unevenness =
        (sums_.gradient_squares / sums_.gradient_expected) / (sums_.squares / sums_.expected);
    inflation *= std::max(1.0, unevenness - 2 / std::sqrt(sums_.inliers));
  }
  return inflation;
}

double ChannelFit::variance() const {
  const double redundancy = std::max(1.0, sums_.expected * (1 - parameter_share_ / sums_.inliers));
  return std::max<double>(sums_.squares / redundancy, square(image_->least_noise));
}

double ChannelFit::pixel_noise() const {
  return std::sqrt(variance() / (1 + square(gain_) * noise_kept_));
}

double ChannelFit::expected_variance() const {
  return square(source().noise) + square(gain_ * image_->noise) * noise_kept_;
}

double ChannelFit::unexplained() const {
  const double noise = square(source().noise);
  const double excess = variance() - 1.2 * expected_variance();
  const double pattern =
      std::max<double>(source().variance - noise, source().variance / 4 + noise / 4);
  return std::clamp(excess / (2 * pattern), 0.0, 1.0);
}

// Takes a product row by row, so gives its transpose.
// The first eight columns are common. Then range has its offset, and intensity offset and gain.
ParameterMatrix ChannelFit::scatter(const kernels::Products& products, double factor) const {
  using Single = Eigen::Matrix<float, channel_columns, channel_columns>;
  const Eigen::Map<const Single> given(products.data());
  ParameterMatrix result = ParameterMatrix::Zero();
  result.topLeftCorner<8, 8>() = factor * given.topLeftCorner<8, 8>().cast<double>();
  const int first = first_own_parameter(channel_);
  result.block<8, 2>(0, first) = factor * given.topRightCorner<8, 2>().cast<double>();
  result.block<2, 8>(first, 0) = factor * given.bottomLeftCorner<2, 8>().cast<double>();
  result.block<2, 2>(first, first) = factor * given.bottomRightCorner<2, 2>().cast<double>();
  return result;
}

ParameterVector ChannelFit::project(const float* vector) const {
  const auto sums = kernels::project(design_, vector);
  ParameterVector result = ParameterVector::Zero();
  for (std::size_t column = 0; column < channel_columns; ++column) {
    result[parameter_of(channel_, column)] = weight_ * sums[column];
  }
  return result;
}

ParameterVector ChannelFit::project_relief(const float* vector) {
  const float* relief = patch_->relief[0];
  float* product = arrays_[scratch];
  const std::size_t length = arrays_.length();
  for (std::size_t i = 0; i < length; ++i) product[i] = vector[i] * relief[i];
  return project(product);
}

Eigen::Matrix<double, parameter_rows, 2> ChannelFit::by_parallax(ParallaxEvidence* own) {
  Eigen::Matrix<double, parameter_rows, 2> derivative;
  for (const int axis : {0, 1}) {
    derivative.col(axis) = project_relief(jacobian_[axis]);
    // The scratch array now holds the parallax's column of the Jacobian.
    if (own != nullptr) own->information.col(axis) = project_relief(arrays_[scratch]).head<2>();
  }
  if (own != nullptr) own->score = -project_relief(weighted_[0]).head<2>();
  return derivative;
}

void ChannelFit::linearise(const Warp& warp) {
  if (!active_) return;
  const double range =
      channel_ == range_channel ? std::max(source().level + warp.range_offset, 1e-9) : 0;
  kernels::linearise(patch_->grid(), source().reference(), samples(), arrays_[residual],
                     arrays_[robust_weight],
                     {row_by_row(warp.shape), row_by_row(inverse(warp.shape)),
                      static_cast<float>(gain_), static_cast<float>(range)},
                     design_, jacobian_);
  sensitivity_ = scatter(kernels::cross_products(jacobian_, design_), weight_);
  score_ = project(weighted_[0]);
}

ParameterMatrix ChannelFit::normal_matrix() const {
  return scatter(kernels::own_products(design_), weight_);
}

ParameterMatrix ChannelFit::score_covariance(std::size_t lag) {
  // The Jacobian has been used up by now, so its array serves again.
  kernels::lagged_scores(design_, weighted_[0], lag, scores_, jacobian_);
  const ParameterMatrix half =
      scatter(kernels::cross_products(scores_, jacobian_), square(weight_));
  return half + half.transpose();
}

void ChannelFit::append_rows(std::vector<double>& rows) const {
  const double root = std::sqrt(weight_);
  for (std::size_t i = 0; i < design_.length(); ++i) {
    const std::size_t start = rows.size();
    rows.resize(start + parameter_count + 1);
    for (std::size_t column = 0; column < channel_columns; ++column) {
      rows[start + parameter_of(channel_, column)] = root * design_[column][i];
    }
    rows.back() = root * weighted_[0][i];
  }
}

void ChannelFit::share_redundancy(const ParameterMatrix& inverse) {
  if (!active_) return;
  parameter_share_ =
      std::clamp(inverse.transpose().cwiseProduct(sensitivity_).sum(), 0.0, 1.0 * channel_columns);
}

}  // namespace rigscope::patch
