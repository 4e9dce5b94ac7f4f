#include "rigscope/camera/detect/edge_tip.hpp"

#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope {
namespace {

constexpr double least_half_px = 4;   ///< Of the window: the three filters reach three pixels.
constexpr double most_half_px = 150;  ///< It bounds the work.
// The threshold, in percent of the strongest edge. The thesis gives the first and the step.
constexpr int first_percent = 80;
constexpr int percent_step = 5;
constexpr int last_percent = 20;  ///< Lower, noise encloses shapes.

/// compute(at), where at(dx, dy) is a neighbour, for the pixels that have all eight; the rim
/// repeats them. OpenCV's filters and morphology take so long to set up for a window this small
/// that tracking with them is 1.5 times as slow.
template <class Compute>
cv::Mat1f filtered(const cv::Mat1f& image, Compute compute) {
  const int side = image.rows;
  cv::Mat1f result(side, side);
  for (int y = 0; y < side; ++y) {
    const float* const in = image[std::clamp(y, 1, side - 2)];
    float* __restrict const out = result[y];
    for (int x = 1; x < side - 1; ++x)
      out[x] = compute([=](int dx, int dy) { return in[dy * side + x + dx]; });
    out[0] = out[1];
    out[side - 1] = out[side - 2];
  }
  return result;
}

/// Eigen's is vectorised; cv::norm's is not.
double greatest(const cv::Mat1f& image) {
  return Eigen::VectorXf::Map(image[0], image.size().area()).maxCoeff();
}

/// The thesis also stretches the contrast, which a relative threshold makes unnecessary.
cv::Mat1f edge_strength(const cv::Mat1f& patch) {
  const auto mean = [](auto at) {
    float sum = 0;
    for (int k = 0; k < 9; ++k) sum += 1.0F / 9 * at(k % 3 - 1, k / 3 - 1);
    return sum;
  };
  const auto unsharp = [](auto at) {  // Eq. 3.9, λ = 1.
    return 2 * at(0, 0) - (at(0, -1) + at(-1, 0) + at(1, 0) + at(0, 1)) / 4;
  };
  const auto sobel = [](auto at) {
    const float across = at(1, -1) - at(-1, -1) + 2 * (at(1, 0) - at(-1, 0)) + at(1, 1) - at(-1, 1);
    const float down = at(-1, 1) - at(-1, -1) + 2 * (at(0, 1) - at(0, -1)) + at(1, 1) - at(1, -1);
    return std::sqrt(across * across + down * down);
  };
  return filtered(filtered(filtered(patch, mean), unsharp), sobel);
}

/// Dilation (`sign` 1) or erosion (−1) by the 2 × 2 square that reaches in direction `d`. An
/// element this small spares the boundary of a tip that is only a few pixels wide.
cv::Mat1f morphed(const cv::Mat1f& image, float sign, int d) {
  return filtered(image, [=](auto at) {
    const auto higher = [](float a, float b) { return a > b ? a : b; };
    return sign * higher(higher(sign * at(0, 0), sign * at(d, 0)),
                         higher(sign * at(0, d), sign * at(d, d)));
  });
}

/// Adds the pixels that are not edges and cannot be reached from outside the edges.
void add_holes(const cv::Mat1b& edges, std::vector<cv::Point>& holes) {
  const cv::Rect box = cv::boundingRect(edges);
  if (std::min(box.width, box.height) < 3) return;
  cv::Mat1b framed(box.height + 2, box.width + 2, std::uint8_t{0});
  edges(box).copyTo(framed(cv::Rect({1, 1}, box.size())));
  cv::floodFill(framed, {0, 0}, 255);
  for (int y = 0; y < box.height; ++y) {
    for (int x = 0; x < box.width; ++x) {
      if (framed(y + 1, x + 1) == 0) holes.emplace_back(box.x + x, box.y + y);
    }
  }
}

/// What the edges enclose, boundary included, in the patch's coordinates. `shapes` comes as the
/// closing of the `opened` edges.
std::vector<Spot> enclosed_shapes(const cv::Mat1f& patch, const cv::Mat1b& opened,
                                  cv::Mat1b shapes) {
  std::vector<cv::Point> holes;
  add_holes(opened, holes);  // Closing fills the hole of a small tip.
  add_holes(shapes, holes);
  for (const cv::Point& hole : holes) shapes(hole) = 255;
  std::vector<Spot> spots;
  for (const cv::Point& hole : holes) {
    if (shapes(hole) == 0) continue;
    cv::Rect box;
    const int area = cv::floodFill(shapes, hole, 1, &box, {}, {}, 8);
    Spot spot{.radius_px = std::sqrt(area / pi)};
    for (int y = box.y; y < box.br().y; ++y) {
      for (int x = box.x; x < box.br().x; ++x) {
        if (shapes(y, x) != 1) continue;
        shapes(y, x) = 0;
        spot.pixel += Vector2(x, y) / area;
        spot.contrast = std::max<double>(spot.contrast, std::abs(patch(y, x) - patch(hole)));
      }
    }
    if ((box & cv::Rect(1, 1, patch.cols - 2, patch.rows - 2)) == box) spots.push_back(spot);
  }
  return spots;
}

}  // namespace

std::optional<Spot> find_tip_by_edges(const GreyImage& image, const Window& window,
                                      double min_contrast) {
  const int half = static_cast<int>(std::clamp(window.half_px, least_half_px, most_half_px));
  const Vector2 centre = window.centre.array().round();
  if (image.empty() || !(centre.cwiseAbs().maxCoeff() < 1e6)) return std::nullopt;
  image::opencv::prepare();
  cv::Mat1f patch(2 * half + 1, 2 * half + 1);
  const Eigen::Vector2i origin = centre.cast<int>().array() - half;
  for (int y = 0; y < patch.rows; ++y) {
    const std::uint8_t* const row = image.row(std::clamp(origin.y() + y, 0, image.height - 1));
    for (int x = 0; x < patch.cols; ++x)
      patch(y, x) = row[std::clamp(origin.x() + x, 0, image.width - 1)];
  }
  const cv::Mat1f strength = edge_strength(patch);
  const double strongest = greatest(strength);
  if (strongest < min_contrast) return std::nullopt;
  // Morphology commutes with a threshold, so it is done once for all of them.
  const cv::Mat1f opened = morphed(morphed(strength, -1, 1), 1, -1);
  const cv::Mat1f closed = morphed(morphed(opened, 1, 1), -1, -1);
  const double strongest_opened = greatest(opened);
  for (int percent = first_percent; percent >= last_percent; percent -= percent_step) {
    const double threshold = percent * strongest / 100;
    if (threshold >= strongest_opened) continue;
    std::vector<Spot> spots = enclosed_shapes(patch, opened > threshold, closed > threshold);
    std::erase_if(spots, [&](const Spot& spot) { return spot.contrast < min_contrast; });
    if (spots.empty()) continue;
    Spot nearest = std::ranges::min(
        spots, {}, [&](const Spot& spot) { return (spot.pixel - Vector2(half, half)).norm(); });
    nearest.pixel += origin.cast<double>();
    return nearest;
  }
  return std::nullopt;
}

}  // namespace rigscope
