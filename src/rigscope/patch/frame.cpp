#include "rigscope/patch/frame.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"

namespace rigscope::patch {
namespace {

constexpr int smallest_level = 12;  // px; a level must hold a search window

// The second difference in x of the second difference in y: blind to edges along either axis and
// to any quadratic. White noise comes out six times as large (Immerkær 1996).
float roughness(const Plane& plane, int x, int y) {
  const auto curvature = [&](int row) {
    const float* p = plane.row(row) + x;
    return p[-1] - 2 * p[0] + p[1];
  };
  return curvature(y - 1) - 2 * curvature(y) + curvature(y + 1);
}

float noise_of(std::vector<float>& roughnesses) {
  constexpr float sd_per_median = 1.4826F / 6;
  if (roughnesses.empty()) return 0;
  const auto middle = roughnesses.begin() + static_cast<std::ptrdiff_t>(roughnesses.size() / 2);
  std::ranges::nth_element(roughnesses, middle);
  return sd_per_median * *middle;
}

void estimate_noise(Pyramid& pyramid) {
  constexpr double wanted_samples = 4000;   // their median gives the noise to about 2%
  constexpr float rounding_sd = 0.2887F;    // counts: 1/√12
  constexpr float float_precision = 1e-5F;  // of the largest value, after sums in float
  constexpr double least_counts = 16;  // smaller whole numbers are more likely metres, or a mask
  const Plane& plane = pyramid.levels.front();
  const int step =
      1 + static_cast<int>(std::sqrt(1.0 * plane.width() * plane.height() / wanted_samples));
  std::vector<float> magnitudes;
  bool whole_numbers = true;
  double level = 0;
  for (int y = 1; y < plane.height() - 1; y += step) {
    for (int x = 1; x < plane.width() - 1; x += step) {
      const float value = plane.row(y)[x];
      if (std::isnan(value)) continue;
      whole_numbers = whole_numbers && value == std::floor(value);
      level = std::max<double>(level, std::abs(value));
      const float rough = roughness(plane, x, y);
      // A clipped or painted area says nothing about the noise elsewhere.
      const bool clipped =
          rough == 0 && value == plane.row(y)[x + 1] && value == plane.row(y + 1)[x];
      if (!std::isnan(rough) && !clipped) magnitudes.push_back(std::abs(rough));
    }
  }
  pyramid.least_noise = float_precision * (level > 0 ? static_cast<float>(level) : 1.0F);
  if (whole_numbers && level >= least_counts)
    pyramid.least_noise = std::max(pyramid.least_noise, rounding_sd);
  pyramid.noise = std::max(pyramid.least_noise, noise_of(magnitudes));
}

// Values beyond this are markers for "no reading", and their squares would overflow.
constexpr float largest_value = 1e12F;

Pyramid first_level(const FloatImage& image, float above) {
  Pyramid pyramid;
  Plane& plane = pyramid.levels.emplace_back(image.width, image.height);
  for (int y = 0; y < image.height; ++y) {
    std::transform(image.row(y), image.row(y) + image.width, plane.row(y), [above](float value) {
      const float bounded = value < largest_value ? value : hole;
      return value > above ? bounded : hole;
    });
  }
  estimate_noise(pyramid);
  return pyramid;
}

void convert_to_depth(Pyramid& pyramid, const FrameOptions& options) {
  const auto scale = static_cast<float>(options.range_scale);
  Plane& plane = pyramid.levels.front();
  for (int y = 0; y < plane.height(); ++y) {
    auto row = Eigen::ArrayXf::Map(plane.row(y), plane.width());
    row *= scale;
    if (options.depth_per_range != nullptr)
      row *= Eigen::ArrayXf::Map(options.depth_per_range->row(y), row.size());
  }
  pyramid.noise *= scale;
  pyramid.least_noise *= scale;
}

void add_levels(Pyramid& pyramid, int search_radius) {
  constexpr int least_halvings = 2;  // so that a search can start again one level finer
  constexpr int top_radius = 16;     // px; the top level is searched exhaustively
  for (int level = 1; level <= least_halvings || (search_radius >> (level - 1)) > top_radius;
       ++level) {
    const Plane& last = pyramid.levels.back();
    if (std::min(last.width(), last.height()) < 2 * smallest_level) return;
    pyramid.levels.push_back(last.halved());
  }
}

void require_same_size(const FloatImage& range, const FloatImage& other, const char* name) {
  if (range.width == other.width && range.height == other.height) return;
  throw InputError(
      "the range image is {}x{} but the {} is {}x{}; they must be registered pixel for pixel",
      range.width, range.height, name, other.width, other.height);
}

}  // namespace

float noise_around(const Pyramid& pyramid, const Vector2& point, int side) {
  constexpr int samples_across = 10;  // their median gives the noise to about 12%
  constexpr float clearly_more = 1.4F;
  const Plane& plane = pyramid.levels.front();
  const Eigen::Array2i middle = point.array().round().cast<int>();
  const Eigen::Array2i first = (middle - side / 2).max(1);
  const Eigen::Array2i end =
      (middle + side / 2).min(Eigen::Array2i(plane.width(), plane.height()) - 1);
  const int step = std::max(1, side / samples_across);
  std::vector<float> magnitudes;
  for (int y = first.y(); y < end.y(); y += step) {
    for (int x = first.x(); x < end.x(); x += step) {
      if (const float rough = roughness(plane, x, y); !std::isnan(rough))
        magnitudes.push_back(std::abs(rough));
    }
  }
  const float noise = noise_of(magnitudes);
  return noise > clearly_more * pyramid.noise ? noise : pyramid.noise;
}

Frame make_frame(const FloatImage& intensity, const FloatImage& range,
                 const FrameOptions& options) {
  if (intensity.empty() && range.empty()) throw InputError("a frame needs intensity or range");
  if (!(options.range_scale > 0)) throw InputError("the range scale must be positive");
  Frame frame;
  frame.width = intensity.empty() ? range.width : intensity.width;
  frame.height = intensity.empty() ? range.height : intensity.height;
  if (!range.empty()) {
    if (!intensity.empty()) require_same_size(range, intensity, "intensity image");
    if (options.depth_per_range != nullptr)
      require_same_size(range, *options.depth_per_range, "lens");
    frame.channels[range_channel] = first_level(range, 0);
    convert_to_depth(frame.channels[range_channel], options);
  }
  if (!intensity.empty())
    frame.channels[intensity_channel] = first_level(intensity, -largest_value);
  for (const Channel channel : both_channels) {
    if (frame.has(channel)) add_levels(frame.channels[channel], options.search_radius);
  }
  return frame;
}

}  // namespace rigscope::patch
