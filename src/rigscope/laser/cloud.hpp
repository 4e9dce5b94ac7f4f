#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope {

/// Larger clouds are thinned evenly to this, which leaves thousands of points on any board.
inline constexpr std::size_t most_cloud_points = 250'000;

/// Finds points near a place, by a k-d tree.
class PointIndex {
 public:
  explicit PointIndex(std::span<const Vector3> points);
  ~PointIndex();

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] Vector3 operator[](std::size_t index) const;
  [[nodiscard]] std::vector<std::size_t> within(const Vector3& centre, double radius) const;
  /// The nearest point, or with `second` the next one. There must be that many.
  [[nodiscard]] std::size_t nearest(const Vector3& place, bool second = false) const;

 private:
  struct Tree;
  std::unique_ptr<const Tree> tree_;
};

/// The returns of a 3D lidar in its own frame, found by direction. No scan pattern is assumed.
class Cloud {
 public:
  /// Needs two points or more, all finite and away from the origin.
  explicit Cloud(std::span<const Vector3> points);

  /// All of them, or an even choice of about `most`.
  [[nodiscard]] std::vector<Vector3> points(std::size_t most = most_cloud_points) const;
  /// The returns of the beams that pass within `radius` of a point, however far they go.
  [[nodiscard]] std::vector<Vector3> around(const Vector3& point, double radius) const;
  /// The return of the beam that passes nearest to a point.
  [[nodiscard]] Vector3 nearest_beam(const Vector3& point) const;
  [[nodiscard]] std::size_t size() const { return ranges_.size(); }
  /// The typical angle from a beam to its nearest neighbour.
  [[nodiscard]] double spacing() const { return spacing_; }

 private:
  [[nodiscard]] Vector3 point(std::size_t i) const { return ranges_[i] * directions_[i]; }

  PointIndex directions_;
  std::vector<float> ranges_;
  double spacing_ = 0;
};

/// About `most` of the points, chosen without a period that could single out a lidar's rings.
[[nodiscard]] std::vector<Vector3> thinned(std::span<const Vector3> points, std::size_t most);

}  // namespace rigscope
