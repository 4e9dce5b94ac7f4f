#include "rigscope/patch/pick_points.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/patch/match/patch_template.hpp"

namespace rigscope::patch {
namespace {

// Replaces each pixel by the mean of the (2 radius + 1)² around it, taking the outside as 0.
void box_filter(FloatImage& image, int radius) {
  std::vector<double> sums;
  const auto filter_line = [&](float* first, int count, std::ptrdiff_t step) {
    sums.assign(1, 0);
    for (int i = 0; i < count; ++i) sums.push_back(sums.back() + first[i * step]);
    for (int i = 0; i < count; ++i) {
      const double sum = sums[std::min(i + radius + 1, count)] - sums[std::max(i - radius, 0)];
      first[i * step] = static_cast<float>(sum / (2 * radius + 1));
    }
  };
  for (int y = 0; y < image.height; ++y) filter_line(image.row(y), image.width, 1);
  for (int x = 0; x < image.width; ++x) filter_line(&image(x, 0), image.height, image.width);
}

// A tent, which prefers texture in the middle of the patch, where it best fixes the shift.
void average(FloatImage& image, int radius) {
  box_filter(image, radius / 2);
  box_filter(image, radius - radius / 2);
}

// Per pixel: the sum over channels of the covariance of the gradient over the noise variance.
struct Information {
  FloatImage xx, xy, yy;
  FloatImage trouble;  // the share of pixels at a step or a hole in range

  Information(int width, int height) : xx(width, height), xy(xx), yy(xx), trouble(xx) {}
};

void add_channel(Information& sum, const Frame& frame, Channel channel, int level, int radius) {
  const Plane& plane = frame.plane(channel, level);
  const float noise = frame.channels[channel].noise;
  FloatImage gx(plane.width(), plane.height());
  FloatImage gy = gx;
  FloatImage valid = gx;
  Information own(plane.width(), plane.height());
  for (int y = 0; y < plane.height(); ++y) {
    for (int x = 0; x < plane.width(); ++x) {
      const float* p = plane.row(y) + x;
      const float dx = p[1] - p[-1];
      const float dy = p[plane.stride()] - p[-plane.stride()];
      const bool is_range = channel == range_channel;
      const float limit = is_range ? 2 * surface_jump(*p, noise) : static_cast<float>(infinity);
      if (!(std::abs(dx) + std::abs(dy) < limit) || std::isnan(*p)) {
        if (is_range) sum.trouble(x, y) = 1;
        continue;
      }
      // Depth sensors smooth their noise, so that it looks smaller than it is.
      const float scale = 1 / (is_range ? std::max(noise, 0.004F * *p) : noise);
      const float u = gx(x, y) = dx * scale;
      const float v = gy(x, y) = dy * scale;
      own.xx(x, y) = u * u;
      own.xy(x, y) = u * v;
      own.yy(x, y) = v * v;
      valid(x, y) = 1;
    }
  }
  for (FloatImage* image : {&gx, &gy, &valid, &own.xx, &own.xy, &own.yy}) average(*image, radius);
  // A steady slope looks the same after a shift and an offset.
  for (std::size_t i = 0; i < gx.pixels.size(); ++i) {
    const float share = std::max(valid.pixels[i], 1e-3F);
    sum.xx.pixels[i] += own.xx.pixels[i] - gx.pixels[i] * gx.pixels[i] / share;
    sum.xy.pixels[i] += own.xy.pixels[i] - gx.pixels[i] * gy.pixels[i] / share;
    sum.yy.pixels[i] += own.yy.pixels[i] - gy.pixels[i] * gy.pixels[i] / share;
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
  Information sum(frame.width >> level, frame.height >> level);
  for (const Channel c : both_channels) {
    if (frame.has(c)) add_channel(sum, frame, c, level, radius);
  }
  box_filter(sum.trouble, (radius + 1) / 2);
  const int border = radius + 2;
  std::vector<Candidate> places;
  for (int y = border; y < sum.xx.height - border; ++y) {
    for (int x = border; x < sum.xx.width - border; ++x) {
      Matrix2 information;
      information << sum.xx(x, y), sum.xy(x, y), sum.xy(x, y), sum.yy(x, y);
      const double score = eigenvalues(information)[0] / (1 + 100 * sum.trouble(x, y));
      if (score > 0) places.push_back({score, x << level, y << level});
    }
  }
  return places;
}

}  // namespace

std::vector<Vector2> pick_points(const Frame& frame, int most, const MatchOptions& options) {
  constexpr double least_share = 0.003;  // of the best score
  constexpr int most_refusals = 200;
  validate({options});
  std::vector<Candidate> places = score_places(frame, options.patch_size);
  std::ranges::stable_sort(places, std::greater(), &Candidate::score);

  // Picking asks for more contrast than tracking does, since it sees the luckiest noise.
  const PerChannel<double> noise{1.3 * frame.channels[0].noise, 1.3 * frame.channels[1].noise};
  const int spacing = options.patch_size / 2;
  GreyImage taken(frame.width, frame.height);
  std::vector<Vector2> points;
  int refusals = 0;
  for (const Candidate& place : places) {
    if (std::ssize(points) >= most || refusals > most_refusals ||
        place.score < least_share * places.front().score)
      break;
    if (taken(place.x, place.y) != 0) continue;
    for (int y = std::max(place.y - spacing, 0); y <= std::min(place.y + spacing, frame.height - 1);
         ++y) {
      std::fill(taken.row(y) + std::max(place.x - spacing, 0),
                taken.row(y) + std::min(place.x + spacing + 1, frame.width), 1);
    }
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
