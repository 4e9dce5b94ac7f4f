#include "rigscope/patch/pick_points.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <opencv2/imgproc.hpp>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/patch/match/channel_fit.hpp"
#include "rigscope/patch/match/constraints.hpp"

namespace rigscope::patch {
namespace {

// The mean of the (2 radius + 1)² pixels around each, taking the outside as 0.
cv::Mat box_mean(const cv::Mat& image, int radius) {
  cv::Mat mean;
  cv::blur(image, mean, {2 * radius + 1, 2 * radius + 1}, {-1, -1}, cv::BORDER_CONSTANT);
  return mean;
}

// Adds the covariance of the gradient over the noise variance (xx, xy, yy) to `information`, and
// marks the pixels at a step or a hole in range in `trouble`.
void add_channel(const Frame& frame, Channel channel, int level, int radius, cv::Mat3f& information,
                 cv::Mat1f& trouble) {
  const Plane& plane = frame.plane(channel, level);
  const float noise = frame.channels[channel].noise;
  const bool is_range = channel == range_channel;
  cv::Mat1f bordered(plane.height() + 2, plane.width() + 2), dx, dy;
  plane.copy_block(-1, -1, bordered.cols, bordered.rows, bordered[0]);
  const cv::Mat1f image = bordered(cv::Rect(1, 1, plane.width(), plane.height()));
  cv::Sobel(image, dx, CV_32F, 1, 0, 1);
  cv::Sobel(image, dy, CV_32F, 0, 1, 1);
  cv::Mat_<cv::Vec6f> terms(image.size(), cv::Vec6f());
  for (int y = 0; y < image.rows; ++y) {
    for (int x = 0; x < image.cols; ++x) {
      const float value = image(y, x);
      const double limit = is_range ? 2 * surface_jump(value, noise) : infinity;
      if (!(std::abs(dx(y, x)) + std::abs(dy(y, x)) < limit) || std::isnan(value)) {
        if (is_range) trouble(y, x) = 1;
        continue;
      }
      const float scale =
          1 / std::max(noise, is_range ? static_cast<float>(range_artefacts) * value : 0);
      const float u = dx(y, x) * scale, v = dy(y, x) * scale;
      terms(y, x) = {u * u, u * v, v * v, u, v, 1};
    }
  }
  // A tent, which prefers texture in the middle of the patch, where it best fixes the shift.
  terms = box_mean(box_mean(terms, radius / 2), radius - radius / 2);
  // A steady slope looks the same after a shift and an offset.
  for (int i = 0; i < image.rows * image.cols; ++i) {
    const auto [uu, uv, vv, u, v, valid] = terms(i).val;
    const float share = std::max(valid, 1e-3F);
    information(i) += cv::Vec3f(uu - u * u / share, uv - u * v / share, vv - v * v / share);
  }
}

struct Candidate {
  double score;
  int x, y;
};

// Shi and Tomasi's smaller eigenvalue, at half resolution, where noise counts for less.
std::vector<Candidate> score_places(const Frame& frame, int patch_size) {
  const int level = std::min(1, frame.level_count() - 1);
  const int radius = (patch_size / 2) >> level;
  constexpr float trouble_cost = 100;  // 1% of the pixels at a step or a hole halve the score
  cv::Mat3f information(frame.height >> level, frame.width >> level, cv::Vec3f());
  cv::Mat1f trouble(information.size(), 0);
  for (const Channel c : both_channels) {
    if (frame.has(c)) add_channel(frame, c, level, radius, information, trouble);
  }
  trouble = box_mean(trouble, (radius + 1) / 2);
  const int border = radius + 2;
  std::vector<Candidate> places;
  for (int y = border; y < trouble.rows - border; ++y) {
    for (int x = border; x < trouble.cols - border; ++x) {
      const auto [xx, xy, yy] = information(y, x).val;
      const double score =
          principal_values(Matrix2{{xx, xy}, {xy, yy}})[0] / (1 + trouble_cost * trouble(y, x));
      if (score > 0) places.push_back({score, x << level, y << level});
    }
  }
  return places;
}

}  // namespace

std::vector<Vector2> pick_points(const Frame& frame, int most, const MatchOptions& options) {
  constexpr double least_share = 0.003;  // of the best score; less gives more points, and worse
  constexpr int most_refusals = 200;     // places without contrast; bounds the time spent on noise
  validate({options});
  std::vector<Candidate> places = score_places(frame, options.patch_size);
  std::ranges::stable_sort(places, std::greater(), &Candidate::score);

  // Picking asks for more contrast than tracking does, since it sees the luckiest noise.
  constexpr double luck = 1.3;  // times the noise
  const PerChannel<double> noise{luck * frame.channels[0].noise, luck * frame.channels[1].noise};
  const cv::Point spacing(options.patch_size / 2, options.patch_size / 2);
  cv::Mat1b taken = cv::Mat1b::zeros(frame.height, frame.width);
  std::vector<Vector2> points;
  int refusals = 0;
  for (const Candidate& place : places) {
    if (std::ssize(points) >= most || refusals > most_refusals ||
        place.score < least_share * places.front().score)
      break;
    const cv::Point pixel(place.x, place.y);
    if (taken(pixel) != 0) continue;
    cv::rectangle(taken, pixel - spacing, pixel + spacing, 1, cv::FILLED);
    const Vector2 point(place.x, place.y);
    if (has_contrast(make_template(frame, point, options), noise)) {
      points.push_back(point);
    } else {
      ++refusals;
    }
  }
  if (points.empty()) {
    throw UndeterminedError(
        "no patch of the first frame has contrast in both directions, in intensity or in range. "
        "Record a surface with more texture or relief, or try a larger patch");
  }
  return points;
}

}  // namespace rigscope::patch
