#include "rigscope/laser/cloud.hpp"

#include <algorithm>
#include <cmath>
#include <nanoflann.hpp>
#include <numbers>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

/// Multiples of the golden ratio fill the unit interval evenly, at any stride.
bool is_kept(std::size_t index, std::size_t count, std::size_t most) {
  const double turns = static_cast<double>(index) * std::numbers::phi;
  return (turns - std::floor(turns)) * static_cast<double>(count) < static_cast<double>(most);
}

/// nanoflann's interface for a search's results.
struct Neighbours {
  using DistanceType = float;
  float squared_radius = 0;
  std::vector<std::size_t> indices;

  // NOLINTBEGIN(readability-identifier-naming)
  [[nodiscard]] float worstDist() const { return squared_radius; }
  bool addPoint(float squared_distance, std::size_t index) {
    if (squared_distance < squared_radius) indices.push_back(index);
    return true;
  }
  // NOLINTEND(readability-identifier-naming)
  [[nodiscard]] static bool full() { return true; }
  static void sort() {}
};

}  // namespace

struct PointIndex::Tree {
  std::vector<Eigen::Vector3f> points;  ///< Half the memory, and finer than any lidar.
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<float, Tree>, Tree, 3> index;

  explicit Tree(std::span<const Vector3> given)
      : points(
            values_of(given, [](auto& p) -> Eigen::Vector3f { return p.template cast<float>(); })),
        index(3, *this, {24}) {}
  [[nodiscard]] std::size_t kdtree_get_point_count() const { return points.size(); }
  [[nodiscard]] float kdtree_get_pt(std::size_t i, std::size_t axis) const {
    return points[i].data()[axis];
  }
  static bool kdtree_get_bbox(auto& /*box*/) { return false; }
};

PointIndex::PointIndex(std::span<const Vector3> points) : tree_(std::make_unique<Tree>(points)) {}
PointIndex::~PointIndex() = default;

std::size_t PointIndex::size() const { return tree_->points.size(); }

Vector3 PointIndex::operator[](std::size_t index) const {
  return tree_->points[index].cast<double>();
}

std::vector<std::size_t> PointIndex::within(const Vector3& centre, double radius) const {
  Neighbours found{static_cast<float>(radius * radius)};
  tree_->index.findNeighbors(found, centre.cast<float>().eval().data(), {});
  return std::move(found.indices);
}

std::size_t PointIndex::nearest(const Vector3& place, bool second) const {
  std::array<std::uint32_t, 2> indices{};
  std::array<float, 2> distances{};
  std::ignore = tree_->index.knnSearch(place.cast<float>().eval().data(), second ? 2 : 1,
                                       indices.data(), distances.data());
  return indices[second ? 1 : 0];
}

Cloud::Cloud(std::span<const Vector3> points)
    : directions_(values_of(points, [](const Vector3& p) -> Vector3 { return p.normalized(); })),
      ranges_(values_of(points, [](const Vector3& p) { return static_cast<float>(p.norm()); })) {
  constexpr std::size_t samples = 300;
  constexpr double finest = 1e-4;  // rad. Repeated sweeps and second echoes share their beams.
  const auto gaps = values_of(this->points(samples), [&](const Vector3& p) {
    return (directions_[directions_.nearest(p.normalized(), true)] - p.normalized()).norm();
  });
  spacing_ = std::max(finest, median(gaps));
}

std::vector<Vector3> Cloud::points(std::size_t most) const {
  std::vector<Vector3> kept;
  for (std::size_t i = 0; i < size(); ++i) {
    if (is_kept(i, size(), most)) kept.push_back(point(i));
  }
  return kept;
}

std::vector<Vector3> Cloud::around(const Vector3& point, double radius) const {
  const double angle = std::asin(std::min(1.0, radius / point.norm()));
  return values_of(directions_.within(point.normalized(), 2 * std::sin(angle / 2)),
                   [&](std::size_t i) { return this->point(i); });
}

Vector3 Cloud::nearest_beam(const Vector3& point) const {
  return this->point(directions_.nearest(point.normalized()));
}

std::vector<Vector3> thinned(std::span<const Vector3> points, std::size_t most) {
  std::vector<Vector3> kept;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (is_kept(i, points.size(), most)) kept.push_back(points[i]);
  }
  return kept;
}

}  // namespace rigscope
