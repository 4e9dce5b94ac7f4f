#include "rigscope/patch/match/patch_template.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/patch/match/constraints.hpp"
#include "rigscope/patch/match/estimators.hpp"
#include "rigscope/patch/match/kernels.hpp"

namespace rigscope::patch {
namespace {

// The variance of unit white noise after a central difference and 0 to 3 passes of [1 2 1]/4 in
// both axes.
constexpr std::array<double, 4> noise_gains{0.5, 0.05859, 0.02243, 0.01181};
constexpr int margin = 4;  // for the difference and three passes

using Block = std::vector<float>;

// A block is the template with its margin.
void crop(const Block& block, int side, float* out) {
  for (int y = 0; y < side; ++y)
    std::copy_n(&block[(y + margin) * (side + 2 * margin) + margin], side, out + y * side);
}

// Spare rows keep the two channels further apart than the longest lag of the HAC estimator.
std::size_t padded_pixel_count(int side) {
  const auto pixels = static_cast<std::size_t>(side) * side;
  return pixels + hac_lag(2 * pixels);
}

// [1 2 1]/4 in both axes, except at the block's ends. cv::Sobel and cv::sepFilter2D take 4 to 5 µs
// a call on so small a block, which would add over half to the time of a template and its match.
void smooth(Block& block, int side, Block& scratch) {
  const auto along = [](const Block& from, int step, Block& to) {
    const int end = static_cast<int>(from.size()) - step;
    for (int i = step; i < end; ++i)
      to[i] = 0.5F * from[i] + 0.25F * (from[i - step] + from[i + step]);
  };
  along(block, 1, scratch);
  along(scratch, side, block);
}

// One component of the gradient, as the mean slope plus detail. Holes and edges have no detail, so
// that smoothing does not spread them.
struct Gradient {
  Block raw;
  Block detail;
  float mean = 0;

  Gradient(const Block& block, const Block& edge, int step) : raw(block.size(), hole) {
    constexpr std::size_t sparse = 7;  // every seventh pixel is enough for the mean
    const std::size_t size = raw.size();
    for (std::size_t i = step; i < size - step; ++i)
      raw[i] = 0.5F * (block[i + step] - block[i - step]);
    detail = raw;
    for (std::size_t i = 0; i < edge.size(); ++i) detail[i] = edge[i] > 0 ? hole : detail[i];
    float sum = 0;
    float count = 0;
    for (std::size_t i = 0; i < size; i += sparse) {
      if (std::isnan(detail[i])) continue;
      sum += detail[i];
      ++count;
    }
    const float slope = count > 0 ? sum / count : 0;
    for (float& value : detail) value = (std::isnan(value) ? slope : value) - slope;
    mean = slope;
  }

  void write(int side, bool smoother, const Block& edge, Block& scratch, float* out) {
    if (smoother) smooth(detail, side + 2 * margin, scratch);
    const float slope = mean;
    for (std::size_t i = 0; i < detail.size(); ++i) scratch[i] = detail[i] + slope;
    for (std::size_t i = 0; i < edge.size(); ++i) {
      if (edge[i] > 0 && !std::isnan(raw[i])) scratch[i] = raw[i];
    }
    crop(scratch, side, out);
  }
};

// The gradients only choose the weighted sums of residuals that must vanish, so smoothing them
// costs no accuracy, and in a weak patch it gains precision. Returns their mean.
Vector2 set_gradients(TemplateChannel& channel, int side, const Block& block, const Block& edge,
                      bool may_smooth) {
  constexpr double wanted_signal_to_noise = 10;  // in variance: noise then costs a tenth
  Gradient along_x(block, edge, 1);
  Gradient along_y(block, edge, side + 2 * margin);
  Block scratch(block.size());
  float* gx = channel.columns[TemplateChannel::gradient_x];
  float* gy = channel.columns[TemplateChannel::gradient_y];
  for (std::size_t passes = may_smooth ? 1 : 0;; ++passes) {
    along_x.write(side, passes > 0, edge, scratch, gx);
    along_y.write(side, passes > 0, edge, scratch, gy);
    const kernels::Moments m = kernels::loops().moments(
        gx, gy, channel.columns[TemplateChannel::root_weight], channel.columns.length());
    channel.structure << m.variance_a, m.covariance, m.covariance, m.variance_b;
    channel.noise_gain = noise_gains[passes];
    const double from_noise = channel.noise_gain * square(channel.noise);
    if (!may_smooth || passes + 1 == noise_gains.size() ||
        principal_values(channel.structure)[0] > wanted_signal_to_noise * from_noise) {
      return {m.mean_a, m.mean_b};
    }
  }
}

// `root_weight` covers the block.
void set_values(TemplateChannel& channel, int side, const Block& block, const Block& root_weight) {
  const auto count = static_cast<std::size_t>(side) * side;
  channel.columns = Columns(TemplateChannel::column_count, padded_pixel_count(side));
  float* values = channel.columns[TemplateChannel::value];
  float* weights = channel.columns[TemplateChannel::root_weight];
  crop(block, side, values);
  crop(root_weight, side, weights);
  for (std::size_t i = 0; i < count; ++i) weights[i] = std::isnan(values[i]) ? 0 : weights[i];
  for (std::size_t i = 0; i < count; ++i) values[i] = std::isnan(values[i]) ? 0 : values[i];
  channel.pixels = std::count_if(weights, weights + count, [](float weight) { return weight > 0; });
  if (channel.pixels < least_pixels) channel.pixels = 0;
}

void remove_level(TemplateChannel& channel, float level) {
  channel.level = level;
  Eigen::ArrayXf::Map(channel.columns[TemplateChannel::value], channel.columns.length()) -= level;
}

float variance_about_plane(const PatchTemplate& patch, const TemplateChannel& channel) {
  constexpr double ridge = 1e-3;  // px²; for pixels that lie on one line
  const auto moments = [&](const float* a, const float* b) {
    return kernels::loops().moments(a, b, channel.reference().root_weight, patch.offsets.length());
  };
  const kernels::Moments u = moments(channel.reference().value, patch.offsets[0]);
  const kernels::Moments v = moments(channel.reference().value, patch.offsets[1]);
  const float uv = moments(patch.offsets[0], patch.offsets[1]).covariance;
  const Matrix2 spread{{u.variance_b + ridge, uv}, {uv, v.variance_b + ridge}};
  const Vector2 trend(u.covariance, v.covariance);
  return static_cast<float>(std::max(0.0, u.variance_a - trend.dot(spread.inverse() * trend)));
}

// Scales each channel's gradient detail by the share of it that is signal (Wiener's rule), relative
// to the better channel. A channel of pure noise then adds no noise to the position.
void fade_noisy_gradients(PatchTemplate& patch, const PerChannel<Vector2>& means) {
  constexpr double lucky_noise = 1.3;  // times its expected variance, which noise reaches by chance
  constexpr double least_signal = 0.02;  // keeps the ratio defined if both channels are noise
  PerChannel<double> signal{};
  for (const Channel c : both_channels) {
    if (!patch.has(c)) continue;
    const TemplateChannel& channel = patch.channels[c];
    const double from_noise = 2 * channel.noise_gain * square(channel.noise);
    signal[c] = std::max(least_signal, 1 - lucky_noise * from_noise /
                                               std::max(channel.structure.trace(), from_noise));
  }
  for (const Channel c : both_channels) {
    if (!patch.has(c)) continue;
    const auto factor = static_cast<float>(signal[c] / std::max(signal[0], signal[1]));
    Columns& columns = patch.channels[c].columns;
    for (const int axis : {0, 1}) {
      auto gradient =
          Eigen::ArrayXf::Map(columns[TemplateChannel::gradient_x + axis], columns.length());
      const auto mean = static_cast<float>(means[c][axis]);
      gradient = mean + factor * (gradient - mean);
    }
  }
}

Block cut_block(const Plane& plane, const PatchTemplate& patch) {
  const int side = patch.side + 2 * margin;
  const Eigen::Vector2i corner = patch.point.array().round().cast<int>() - side / 2;
  Block block(static_cast<std::size_t>(side) * side);
  plane.copy_block(corner.x(), corner.y(), side, side, block.data());
  return block;
}

// A pixel on an edge may read anything between the two surfaces.
Block range_weights(const Surface& surface, float noise) {
  Block weights = surface.support;
  for (std::size_t i = 0; i < surface.edge.size(); ++i) {
    if (surface.edge[i] > 0) weights[i] *= noise / std::hypot(noise, surface.edge[i] / 2);
  }
  return weights;
}

Columns make_relief(const PatchTemplate& patch, Block block, const Block& weights,
                    const Vector2& slope) {
  const float level = patch.channels[range_channel].level;
  const Eigen::Vector2f first(patch.offsets[0][0] - margin, patch.offsets[1][0] - margin);
  const Eigen::Vector2f rise = slope.cast<float>();
  const float scale = 1 / level;
  const int side = patch.side + 2 * margin;
  for (int y = 0; y < side; ++y) {
    const float start = level + rise.dot(first) + rise.y() * static_cast<float>(y);
    const float step = rise.x();
    float* row = &block[y * side];
    const float* weight = &weights[y * side];
    for (int x = 0; x < side; ++x) {
      const float share = (start + step * static_cast<float>(x) - row[x]) * scale;
      row[x] = (std::isnan(share) ? 0 : share) * weight[x];
    }
  }
  Block scratch(block.size());
  for (int pass = 0; pass < 2; ++pass) smooth(block, side, scratch);
  const float* middle = &block[(side / 2) * (side + 1)];
  const Eigen::Vector2f fraction = -(first.array() + static_cast<float>(side - 1) / 2);
  const float at_point =
      *middle +
      (fraction.x() * (middle[1] - middle[-1]) + fraction.y() * (middle[side] - middle[-side])) / 2;
  for (float& share : block) share -= at_point;
  Columns relief(1, patch.offsets.length());
  crop(block, patch.side, relief[0]);
  return relief;
}

Columns make_offsets(int side, const Vector2& first_pixel) {
  Columns offsets(2, padded_pixel_count(side));
  const Eigen::Vector2f first = first_pixel.cast<float>();
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      offsets[0][y * side + x] = first.x() + static_cast<float>(x);
      offsets[1][y * side + x] = first.y() + static_cast<float>(y);
    }
  }
  return offsets;
}

// Returns the mean gradient, and narrows `support` to the point's surface.
Vector2 add_range(PatchTemplate& patch, const Frame& frame, const MatchOptions& options,
                  Block& support) {
  TemplateChannel& channel = patch.channels[range_channel];
  if (options.realistic_noise) {
    channel.noise = noise_around(frame.channels[range_channel], patch.point, patch.side);
    channel.noisiness = channel.noise / frame.channels[range_channel].noise;
  }
  Block block = cut_block(frame.plane(range_channel), patch);
  Surface surface = find_surface(block, patch.side + 2 * margin, margin, channel.noise);
  if (!options.robust) surface.edge.clear();
  const Block weights = options.robust ? range_weights(surface, channel.noise) : support;
  set_values(channel, patch.side, block, weights);
  if (options.robust && surface.centre_is_known) support = std::move(surface.support);
  patch.range = read_range(frame, patch.point, channel.noise);
  if (!patch.has(range_channel)) return Vector2::Zero();
  remove_level(channel, patch.range ? static_cast<float>(patch.range->range) : surface.range);
  channel.variance = variance_about_plane(patch, channel);
  Vector2 slope = set_gradients(channel, patch.side, block, surface.edge, options.realistic_noise);
  constexpr double least_relief = 1.2;  // times the noise's variance; less is mostly noise
  if (options.parallax && patch.range && channel.variance > least_relief * square(channel.noise)) {
    patch.relief = make_relief(patch, std::move(block), weights, slope);
  }
  return slope;
}

Vector2 add_intensity(PatchTemplate& patch, const Frame& frame, const MatchOptions& options,
                      const Block& support) {
  TemplateChannel& channel = patch.channels[intensity_channel];
  const Block block = cut_block(frame.plane(intensity_channel), patch);
  set_values(channel, patch.side, block, support);
  const kernels::Reference pixels = channel.reference();
  const kernels::Moments m = kernels::loops().moments(pixels.value, pixels.value,
                                                      pixels.root_weight, channel.columns.length());
  remove_level(channel, m.mean_a);
  channel.variance = m.variance_a;
  return set_gradients(channel, patch.side, block, {}, options.realistic_noise);
}

}  // namespace

PatchTemplate make_template(const Frame& frame, const Vector2& point, const MatchOptions& options) {
  PatchTemplate patch;
  patch.point = point;
  patch.side = options.patch_size;
  const Vector2 centre = point.array().round();
  patch.offsets =
      make_offsets(patch.side, centre - point - Vector2::Constant((patch.side - 1) / 2.0));
  for (const Channel c : both_channels) patch.channels[c].noise = frame.channels[c].noise;

  PerChannel<Vector2> slopes{Vector2::Zero(), Vector2::Zero()};
  Block support(static_cast<std::size_t>(square(patch.side + 2 * margin)), 1);
  if (frame.has(range_channel)) slopes[range_channel] = add_range(patch, frame, options, support);
  if (frame.has(intensity_channel))
    slopes[intensity_channel] = add_intensity(patch, frame, options, support);
  if (options.realistic_noise) fade_noisy_gradients(patch, slopes);
  return patch;
}

bool has_contrast(const PatchTemplate& patch, const PerChannel<double>& noise) {
  // Rasterising a straight edge leaves about this share of its gradient pointing along it.
  constexpr double raster_share = 0.002;
  // Pure noise stays below this, over the root of the pixel count, in all but one patch in
  // thousands.
  constexpr double chance_level = 21;
  Matrix2 excess = Matrix2::Zero();
  std::size_t pixels = 1;
  for (const Channel c : both_channels) {
    if (!patch.has(c)) continue;
    const TemplateChannel& channel = patch.channels[c];
    const double floor =
        channel.noise_gain * square(noise[c]) + raster_share * channel.structure.trace();
    // A channel that is smoother than its noise suggests must not count against the other one.
    const double expected = std::min(1.0, channel.structure.trace() / (2 * floor));
    excess += channel.structure / floor - expected * Matrix2::Identity();
    pixels = std::max(pixels, channel.pixels);
  }
  return principal_values(excess)[0] > chance_level / std::sqrt(static_cast<double>(pixels));
}

}  // namespace rigscope::patch
