#include "rigscope/patch/sketch.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

constexpr std::size_t most_moments = 160;
constexpr std::size_t most_pictures = 3;  // besides the last
constexpr int picture_width = 960;
constexpr float headroom = 1.5F;  // dims the picture, so that tracks stand out on it

GreyImage draw(const Plane& plane, Channel channel) {
  FloatImage image(plane.width(), plane.height());
  plane.copy_block(0, 0, plane.width(), plane.height(), image.pixels.data());
  std::vector<double> sample;
  for (std::size_t i = 0; i < image.pixels.size(); i += 13) sample.push_back(image.pixels[i]);
  const auto low = static_cast<float>(quantile(sample, 0.01));
  const auto high = static_cast<float>(quantile(sample, 0.99));
  if (std::isnan(low)) return {plane.width(), plane.height()};
  const float span = std::max(high - low, 1e-3F * std::abs(high) + 1e-9F);
  if (channel == intensity_channel)
    return shrink_to_width(to_grey(image, low, low + headroom * span), picture_width);
  for (float& range : image.pixels) range = -std::min(range, high);
  return shrink_to_width(to_grey(image, -high - span / 4, -high + headroom * span), picture_width);
}

Sketch::Moment moment_of(std::size_t frame, std::span<const Observation> observations,
                         std::span<const std::size_t> ids, std::size_t step) {
  Sketch::Moment moment{frame};
  std::vector<double> deviations;
  PerChannel<std::vector<double>> noise;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    const Observation& seen = observations[i];
    if (const std::size_t id = ids.empty() ? i : ids[i]; id % step == 0) {
      const Eigen::Matrix3f c = seen.covariance.cast<float>();
      const Eigen::Vector2f p = seen.position.cast<float>();
      moment.marks.push_back({seen.status, p.x(), p.y(), c(0, 0), c(0, 1), c(1, 1),
                              static_cast<float>(seen.range_offset), id});
    }
    if (!seen.ok()) continue;
    deviations.push_back(std::sqrt((seen.covariance(0, 0) + seen.covariance(1, 1)) / 2));
    for (const Channel c : both_channels) noise[c].push_back(seen.noise[c]);
  }
  moment.share_ok =
      static_cast<double>(deviations.size()) / static_cast<double>(observations.size());
  if (frame > 0) moment.deviation = median(deviations);
  moment.noise = {median(noise[0]), median(noise[1])};
  return moment;
}

}  // namespace

void Sketch::add(const Frame& frame, std::span<const Observation> observations, bool is_last) {
  add(frame, observations, {}, is_last);
}

void Sketch::add(const Frame& frame, std::span<const Observation> observations,
                 std::span<const std::size_t> ids, bool is_last) {
  const std::size_t index = frames_++;
  if (index == 0)
    point_step_ = std::max<std::size_t>(1, (observations.size() + most_points - 1) / most_points);
  width = frame.width;
  height = frame.height;
  if (!is_last && index >= moment_step_ * most_moments) {
    moment_step_ *= 2;
    std::erase_if(moments, [&](const Moment& kept) { return kept.frame % moment_step_ != 0; });
  }
  if (!is_last && index >= picture_step_ * most_pictures) {
    picture_step_ *= 2;
    std::erase_if(pictures,
                  [&](const Picture& kept) { return kept.moment.frame % picture_step_ != 0; });
  }
  if (!is_last && index % moment_step_ != 0) return;
  moments.push_back(moment_of(index, observations, ids, point_step_));
  if (!is_last && index % picture_step_ != 0) return;
  Picture& picture = pictures.emplace_back(Picture{moments.back(), {}});
  for (const Channel c : both_channels) {
    if (frame.has(c)) picture.images[c] = draw(frame.plane(c), c);
  }
}

}  // namespace rigscope::patch
