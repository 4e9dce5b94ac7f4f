#include "rigscope/patch/match/surface.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <limits>

namespace rigscope::patch {
namespace {

struct Anchor {
  int index = -1;
  int squared_distance = std::numeric_limits<int>::max();
};

Anchor nearest_reading(const std::vector<float>& block, int side, int margin) {
  const int centre = side / 2;
  if (!std::isnan(block[centre * side + centre])) return {centre * side + centre, 0};
  Anchor best;
  for (int y = margin; y < side - margin; ++y) {
    for (int x = margin; x < side - margin; ++x) {
      const int distance = (x - centre) * (x - centre) + (y - centre) * (y - centre);
      if (distance < best.squared_distance && !std::isnan(block[y * side + x])) {
        best = {y * side + x, distance};
      }
    }
  }
  return best;
}

void mark_edges(const std::vector<float>& block, int side, float jump, std::vector<float>& edge) {
  const float* p = block.data();
  const int end = side * side - side;
  for (int i = side; i < end; ++i) {
    const float across = std::abs(p[i - 1] - 2 * p[i] + p[i + 1]);
    const float down = std::abs(p[i - side] - 2 * p[i] + p[i + side]);
    edge[i] = std::max(across > jump ? across : 0.0F, down > jump ? down : 0.0F);
  }
}

// A flying pixel half way down a step has no curvature of its own, but both its neighbours have.
void mark_between_edges(int side, std::vector<float>& edge) {
  const std::vector<float> found = edge;
  for (int i = side; i < side * side - side; ++i) {
    edge[i] = std::max(found[i], std::max(std::min(found[i - 1], found[i + 1]),
                                          std::min(found[i - side], found[i + side])));
  }
}

struct Interval {
  float low, high;
};

// The run of occupied bins around the centre's, in a histogram of range. Unlike a flood fill this
// carries across holes, and across a lattice or finger in front.
Interval own_ranges(const std::vector<float>& block, const Surface& surface, int side, int margin,
                    float jump) {
  constexpr int reach = 128;
  constexpr int last = 2 * reach;
  const float width = 0.6F * jump;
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

void mark_support(const std::vector<float>& block, int side, int margin, const Interval& own,
                  std::vector<float>& support) {
  const auto in_front = [&](int i) { return block[i] < own.low; };
  const auto on_surface = [&](int i) { return block[i] >= own.low && block[i] <= own.high; };
  for (int y = margin; y < side - margin; ++y) {
    for (int i = y * side + margin; i < (y + 1) * side - margin; ++i) {
      const std::array around{i, i - 1, i + 1, i - side, i + side};
      const bool hidden = std::ranges::any_of(around, in_front);
      const bool behind = block[i] > own.high && std::ranges::none_of(around, on_surface);
      if (hidden || behind) support[i] = 0;
    }
  }
}

}  // namespace

float surface_jump(float range, float noise) {
  // Eleven deviations of a pixel are 4.5 of a second difference.
  return std::max(0.02F * range, 11 * noise);
}

std::optional<RangeReading> read_range(const Frame& frame, const Vector2& point) {
  if (!frame.has(range_channel) || !frame.contains(point.x(), point.y())) return std::nullopt;
  const Plane& plane = frame.plane(range_channel);
  const auto column = static_cast<int>(std::lround(point.x()));
  const auto row = static_cast<int>(std::lround(point.y()));
  const float centre = plane.at(column, row);
  if (std::isnan(centre)) return std::nullopt;
  const float jump = surface_jump(centre, frame.channels[range_channel].noise);

  using Terms = Eigen::Matrix<double, 6, 1>;
  Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Zero();
  normal.diagonal().tail<5>().setConstant(0.01);  // keeps a fit to few pixels solvable
  Terms right = Terms::Zero();
  for (int y = row - 2; y <= row + 2; ++y) {
    for (int x = column - 2; x <= column + 2; ++x) {
      const double rise = plane.row(y)[x] - centre;
      if (!(std::abs(rise) < jump)) continue;
      const double u = x - point.x();
      const double v = y - point.y();
      const Terms terms(1, u, v, u * u, u * v, v * v);
      normal.noalias() += terms * terms.transpose();
      right += rise * terms;
    }
  }
  if (!invert_positive(normal)) return std::nullopt;
  return RangeReading{centre + normal.col(0).dot(right), normal(0, 0)};
}

Surface find_surface(const std::vector<float>& block, int side, int margin, float noise) {
  Surface surface;

  surface.support.assign(block.size(), 1);
  const Anchor anchor = nearest_reading(block, side, margin);
  if (anchor.index < 0) return surface;
  surface.range = block[anchor.index];
  surface.centre_is_known = anchor.squared_distance <= 4;
  const float jump = surface_jump(surface.range, noise);
  int far_off = 0;
  for (const float range : block)
    far_off += static_cast<int>(std::abs(range - surface.range) > jump / 2);
  if (far_off == 0) return surface;
  surface.edge.assign(block.size(), 0);
  mark_edges(block, side, jump, surface.edge);
  int edges = 0;
  for (const float curvature : surface.edge) edges += static_cast<int>(curvature > 0);
  int holes = 0;
  for (const float range : block) holes += static_cast<int>(std::isnan(range));
  if (edges == 0 && holes == 0) {
    surface.edge.clear();
    return surface;
  }
  mark_between_edges(side, surface.edge);
  const Interval own = own_ranges(block, surface, side, margin, jump);
  int foreign = 0;
  for (const float range : block)
    foreign += static_cast<int>(range < own.low) + static_cast<int>(range > own.high);
  if (foreign > 0) mark_support(block, side, margin, own, surface.support);
  surface.range = std::clamp(surface.range, own.low, own.high);
  return surface;
}

}  // namespace rigscope::patch
