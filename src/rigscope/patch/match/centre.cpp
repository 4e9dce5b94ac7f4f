#include "rigscope/patch/match/centre.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/patch/match/constraints.hpp"
#include "rigscope/patch/match/kernels.hpp"

namespace rigscope::patch {
namespace centre {

// The weights were chosen on Middlebury's RubberWhale, Hydrangea and Cones. Halving or doubling any
// one of them changes the median error by about a tenth or less.
constexpr int reach = 9;  // px; the outermost ring only feeds the filters
constexpr int side = 2 * reach + 1, cut_side = side + 4;
constexpr int length = static_cast<int>(Columns::padded(std::size_t{side} * side));
constexpr float window_sd = 3;    // px
constexpr float likeness = 1.5F;  // deviations of the intensity that take a weight to 1/e
constexpr float strict_sd = 4, strict_likeness = 0.3;  // the same for the mismatch
constexpr float shading_kept = 0.1F;  // of the blurred image; the rest is taken off
constexpr float no_gradient = 0.01F;  // of the intensity's deviation, per px

enum Column : std::size_t {
  offset_u,
  offset_v,
  support,  // 1 where the template has the point's surface
  value,
  slope_x,
  slope_y,
  steepness,
  belonging,
  detail,
  detail_x,
  detail_y,
  fit_weight,
  inner_factor,
  column_count
};

using Pixels = Eigen::Array<float, length, 1>;

auto pixels_of(const float* column) { return Pixels::MapAligned(column); }
auto pixels_of(float* column) { return Pixels::MapAligned(column); }

// before × the previous pixel + middle × this one + after × the next, `step` apart.
Pixels filter(const Pixels& in, int step, float before, float middle, float after) {
  Pixels out = middle * in;
  out.tail(length - step) += before * in.head(length - step);
  out.head(length - step) += after * in.tail(length - step);
  return out;
}
Pixels slope_of(const Pixels& in, int step) { return filter(in, step, -0.5F, 0, 0.5F); }
Pixels blur(const Pixels& in) {
  return filter(filter(in, 1, 0.25F, 0.5F, 0.25F), side, 0.25F, 0.5F, 0.25F);
}
Pixels detail_of(const Pixels& in) { return in - (1 - shading_kept) * blur(in); }

// The frame at the warped pixels, and 1 where both it and the template have a value.
enum Sampled : std::size_t { sampled, seen, unused, sampled_count };
thread_local Columns samples(sampled_count, length);
thread_local kernels::Places places;
thread_local Columns design(kernels::channel_columns, length);

// One Gauss-Newton step in the template's axes: shift, shape, offset and gain.
struct Solution {
  Eigen::Matrix<double, 6, 1> step;
  ParameterMatrix inverse = ParameterMatrix::Identity();
  Pixels weighted;
  bool solved = false;

  // `deformed` is the change of shape so far. Its prior is worth the shift's information at 1 px.
  Solution(const Columns& patch, const Pixels& weight, const Pixels& residual,
           const Eigen::Vector4d& deformed) {
    const Pixels root = weight.sqrt();
    weighted = root * residual;
    for (const int axis : {0, 1}) {
      auto column = pixels_of(design[axis]);
      column = root * pixels_of(patch[detail_x + axis]);
      pixels_of(design[2 + 2 * axis]) = column * pixels_of(patch[offset_u]);
      pixels_of(design[3 + 2 * axis]) = column * pixels_of(patch[offset_v]);
    }
    pixels_of(design[6]) = root;
    pixels_of(design[7]) = root * pixels_of(patch[detail]);
    pixels_of(design[8]) = weighted;
    const kernels::Products products = kernels::loops().products(design, design);
    inverse.topLeftCorner<8, 8>() = products.topLeftCorner<8, 8>().cast<double>();
    Eigen::Matrix<double, 8, 1> score = products.col(8).head<8>().cast<double>();
    const double stiffness = inverse.topLeftCorner<2, 2>().trace() / 2;
    inverse.diagonal().segment<4>(2).array() += stiffness;
    score.segment<4>(2) += stiffness * deformed;
    solved = invert_positive(inverse);
    step = -inverse.topLeftCorner<6, 8>().lazyProduct(score);
  }

  // White's estimator for the shift. Call it before the next step overwrites the design.
  [[nodiscard]] Matrix2 covariance() const {
    Pixels x = Pixels::Zero(), y = Pixels::Zero();
    for (int k = 0; k < 8; ++k) {
      x += static_cast<float>(inverse(0, k)) * pixels_of(design[k]);
      y += static_cast<float>(inverse(1, k)) * pixels_of(design[k]);
    }
    x *= weighted;
    y *= weighted;
    const double xy = (x * y).sum();
    constexpr double correlation = 2;  // a factor: the filters spread each pixel's error
    return correlation * Matrix2{{x.square().sum(), xy}, {xy, y.square().sum()}};
  }
};

// d dᵀ, less what noise explains of it by James and Stein's rule. `chance` is a χ².
Matrix2 beyond_noise(const Vector2& difference, const Matrix2& covariance, double chance) {
  const double chi_squared = difference.dot(covariance.inverse() * difference);
  if (!(chi_squared > chance)) return Matrix2::Zero();
  return (1 - chance / chi_squared) * difference * difference.transpose();
}

}  // namespace centre

Centre::Centre(const Frame& frame, const Vector2& point)
    : pixels_(std::size_t{centre::cut_side} * centre::cut_side),
      noise_(frame.channels[intensity_channel].noise) {
  const Eigen::Vector2i corner = point.array().round().cast<int>() - centre::cut_side / 2;
  frame.plane(intensity_channel)
      .copy_block(corner.x(), corner.y(), centre::cut_side, centre::cut_side, pixels_.data());
}

void Centre::prepare(const PatchTemplate& patch) {
  using namespace centre;
  if (columns_.length() > 0) return;
  columns_ = Columns(column_count, length);
  const auto column = [&](Column which) { return pixels_of(columns_[which]); };
  level_ = patch.channels[intensity_channel].level;
  // The frame is sampled by a smoothing kernel, so the template is smoothed alike.
  Eigen::Array<float, cut_side, cut_side> cut(pixels_.data());
  constexpr int inner = cut_side - 2;
  constexpr float outer_tap = kernels::smooth_tap, middle_tap = 1 - 2 * outer_tap;
  const Eigen::Array<float, inner, cut_side> across =
      middle_tap * cut.middleRows<inner>(1) +
      outer_tap * (cut.topRows<inner>() + cut.bottomRows<inner>());
  const Eigen::Array<float, inner, inner> smooth =
      middle_tap * across.middleCols<inner>(1) +
      outer_tap * (across.leftCols<inner>() + across.rightCols<inner>()) - level_;
  const Eigen::Vector2f fraction =
      (patch.point.array().round() - patch.point.array()).cast<float>();
  const float* surface = patch.channels[intensity_channel].reference().root_weight;
  const int half = patch.side / 2;
  Pixels inside = Pixels::Zero();
  for (int i = 0; i < side * side; ++i) {
    const int x = i % side + 1, y = i / side + 1, u = x - reach - 1, v = y - reach - 1;
    column(offset_u)[i] = static_cast<float>(u) + fraction.x();
    column(offset_v)[i] = static_cast<float>(v) + fraction.y();
    const float dx = (smooth(x + 1, y) - smooth(x - 1, y)) / 2;
    const float dy = (smooth(x, y + 1) - smooth(x, y - 1)) / 2;
    const int ring = std::max(std::abs(u), std::abs(v));
    if (std::isnan(dx + dy) || (ring <= half && surface[(v + half) * patch.side + u + half] == 0))
      continue;
    column(support)[i] = 1;
    column(value)[i] = smooth(x, y);
    column(slope_x)[i] = dx;
    column(slope_y)[i] = dy;
    inside[i] = ring < reach && ring <= half ? 1 : 0;
  }
  constexpr float all_neighbours = 0.99F;
  inside = (blur(column(support)) > all_neighbours).select(inside, 0);
  const float deviation = std::sqrt(patch.channels[intensity_channel].variance + noise_ * noise_);
  const Pixels distance =
      (column(offset_u).square() + column(offset_v).square()) / (2 * window_sd * window_sd);
  const Pixels unlike = (column(value) - column(value)[side * side / 2]).abs() / deviation;
  const auto weights = [&](float sd, float alike) {
    const Pixels weight =
        inside * (-distance * (window_sd * window_sd / (sd * sd)) - unlike / alike).exp();
    return Pixels(weight / std::max(weight.sum(), 1e-20F));
  };
  // A corner often lies on a blank background and moves with the outline around it. Only the
  // pixels that look just like the point's own can show that.
  column(belonging) = weights(strict_sd, strict_likeness);
  column(inner_factor) = (-3 * distance).exp();
  column(steepness) =
      (column(slope_x).square() + column(slope_y).square()).sqrt() + no_gradient * deviation;
  column(detail) = detail_of(column(value));
  column(detail_x) = detail_of(column(slope_x));
  column(detail_y) = detail_of(column(slope_y));
  // No one strong edge may outvote the rest.
  const Pixels energy = column(detail_x).square() + column(detail_y).square();
  const Pixels near = weights(window_sd, likeness);
  column(fit_weight) = near / (1 + energy / ((energy * near).sum() + 1e-20F));
  constexpr float noise_slope = 0.55F;  // the mean |g - h| of smoothed white noise, per deviation
  constexpr float unrelated = 0.7F;
  noise_mismatch_ =
      (column(belonging) * (noise_slope * noise_ / (2 * column(steepness))).min(unrelated)).sum();
}

void Centre::sample(const Frame& frame, const Warp& warp) const {
  using namespace centre;
  const Plane& plane = frame.plane(intensity_channel);
  kernels::loops().warp_grid({columns_[offset_u], columns_[offset_v], length, side}, warp, plane,
                             places);
  kernels::loops().sample_smoothly(
      plane, places, columns_[support], static_cast<float>((level_ - warp.bias) / warp.gain),
      {samples[sampled], samples[unused], samples[unused], samples[seen]});
  pixels_of(samples[sampled]) *= static_cast<float>(warp.gain);
}

double Centre::mismatch(const Frame& frame, const Warp& warp) const {
  using namespace centre;
  sample(frame, warp);
  const Pixels image = pixels_of(samples[sampled]);
  const Pixels x = slope_of(image, 1), y = slope_of(image, side);
  const Pixels share =
      ((x - pixels_of(columns_[slope_x])).square() + (y - pixels_of(columns_[slope_y])).square())
          .sqrt() /
      (pixels_of(columns_[steepness]) + (x.square() + y.square()).sqrt());
  return 1 - (pixels_of(columns_[belonging]) * pixels_of(samples[seen]) * (1 - share)).sum();
}

CentreFit Centre::fit(const Frame& frame, const Warp& start) const {
  using namespace centre;
  constexpr int most_steps = 6;
  constexpr float half_weight = 0.7F;                    // of the mean misfit
  constexpr double longest_step = 0.7, settled = 0.004;  // px
  constexpr double relaxation = 0.85;  // central differences understate the finest gradients
  const auto column = [&](Column which) { return pixels_of(columns_[which]); };
  CentreFit result{start, Matrix2::Constant(missing_value)};
  Warp& warp = result.warp;
  Eigen::Vector4d deformed = Eigen::Vector4d::Zero();
  for (int count = 1;; ++count) {
    sample(frame, warp);
    const Pixels prior = column(fit_weight) * pixels_of(samples[seen]);
    const float total = prior.sum();
    if (!(total > 0)) return result;
    Pixels residual = pixels_of(samples[sampled]) - column(value);
    residual -= (prior * residual).sum() / total;
    residual = detail_of(residual * pixels_of(samples[seen]));
    residual -= (prior * residual).sum() / total;
    // Cauchy's weight of the misfit around each pixel, since another motion spoils whole areas.
    const Pixels around = blur((prior > 0).select(residual.square(), 0));
    const float scale = half_weight * (prior * around.sqrt()).sum() / total + 1e-3F * noise_;
    const Pixels weight = prior / (1 + around / (scale * scale));
    const Solution solution(columns_, weight, residual, deformed);
    if (!solution.solved) return result;
    const Vector2 shift = solution.step.head<2>();
    const double share = std::min(relaxation, longest_step / shift.norm());
    warp.position += share * warp.shape * shift;
    deformed += share * solution.step.tail<4>();
    warp.shape = start.shape * (Matrix2::Identity() + Matrix2(deformed.data()).transpose());
    if (count < most_steps && shift.norm() > settled) continue;

    // As in the whole patch, only the gradients that both images share are information.
    Matrix2 own, shared;
    for (const int b : {0, 1}) {
      const Pixels theirs = detail_of(slope_of(pixels_of(samples[sampled]), b == 0 ? 1 : side));
      for (const int a : {0, 1}) {
        const Pixels ours = weight * pixels_of(columns_[detail_x + a]);
        own(a, b) = (ours * pixels_of(columns_[detail_x + b])).sum();
        shared(a, b) = (ours * theirs).sum();
      }
    }
    if (!(shared.determinant() > 0 && shared.trace() > 0)) return result;
    const Matrix2 to_frame = warp.shape * shared.inverse() * own;
    result.covariance = to_frame * solution.covariance() * to_frame.transpose();
    const Solution inner(columns_, weight * column(inner_factor), residual, deformed);
    if (inner.solved) {
      result.inner_shift = warp.shape * (inner.step.head<2>() - shift);
      result.inner_covariance = warp.shape * inner.covariance() * warp.shape.transpose();
    }
    const double energy = (prior * (column(detail_x).square() + column(detail_y).square())).sum();
    result.misfit = std::sqrt((prior * residual.square()).sum() / energy);
    result.inlier_share = weight.sum() / total;
    result.mismatch = mismatch(frame, warp);
    return result;
  }
}

// The shares below make the intervals hold on the same three pairs, and in simulated relief.
void blend_centre(Match& match, const CentreFit& fit, double doubt, const Vector2& flow) {
  constexpr double chance = 6;                  // χ² of two degrees of freedom, at 5%
  constexpr double interpolation_bias = 0.025;  // px; Catmull-Rom's, on a sharp image
  constexpr double aliasing = 0.015;            // px; it shifts detail and leaves no residual
  constexpr double misfit_share = 0.22;         // of the misfit, which does not average out
  constexpr double outer_share = 0.6, inner_share = 0.4;  // of the windows' squared differences
  constexpr double unseen_relief = 0.004;  // of the range, as far as the misfit bears that out:
  constexpr double parallax_share = 0.8;
  // A centre that is this uncertain differs by its own noise, whatever the doubt.
  constexpr double vague = 0.25;  // px
  const double trust = doubt / (1 + square(fit.covariance.trace() / (2 * square(vague))));
  constexpr double ridge = 1e-12;  // px²; for images without noise
  const Matrix2 one = Matrix2::Identity();
  const Vector2 difference = fit.warp.position - match.warp.position;
  const Matrix2 outer = centre::beyond_noise(difference, fit.covariance, (1 - trust) * chance);
  const Matrix2 inner =
      centre::beyond_noise(fit.inner_shift, fit.inner_covariance, (1 - trust) * chance);
  const double misfit = square(misfit_share * fit.misfit);
  // The whole patch has little noise but the model's error, and the centre has it the other way.
  const Matrix2 model_error = outer + doubt * (misfit + square(interpolation_bias)) * one;
  const Matrix2 gain = model_error * (model_error + fit.covariance + ridge * one).inverse();
  match.warp.position += gain * difference;
  const Vector2 parallax =
      flow * std::min(unseen_relief, parallax_share * fit.misfit / flow.norm());
  match.covariance.topLeftCorner<2, 2>() +=
      gain * fit.covariance * gain.transpose() + outer_share * outer +
      doubt * (inner_share * inner + (misfit + square(aliasing)) * one +
               parallax * parallax.transpose());
}

}  // namespace rigscope::patch
