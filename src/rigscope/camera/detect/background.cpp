#include "rigscope/camera/detect/background.hpp"

#include <opencv2/core.hpp>

#include <algorithm>
#include <cmath>

#include "rigscope/core/statistics.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::camera {
namespace {

using image::opencv::view;

constexpr int probes_per_side = 16;  ///< 256 pixels give the noise to 7%.
constexpr double least_noise = 1;    ///< Grey levels. A codec repeats still blocks exactly.
constexpr double least_gain = 0.02;  ///< A smaller change of exposure is not worth a pass.
constexpr double dark_level = 8;     ///< Added to both sides of a ratio, which black would upset.
constexpr int learning_bands = 8;    ///< One learns in each frame, by one grey level.

cv::Rect rectangle_of(const Window& window, const GreyImage& image) {
  const int side = static_cast<int>(2 * window.half_px) + 2;
  return cv::Rect(static_cast<int>(window.centre.x() - window.half_px),
                  static_cast<int>(window.centre.y() - window.half_px), side, side) &
         cv::Rect(0, 0, image.width, image.height);
}

/// The median of value(x, y) over a coarse grid.
template <class Value>
double probe(const GreyImage& image, Value value) {
  std::vector<double> values;
  values.reserve(probes_per_side * probes_per_side);
  for (int row = 0; row < probes_per_side; ++row) {
    for (int column = 0; column < probes_per_side; ++column) {
      values.push_back(value((2 * column + 1) * image.width / (2 * probes_per_side),
                             (2 * row + 1) * image.height / (2 * probes_per_side)));
    }
  }
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// The loop is plain so that the compiler turns it into byte-wise vector instructions.
void step_towards(const std::uint8_t* __restrict now, const std::uint8_t* __restrict expected,
                  int count, std::uint8_t* __restrict still) {
  for (int i = 0; i < count; ++i) {
    const std::uint8_t up =
        static_cast<int>(now[i] > expected[i]) & static_cast<int>(still[i] < 255);
    const std::uint8_t down =
        static_cast<int>(now[i] < expected[i]) & static_cast<int>(still[i] > 0);
    still[i] += up - down;
  }
}

}  // namespace

GreyImage median_image(std::vector<GreyImage> images) {
  image::opencv::prepare();
  GreyImage lower = images.at(0);
  // An odd-even transposition sort, of all pixels at once.
  for (std::size_t round = 0; round < images.size(); ++round) {
    for (std::size_t i = round % 2; i + 1 < images.size(); i += 2) {
      cv::Mat low = view(lower);
      cv::Mat high = view(images[i + 1]);
      cv::min(view(images[i]), high, low);
      cv::max(view(images[i]), high, high);
      std::swap(images[i], lower);
    }
  }
  return images[images.size() / 2];
}

Background::Background(GreyImage still) : still_(std::move(still)) {
  image::opencv::prepare();
  const auto step = [&](int x, int y) {
    return std::abs(still_(x, y) - still_(std::max(x - 1, 0), y));
  };
  noise_ = std::max(least_noise, sd_per_mad * probe(still_, step) / std::sqrt(2.0));
}

void Background::compare(const GreyImage& image) {
  gain_ = probe(image, [&](int x, int y) {
    return (image(x, y) + dark_level) / (still_(x, y) + dark_level);
  });
  is_scaled_ = std::abs(gain_ - 1) > least_gain;
  if (is_scaled_) {
    if (scaled_.empty()) scaled_ = still_;
    view(still_).convertTo(view(scaled_), CV_8U, gain_, (gain_ - 1) * dark_level);
  }
  const GreyImage& ground = expected();
  const double change =
      probe(image, [&](int x, int y) { return std::abs(image(x, y) - ground(x, y)); });
  constexpr double noise_gain = 0.25;  // The median of whole numbers jumps, so it is averaged.
  if (change > 0) noise_ += noise_gain * (sd_per_mad * change - noise_);
}

void Background::learn(const GreyImage& image, std::span<const Window> kept) {
  band_ = (band_ + 1) % learning_bands;
  const int top = band_ * image.height / learning_bands;
  const cv::Rect band(0, top, image.width, (band_ + 1) * image.height / learning_bands - top);
  std::vector<std::pair<cv::Mat, cv::Mat>> saved;
  for (const Window& window : kept) {
    const cv::Rect shared = rectangle_of(window, image) & band;
    if (!shared.empty()) saved.emplace_back(view(still_)(shared), view(still_)(shared).clone());
  }
  // Steps of one level towards each new value settle at their median.
  const std::uint8_t* const now = image.row(top);
  const std::vector<std::uint8_t> before(expected().row(top), expected().row(top) + band.area());
  step_towards(now, before.data(), band.area(), still_.row(top));
  for (auto& [place, levels] : saved) levels.copyTo(place);
}

void Background::replace(const GreyImage& image, const Window& window) {
  const cv::Rect part = rectangle_of(window, image);
  if (part.empty()) return;
  const double scale = is_scaled_ ? 1 / gain_ : 1;
  view(image)(part).convertTo(view(still_)(part), CV_8U, scale, (scale - 1) * dark_level);
}

}  // namespace rigscope::camera
