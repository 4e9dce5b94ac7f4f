#include "rigscope/patch/match/channel_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

using kernels::channel_columns;
using kernels::loops;

// Limits without a source are judgements: they keep one bad patch from steering its own weights.
constexpr float tukey_cutoff = 4.685F;  // σ; 95% efficient for Gaussian noise
constexpr float no_cutoff = 1e6F;
constexpr double widest_gain_change = 5;  // a factor, within one match
constexpr double noise_margin = 1.2;  // a variance up to this times the expected one is only noise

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
  parameter_share_ = 4;  // half the geometric parameters, until the first step tells
  const std::size_t length = patch.offsets.length();
  if (arrays_.length() == length) return;
  arrays_ = Columns(array_count, length);
  weighted_ = Columns(2, length);
  design_ = Columns(channel_columns, length);
  jacobian_ = Columns(channel_columns, length);
  scores_ = Columns(channel_columns + 1, length);
}

// Range has no gain: its last column is all zeros.
std::array<int, channel_columns> ChannelFit::parameters() const {
  const int own = channel_ == range_channel ? offset_of_range : offset_of_intensity;
  return {shift_x,  shift_y,    shape_a1,   shape_a2, shape_b1,
          shape_b2, keystone_u, keystone_v, own,      own + 1};
}

void ChannelFit::sample(const kernels::Places& places) {
  if (image_ == nullptr) return;
  visible_ = loops().sample(image_->levels.front(), places, source().reference().root_weight,
                            source().level, samples());
  active_ = visible_ >= least_pixels;
}

double ChannelFit::median_difference() const {
  // A few pixels from all over the patch are enough for a start.
  std::array<float, 31> differences{};
  std::size_t count = 0;
  const std::size_t step = arrays_.length() / differences.size() + 1;
  for (std::size_t i = 0; i < arrays_.length(); ++i) {
    if (arrays_[prior_weight][i] == 0) continue;
    differences[count++] = arrays_[value][i] - source().reference().value[i];
    i += step - 1 - i % step;  // one from each run of `step` pixels
  }
  float* middle = differences.data() + count / 2;
  std::nth_element(differences.data(), middle, differences.data() + count);
  return *middle;
}

void ChannelFit::form_residuals(const kernels::Correction& correction) {
  median_ = loops().residuals(patch_->grid(), source().reference(), samples(), correction,
                              arrays_[residual], arrays_[scratch]);
}

void ChannelFit::compare_intensity(const Warp& warp) {
  constexpr float spoilt = 2;  // median residual over a pixel's noise; noise alone gives about 1
  constexpr float clearly_less = 0.8F;  // of the median, which is only known to 5%
  const double level = source().level;
  if (weighed_) {
    array(unmasked_weight) = array(prior_weight);
    array(prior_weight) *= array(occlusion_mask);
    array(robust_weight) = array(robust_weight).min(array(prior_weight));
  } else {
    array(occlusion_mask).setOnes();
    array(robust_weight) = array(prior_weight);
  }
  const kernels::Moments m = loops().moments(source().reference().value, arrays_[value],
                                             arrays_[robust_weight], arrays_.length());
  const double floor = square(image_->least_noise);
  const double gain = std::clamp(std::sqrt((m.variance_a + floor) / (m.variance_b + floor)),
                                 warp.gain / widest_gain_change, warp.gain * widest_gain_change);
  const kernels::Correction matched{static_cast<float>(gain),
                                    static_cast<float>(m.mean_a - gain * m.mean_b)};
  kernels::Correction chosen = matched;
  form_residuals(matched);
  // Something in front of the patch spoils its moments; the correction it came with may be better.
  if (!weighed_ && options_->robust && median_ > spoilt * source().noise) {
    const float matched_median = median_;
    chosen = {static_cast<float>(warp.gain),
              static_cast<float>(warp.bias + (warp.gain - 1) * level)};
    form_residuals(chosen);
    if (median_ > clearly_less * matched_median) form_residuals(chosen = matched);
  }
  gain_ = chosen.gain;
  bias_ = chosen.offset - (gain_ - 1) * level;
}

void ChannelFit::compare(Warp& warp) {
  constexpr float plain = 1.05F;  // median residual over a pixel's noise; noise alone gives 0.9
  if (!active_) return;
  if (channel_ == intensity_channel) {
    compare_intensity(warp);
    return;
  }
  // A predicted offset that holds is better than the median of a few pixels.
  if (weighed_ || options_->realistic_noise) compare_range(warp);
  if (weighed_ || (options_->realistic_noise && median_ < plain * source().noise)) return;
  warp.range_offset = median_difference();
  compare_range(warp);
}

void ChannelFit::compare_range(const Warp& warp) {
  const Vector2 slope = -(source().level + warp.range_offset) * warp.keystone;
  // Away from the optical axis, a tilt also scales the relief: the paper's d₁.
  constexpr double least_relief = 0.7, most_relief = 1.4;  // factors; a poor keystone does no more
  const Plane& plane = image_->levels.front();
  const Vector2 off_axis = patch_->point - Vector2(plane.width(), plane.height()) / 2;
  const double gain = 1 / std::clamp(1 + warp.keystone.dot(off_axis), least_relief, most_relief);
  form_residuals({static_cast<float>(gain), static_cast<float>(-gain * warp.range_offset),
                  static_cast<float>(gain * slope.x()), static_cast<float>(gain * slope.y())});
}

void ChannelFit::hide_behind(const ChannelFit& range) {
  if (!active_ || !range.active_) return;
  // Where the range agrees poorly everywhere, as far from the solution, nothing stands out.
  constexpr float outlier = 8;  // median residuals, or 5.4σ
  const float limit =
      std::max(surface_jump(range.source().level, range.source().noise), outlier * range.median_);
  const float *error = range.arrays_[residual], *weight = range.arrays_[prior_weight];
  float* own = arrays_[prior_weight];
  for (std::size_t i = 0; i < arrays_.length(); ++i)
    own[i] = std::abs(error[i] * weight[i]) > limit ? 0 : own[i];
}

bool ChannelFit::leaves_only_noise() const {
  constexpr double nearly_all = 0.98;  // of the pixels
  return inlier_share() > nearly_all && variance() < noise_margin * expected_variance();
}

// Something in front of the patch often differs too little for any one pixel to be an outlier, but
// 25 pixels together give it away. The box sum is written out: cv::boxFilter takes 2.5 µs on a
// patch, 4% of a match, at each step.
void ChannelFit::mask_occlusions(const kernels::Biweight& expected) {
  if (leaves_only_noise()) return;
  constexpr float limit = 3 * 25;       // three times the χ² that noise gives 5×5 pixels
  constexpr float most_per_pixel = 16;  // (4σ)², so that a few wild pixels mask nothing
  const auto five = [](const float* p, std::size_t step) {
    return p[0] + p[step] + p[2 * step] + p[3 * step] + p[4 * step];
  };
  const std::size_t side = patch_->side;
  const kernels::Reference reference = source().reference();
  const float variance = expected.scale * expected.scale;
  const float slack = expected.misalignment * expected.misalignment;
  // The misfit gets a border of two pixels that repeat its outermost ones.
  const std::size_t stride = side + 4;
  std::vector<float> sums(stride * stride + 4);
  for (std::size_t y = 0; y < stride; ++y) {
    const std::size_t first = (std::clamp<std::size_t>(y, 2, side + 1) - 2) * side;
    float* row = &sums[y * stride + 2];
    for (std::size_t i = first; i < first + side; ++i) {
      const float error = arrays_[residual][i] * arrays_[unmasked_weight][i];
      const float gx = reference.gradient_x[i], gy = reference.gradient_y[i];
      const float ratio = error * error / (variance + slack * (gx * gx + gy * gy));
      row[i - first] = ratio < most_per_pixel ? ratio : most_per_pixel;
    }
    row[-2] = row[-1] = row[0];
    row[side + 1] = row[side] = row[side - 1];
  }
  for (std::size_t i = 0; i < stride * stride; ++i) sums[i] = five(&sums[i], 1);
  float* mask = arrays_[occlusion_mask];
  for (std::size_t y = 0; y < side; ++y, mask += side) {
    for (std::size_t x = 0; x < side; ++x)
      mask[x] = five(&sums[y * stride + x], stride) < limit ? 1 : 0;
  }
  array(prior_weight) = array(unmasked_weight) * array(occlusion_mask);
}

void ChannelFit::weigh(const Warp& warp, double misalignment, double noise_kept) {
  if (!active_) return;
  // Blur and aliasing act like a misalignment; the last residuals tell how large it is.
  // With E[r²] = σ² + m² g² for a gradient g, m² = Σ g² (r² - σ²) / Σ g⁴; 2m is forgiven.
  constexpr double most_blur = 0.6;  // px; forgiving more would let occluders in
  if (weighed_ && sums_.gradient_fourth > 0) {
    const double from_gradients =
        sums_.gradient_squares - square(sd_per_mad * median_) * sums_.gradient_expected;
    misalignment = std::max(
        misalignment,
        std::min(most_blur, 2 * std::sqrt(std::max(0.0, from_gradients) / sums_.gradient_fourth)));
  }
  const kernels::Biweight biweight{
      options_->robust ? tukey_cutoff : no_cutoff,
      std::max({static_cast<float>(sd_per_mad) * median_, 2 * image_->least_noise,
                std::min(source().noisiness * image_->noise, source().noise)}),
      static_cast<float>(misalignment)};
  if (weighed_ && options_->robust && channel_ == intensity_channel) mask_occlusions(biweight);
  sums_ = loops().weigh(patch_->grid(), source().reference(), samples(), arrays_[residual],
                        biweight, arrays_[robust_weight], weighted_[0]);
  weighed_ = true;
  noise_kept_ = noise_kept;
  active_ = sums_.inliers >= least_pixels;
  if (!active_) return;
  misfit_ = options_->realistic_noise ? estimate_misfit() : 1;
  inflation_ = options_->realistic_noise ? misfit_ * resampling_inflation(warp) : 1;
  const double fixed =
      channel_ == intensity_channel ? options_->intensity_noise : options_->range_noise;
  weight_ = 1 / (fixed > 0 ? 2 * square(fixed) : variance() * inflation_);
}

// Resampling hides part of the frame's noise from the residuals, but not from their smooth sums.
double ChannelFit::resampling_inflation(const Warp& warp) const {
  constexpr double most_area_change = 2;  // a factor; about where a template is renewed
  const double area = std::clamp(warp.shape.determinant(), 1 / most_area_change, most_area_change);
  return (1 + square(gain_) / area) / (1 + square(gain_) * noise_kept_);
}

double ChannelFit::estimate_misfit() const {
  constexpr double resampled_correlation = 0.3;  // per share of the variance that resampling takes
  constexpr double most_correlation = 0.9;       // the inflation has a pole at 1
  constexpr double least_independent = 4;        // pixels that a patch is worth, however correlated
  const double frame_share = square(gain_);
  if (!(sums_.squares > 0)) return 1;

  // Correlation beyond what resampling and chance explain, as a first-order process in both axes:
  // each inflates the variance of a sum by (1 + ρ) / (1 - ρ). Chance gives ρ a deviation of 1/√N.
  const double explained =
      resampled_correlation * frame_share * (1 - noise_kept_) / (1 + frame_share * noise_kept_) +
      1 / std::sqrt(sums_.inliers);
  constexpr PerChannel<double> design_correlation{0.7, 1};  // between neighbouring rows; assumed
  const double rho =
      design_correlation[channel_] *
      std::clamp(sums_.neighbour_products / sums_.squares - explained, 0.0, most_correlation);
  double inflation = std::min(square((1 + rho) / (1 - rho)), sums_.inliers / least_independent);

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
  return square(source().noise) + square(gain_ * source().noisiness * image_->noise) * noise_kept_;
}

// Two patterns of variance s² and correlation ρ differ with the variance 2 s² (1 - ρ).
double ChannelFit::unexplained() const {
  const double noise = square(source().noise);
  const double excess = variance() - noise_margin * expected_variance();
  constexpr double least_pattern = 0.25;  // of variance and noise, or a weak patch would never fit
  const double pattern =
      std::max(source().variance - noise, least_pattern * (source().variance + noise));
  return std::clamp(excess / (2 * pattern), 0.0, 1.0);
}

ParameterMatrix ChannelFit::scatter(const kernels::Products& products, double factor) const {
  ParameterMatrix result = ParameterMatrix::Zero();
  result(parameters(), parameters()) = factor * products.cast<double>();
  return result;
}

ParameterVector ChannelFit::project(const float* vector) const {
  ParameterVector result = ParameterVector::Zero();
  result(parameters()) = weight_ * loops().project(design_, vector).cast<double>();
  return result;
}

ParameterVector ChannelFit::project_relief(const float* vector) {
  std::transform(vector, vector + arrays_.length(), patch_->relief[0], arrays_[scratch],
                 std::multiplies());
  return project(arrays_[scratch]);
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
  loops().linearise(patch_->grid(), source().reference(), samples(), arrays_[residual],
                    arrays_[robust_weight], warp.shape, static_cast<float>(gain_),
                    static_cast<float>(range), design_, jacobian_);
  sensitivity_ = scatter(loops().products(design_, jacobian_), weight_);
  score_ = project(weighted_[0]);
}

ParameterMatrix ChannelFit::normal_matrix() const {
  return scatter(loops().products(design_, design_), weight_);
}

ParameterMatrix ChannelFit::score_covariance(std::size_t lag) {
  // The Jacobian has been used up by now, so its array serves again.
  loops().lagged_scores(design_, weighted_[0], lag, scores_, jacobian_);
  const ParameterMatrix half = scatter(loops().products(jacobian_, scores_), square(weight_));
  return half + half.transpose();
}

void ChannelFit::append_rows(std::vector<double>& rows) const {
  const double root = std::sqrt(weight_);
  for (std::size_t i = 0; i < design_.length(); ++i) {
    const std::size_t start = rows.size();
    rows.resize(start + parameter_count + 1);
    for (int k = 0; k < channel_columns; ++k) rows[start + parameters()[k]] = root * design_[k][i];
    rows.back() = root * weighted_[0][i];
  }
}

void ChannelFit::share_redundancy(const ParameterMatrix& inverse) {
  if (!active_) return;
  parameter_share_ =
      std::clamp(inverse.transpose().cwiseProduct(sensitivity_).sum(), 0.0, 1.0 * channel_columns);
}

}  // namespace rigscope::patch
