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
std::vector<Candidate> score_places(const Frame& frame, int patch_size, const cv::Mat1b& allowed) {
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
      if (allowed(y << level, x << level) == 0) continue;
      const auto [xx, xy, yy] = information(y, x).val;
      const double score =
          principal_values(Matrix2{{xx, xy}, {xy, yy}})[0] / (1 + trouble_cost * trouble(y, x));
      if (score > 0) places.push_back({score, x << level, y << level});
    }
  }
  std::ranges::stable_sort(places, std::greater(), &Candidate::score);
  return places;
}

// Row by row, centred in the image, with whole patches inside it.
std::vector<Candidate> grid_places(const cv::Mat1b& allowed, int spacing, int patch_size) {
  const int border = patch_size / 2 + 2;
  const auto first = [&](int size) {
    return border + std::max(0, size - 1 - 2 * border) % spacing / 2;
  };
  std::vector<Candidate> places;
  for (int y = first(allowed.rows); y < allowed.rows - border; y += spacing) {
    for (int x = first(allowed.cols); x < allowed.cols - border; x += spacing) {
      if (allowed(y, x) != 0) places.push_back({1, x, y});
    }
  }
  return places;
}

// Picking asks for more contrast than tracking does, since it sees the luckiest noise.
bool is_worth_tracking(const Frame& frame, const Vector2& point, const MatchOptions& options) {
  constexpr double luck = 1.3;  // times the noise
  PerChannel<double> noise{};
  for (const Channel c : both_channels) {
    noise[c] = luck * (frame.has(c) && options.realistic_noise
                           ? noise_around(frame.channels[c], point, options.patch_size)
                           : frame.channels[c].noise);
  }
  return has_contrast(make_template(frame, point, options), noise);
}

}  // namespace

std::vector<Vector2> place_points(const Frame& frame, int most, const Placement& placement,
                                  const MatchOptions& options) {
  constexpr double least_share = 0.003;  // of the best score; less gives more points, and worse
  constexpr int most_refusals = 2000;    // places without contrast; bounds the time spent on noise
  validate({options});
  const GreyImage* mask = placement.mask;
  if (mask != nullptr && (mask->width != frame.width || mask->height != frame.height))
    throw InputError("the mask is {}x{} but the frames are {}x{}", mask->width, mask->height,
                     frame.width, frame.height);
  const cv::Mat1b allowed = mask != nullptr
                                ? cv::Mat1b(cv::Mat(mask->pixels).reshape(1, frame.height))
                                : cv::Mat1b(frame.height, frame.width, 1);
  const bool on_grid = placement.grid > 0;
  const std::vector<Candidate> places =
      on_grid ? grid_places(allowed, placement.grid, options.patch_size)
              : score_places(frame, options.patch_size, allowed);

  const int distance = (on_grid ? placement.grid : options.patch_size) / 2;
  cv::Mat1b taken = cv::Mat1b::zeros(frame.height, frame.width);
  const auto take = [&](const Vector2& point) {
    const cv::Point pixel(cvRound(point.x()), cvRound(point.y())), spacing(distance, distance);
    cv::rectangle(taken, pixel - spacing, pixel + spacing, 1, cv::FILLED);
  };
  std::ranges::for_each(placement.taken, take);
  std::vector<Vector2> points;
  int refusals = 0;
  double best = 0;  // of the points; a noisy area scores high too
  for (const Candidate& place : places) {
    if (std::ssize(points) >= most || refusals > most_refusals || place.score < least_share * best)
      break;
    if (taken(place.y, place.x) != 0) continue;
    const Vector2 point(place.x, place.y);
    take(point);
    const bool is_kept =
        (on_grid && placement.keep_faint) || is_worth_tracking(frame, point, options);
    if (is_kept || !options.realistic_noise) best = std::max(best, place.score);
    if (is_kept) points.push_back(point);
    refusals += is_kept || on_grid ? 0 : 1;
  }
  return points;
}

std::vector<Vector2> pick_points(const Frame& frame, int most, const MatchOptions& options) {
  std::vector<Vector2> points = place_points(frame, most, {}, options);
  if (points.empty()) {
    throw UndeterminedError(
        "no patch of the first frame has contrast in both directions, in intensity or in range. "
        "Record a surface with more texture or relief, or try a larger patch");
  }
  return points;
}

}  // namespace rigscope::patch
