#include "rigscope/patch/match/surface.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "rigscope/core/constants.hpp"

namespace rigscope::patch {
namespace {

constexpr int nearby = 2;  // px; range this near speaks for the point itself

// The range of the reading nearest to the centre, and its squared distance. 0 if there is none.
std::pair<float, int> nearest_reading(const std::vector<float>& block, int side, int margin) {
  const int centre = side / 2;
  if (!std::isnan(block[centre * side + centre])) return {block[centre * side + centre], 0};
  std::pair best{0.0F, side * side};
  for (int y = margin; y < side - margin; ++y) {
    for (int x = margin; x < side - margin; ++x) {
      const int distance = (x - centre) * (x - centre) + (y - centre) * (y - centre);
      if (distance < best.second && !std::isnan(block[y * side + x]))
        best = {block[y * side + x], distance};
    }
  }
  return best;
}

// Returns how many there are.
int mark_edges(const std::vector<float>& block, int side, float jump, std::vector<float>& edge) {
  edge.assign(block.size(), 0);
  const float* p = block.data();
  for (int i = side; i < side * side - side; ++i) {
    const float across = std::abs(p[i - 1] - 2 * p[i] + p[i + 1]);
    const float down = std::abs(p[i - side] - 2 * p[i] + p[i + side]);
    edge[i] = std::max(across > jump ? across : 0.0F, down > jump ? down : 0.0F);
  }
  return cv::countNonZero(edge);
}

// A flying pixel half way down a step has no curvature of its own, but both its neighbours have.
void mark_between_edges(int side, std::vector<float>& edge) {
  const cv::Mat1b both_sides({1, 3}, {1, 0, 1});
  cv::Mat line(1, side * side, CV_32F, edge.data()), across, down;
  cv::erode(line, across, both_sides, {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  cv::erode(line.reshape(1, side), down, both_sides.t(), {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  cv::max(line, cv::Mat(cv::max(across, down.reshape(1, 1))), line);
}

struct Interval {
  float low, high;
};

// The run of occupied bins around the centre's, in a histogram of range. Unlike a flood fill this
// carries across holes, and across a lattice or finger in front.
Interval own_ranges(const std::vector<float>& block, const Surface& surface, int side, int margin,
                    float jump) {
  constexpr int reach = 128;  // bins each way, which is at least 1.5 times the range
  constexpr int last = 2 * reach;
  constexpr float bin_share = 0.6F;  // of a jump, so that a jump mostly leaves a bin empty
  const float width = bin_share * jump;
  std::array<bool, last + 1> occupied{};
  for (int y = margin; y < side - margin; ++y) {
    for (int i = y * side + margin; i < (y + 1) * side - margin; ++i) {
      if (std::isnan(block[i]) || surface.edge[i] > 0) continue;
      const float bin = (block[i] - surface.range) / width + (reach + 0.5F);
      occupied[static_cast<int>(std::clamp(bin, 0.0F, static_cast<float>(last)))] = true;
    }
  }
  int low = reach;
  if (!occupied[reach - 1] && !occupied[reach] && !occupied[reach + 1]) {
    // The centre is a flying pixel, and an outline moves with the surface in front.
    while (low > 0 && !occupied[low]) --low;
    if (!occupied[low]) low = reach;
  }
  int high = low;
  while (low > 0 && occupied[low - 1]) --low;
  while (high < last && occupied[high + 1]) ++high;
  return {surface.range + static_cast<float>(low - reach - 1) * width,
          surface.range + static_cast<float>(high - reach + 1) * width};
}

// What lies in front hides its neighbours too, and the surface keeps its own outline.
void mark_support(const std::vector<float>& block, int side, int margin, const Interval& own,
                  std::vector<float>& support) {
  const cv::Mat range = cv::Mat(block).reshape(1, side);
  const cv::Mat cross = cv::getStructuringElement(cv::MORPH_CROSS, {3, 3});
  cv::Mat hidden, on_surface;
  cv::dilate(range < own.low, hidden, cross);
  cv::dilate((range >= own.low) & (range <= own.high), on_surface, cross);
  const cv::Mat foreign = hidden | ((range > own.high) & ~on_surface);
  const cv::Range judged(margin, std::max(margin, side - margin));
  cv::Mat(support).reshape(1, side)(judged, judged).setTo(0, foreign(judged, judged));
}

}  // namespace

float surface_jump(float range, float noise) {
  constexpr float least_step = 0.02F;  // of the range; a finer one would split steep surfaces
  constexpr float above_noise = 11;    // σ of a pixel, which is 4.5σ of a second difference
  return std::max(least_step * range, above_noise * noise);
}

std::optional<RangeReading> read_range(const Frame& frame, const Vector2& point) {
  return read_range(frame, point, frame.channels[range_channel].noise);
}

std::optional<RangeReading> read_range(const Frame& frame, const Vector2& point, float noise) {
  if (!frame.has(range_channel) || !frame.contains(point.x(), point.y())) return std::nullopt;
  const Plane& plane = frame.plane(range_channel);
  const auto column = static_cast<int>(std::lround(point.x()));
  const auto row = static_cast<int>(std::lround(point.y()));
  const float centre = plane.at(column, row);
  if (std::isnan(centre)) return std::nullopt;
  const float jump = surface_jump(centre, noise);

  using Terms = Eigen::Matrix<double, 6, 1>;
  Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Zero();
  constexpr double ridge = 0.01;  // of one pixel's weight; keeps a fit to few pixels solvable
  normal.diagonal().tail<5>().setConstant(ridge);
  Terms right = Terms::Zero();
  double squares = 0, step = 0;
  for (int y = row - nearby; y <= row + nearby; ++y) {
    for (int x = column - nearby; x <= column + nearby; ++x) {
      const double rise = plane.row(y)[x] - centre;
      if (std::abs(rise) >= jump && std::abs(x - column) <= 1 && std::abs(y - row) <= 1)
        step = std::max(step, std::abs(rise));
      if (!(std::abs(rise) < jump)) continue;
      squares += rise * rise;
      const double u = x - point.x();
      const double v = y - point.y();
      const Terms terms(1, u, v, u * u, u * v, v * v);
      normal.noalias() += terms * terms.transpose();
      right += rise * terms;
    }
  }
  const auto factors = normal.llt();
  if (factors.info() != Eigen::Success) return std::nullopt;
  const Terms first_row = factors.solve(Terms::Unit(0));  // of the inverse
  // The quadratic rounds off a step that is too low to count as one, and leaves about half its own
  // error there in the residuals.
  constexpr double chance = 2;  // times the noise's variance; 1% of fits to 25 pixels leave more
  const double left = (squares - right.dot(factors.solve(right))) / std::max(1.0, normal(0, 0) - 6);
  const double rounded = left > chance * square(noise) ? 2 * (left - square(noise)) : 0;
  return RangeReading{centre + first_row.dot(right), first_row[0],
                      rounded + square(step > 0 ? (step + jump) / z95 : 0)};
}

Surface find_surface(const std::vector<float>& block, int side, int margin, float noise) {
  Surface surface;
  surface.support.assign(block.size(), 1);
  const auto [nearest, squared_distance] = nearest_reading(block, side, margin);
  if (squared_distance == side * side) return surface;
  surface.range = nearest;
  surface.centre_is_known = squared_distance <= nearby * nearby;
  const float jump = surface_jump(surface.range, noise);
  const auto any = [&](const auto& test) { return std::ranges::count_if(block, test) > 0; };
  if (!any([&](float range) { return std::abs(range - surface.range) > jump / 2; })) return surface;
  if (mark_edges(block, side, jump, surface.edge) == 0 &&
      !any([](float range) { return std::isnan(range); })) {
    surface.edge.clear();
    return surface;
  }
  mark_between_edges(side, surface.edge);
  const Interval own = own_ranges(block, surface, side, margin, jump);
  if (any([&](float range) { return range < own.low || range > own.high; }))
    mark_support(block, side, margin, own, surface.support);
  surface.range = std::clamp(surface.range, own.low, own.high);
  return surface;
}

}  // namespace rigscope::patch
