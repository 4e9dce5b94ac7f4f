#include "rigscope/image/junctions.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

namespace rigscope::image {
namespace {

using Eigen::Vector2d;

constexpr int radius = 3;               ///< Of the probe, in pixels: it fits squares of 8.
constexpr float least_strength = 16;    ///< Twice the contrast, less the asymmetry.
constexpr std::size_t most_seeds = 60;  ///< Beyond the board's own: stronger junctions of clutter.
constexpr std::size_t most_clutter = 1000;     ///< Junctions kept beyond twice the board's.
constexpr double least_strength_ratio = 0.15;  ///< Of neighbours, as at the edge of a shadow.
constexpr double least_axis_sine = 0.4;        ///< The lattice's axes are 24° or more apart.
constexpr double most_miss_squared =
    0.1;                           ///< A junction is within a third of a square of its place.
constexpr int widest_px = 2000;    ///< The pyramid's first level bounds the work,
constexpr int narrowest_px = 150;  ///< and below its last, squares are too small.
constexpr double least_found_share = 0.8;  ///< With fewer junctions, OpenCV is not worth trying.

/// From one step to the next. Towards a fisheye's rim, squares shrink by up to a half.
constexpr std::array step_growths{1.0, 0.62, 1.45};

struct Junction {
  Vector2d pixel;
  Vector2d phase;  ///< Of the pattern around it. Neighbours' are opposite.
  double strength;
};

/// Around a junction, opposite pixels agree and those a quarter turn apart differ.
Junction probe(const FloatImage& image, int x, int y) {
  constexpr std::array<std::pair<int, int>, 4> half_ring{
      {{radius, 0}, {2, 2}, {0, radius}, {-2, 2}}};
  std::array<float, 4> sums{};
  float asymmetry = 0;
  for (std::size_t k = 0; k < half_ring.size(); ++k) {
    const auto [dx, dy] = half_ring[k];
    sums[k] = image(x + dx, y + dy) + image(x - dx, y - dy);
    asymmetry += std::abs(image(x + dx, y + dy) - image(x - dx, y - dy));
  }
  const Vector2d phase(sums[0] - sums[2], sums[1] - sums[3]);
  // A thin line is symmetric too, but its middle is unlike the ring's mean.
  const float offset = std::abs((sums[0] + sums[1] + sums[2] + sums[3]) / 8 - image(x, y));
  return {Vector2d(x, y), phase, phase.lpNorm<Eigen::Infinity>() - asymmetry - offset};
}

/// The strongest first.
std::vector<Junction> find_junctions(const GreyImage& image, std::size_t most) {
  const FloatImage smooth = blurred(to_float(image), 1);
  std::vector<Junction> candidates;
  for (int y = radius; y < image.height - radius; ++y) {
    for (int x = radius; x < image.width - radius; ++x) {
      const Junction junction = probe(smooth, x, y);
      if (junction.strength >= least_strength) candidates.push_back(junction);
    }
  }
  std::ranges::stable_sort(candidates, std::greater(), &Junction::strength);
  GreyImage taken(image.width, image.height);
  std::vector<Junction> junctions;
  for (const Junction& junction : candidates) {
    const Eigen::Vector2i at = junction.pixel.cast<int>();
    if (taken(at.x(), at.y()) == 0 && junctions.size() < most) junctions.push_back(junction);
    for (int dy = -2; dy <= 2; ++dy) std::fill_n(&taken(at.x() - 2, at.y() + dy), 5, 1);
  }
  return junctions;
}

bool could_adjoin(const Junction& a, const Junction& b) {
  return a.phase.dot(b.phase) < 0 &&
         std::min(a.strength, b.strength) > least_strength_ratio * std::max(a.strength, b.strength);
}

/// The junction that could adjoin `from` with the least distance, if that is under `limit`.
template <class Distance>
const Junction* nearest(const std::vector<Junction>& all, const Junction& from, double limit,
                        Distance distance) {
  const Junction* best = nullptr;
  for (const Junction& other : all) {
    const double value =
        could_adjoin(from, other) ? distance(Vector2d(other.pixel - from.pixel)) : limit;
    if (value < limit) std::tie(limit, best) = std::pair(value, &other);
  }
  return best;
}

using Place = std::pair<int, int>;

struct Lattice {
  struct Node {
    const Junction* junction;
    Eigen::Matrix2d steps;  ///< To the next column and the next row.
  };
  std::map<Place, Node> nodes;
  bool leaves_image = false;
};

/// A node's steps, renewed from the nearest edges that the lattice has by now.
Eigen::Matrix2d steps_at(const Lattice& lattice, const Place& place) {
  Eigen::Matrix2d steps = lattice.nodes.at(place).steps;
  for (const int axis : {0, 1}) {
    const auto node = [&](int along, int aside) {
      return lattice.nodes.find(
          {place.first + (axis == 0 ? along : aside), place.second + (axis == 0 ? aside : along)});
    };
    for (const auto& [along, aside] :
         {std::pair{-1, 0}, {0, 0}, {-1, -1}, {0, -1}, {-1, 1}, {0, 1}}) {
      const auto from = node(along, aside);
      const auto to = node(along + 1, aside);
      if (from == lattice.nodes.end() || to == lattice.nodes.end()) continue;
      steps.col(axis) = to->second.junction->pixel - from->second.junction->pixel;
      break;
    }
  }
  return steps;
}

Lattice grow_lattice(const std::vector<Junction>& all, const Junction& seed,
                     const GreyImage& image) {
  const Junction* first =
      nearest(all, seed, 1e9, [](const Vector2d& d) { return d.squaredNorm(); });
  if (first == nullptr) return {};
  const Vector2d across = (first->pixel - seed.pixel).unitOrthogonal();
  const Junction* second = nearest(all, seed, 1e9, [&](const Vector2d& d) {
    return std::abs(d.dot(across)) > least_axis_sine * d.norm() ? d.squaredNorm() : 1e9;
  });
  if (second == nullptr) return {};
  Lattice lattice;
  lattice.nodes[{0, 0}].junction = &seed;
  lattice.nodes[{0, 0}].steps << first->pixel - seed.pixel, second->pixel - seed.pixel;
  std::set<const Junction*> used{&seed};
  std::vector<Place> queue{{0, 0}};
  for (std::size_t next = 0; next < std::min(queue.size(), all.size()); ++next) {
    const Lattice::Node node = {lattice.nodes[queue[next]].junction,
                                steps_at(lattice, queue[next])};
    const Eigen::Matrix2d to_squares = node.steps.inverse();
    for (const auto& [axis, sign] : {std::pair{0, 1}, {0, -1}, {1, 1}, {1, -1}}) {
      const Place place{queue[next].first + (1 - axis) * sign, queue[next].second + axis * sign};
      if (lattice.nodes.contains(place)) continue;
      const Vector2d step = sign * node.steps.col(axis);
      const Junction* found = nullptr;
      for (const double growth : step_growths) {
        if (found != nullptr) break;
        found = nearest(
            all, *node.junction, most_miss_squared * std::min(1.0, growth * growth),
            [&](const Vector2d& d) { return (to_squares * (d - growth * step)).squaredNorm(); });
      }
      if (found != nullptr && !used.insert(found).second) continue;
      if (found == nullptr) {
        const Vector2d expected = node.junction->pixel + step;
        lattice.leaves_image =
            lattice.leaves_image || expected.minCoeff() < radius + 1 ||
            (Vector2d(image.width, image.height) - expected).minCoeff() < radius + 2;
        continue;
      }
      Lattice::Node& added = lattice.nodes[place] = {found, node.steps};
      added.steps.col(axis) = sign * (found->pixel - node.junction->pixel);
      queue.push_back(place);
    }
  }
  return lattice;
}

/// The corners of a completely filled part of the lattice that has the board's size.
std::vector<Corner> whole_grid(const Lattice& lattice, const Board& board) {
  for (const auto& [origin, node] : lattice.nodes) {
    for (const bool transposed : {false, true}) {
      std::vector<Corner> corners;
      for (int id = 0; id < board.corner_count(); ++id) {
        Place offset{id % board.columns, id / board.columns};
        if (transposed) std::swap(offset.first, offset.second);
        const auto found =
            lattice.nodes.find({origin.first + offset.first, origin.second + offset.second});
        if (found == lattice.nodes.end()) break;
        corners.push_back({id, found->second.junction->pixel});
      }
      if (std::ssize(corners) == board.corner_count()) return corners;
    }
  }
  return {};
}

}  // namespace

JunctionSearch search_junctions(const GreyImage& image, const Board& board,
                                const std::function<bool(std::vector<Corner>)>& accept) {
  int offers_left = 5;  // Each costs a refinement.
  const auto needed = static_cast<std::size_t>(board.corner_count());
  bool has_enough = false;
  bool is_cut = false;
  // Halving the image suits larger and softer squares.
  for (GreyImage level = shrink_to_width(image, widest_px);
       level.width >= std::min(narrowest_px, image.width);
       level = shrink_to_width(level, level.width / 2)) {
    const std::vector<Junction> junctions = find_junctions(level, most_clutter + 2 * needed);
    has_enough = has_enough || 1.0 * junctions.size() / needed >= least_found_share;
    std::vector<bool> visited(junctions.size());
    for (std::size_t seed = 0; seed < std::min(junctions.size(), most_seeds + needed); ++seed) {
      if (visited[seed]) continue;
      const Lattice lattice = grow_lattice(junctions, junctions[seed], level);
      if (2 * lattice.nodes.size() < needed) continue;
      std::vector<Corner> corners = whole_grid(lattice, board);
      const Vector2d scale(1.0 * image.width / level.width, 1.0 * image.height / level.height);
      for (Corner& corner : corners)
        corner.pixel = (corner.pixel.array() + 0.5) * scale.array() - 0.5;
      if (!corners.empty() && (accept(corners) || --offers_left == 0)) return {};
      for (const auto& entry : lattice.nodes)
        visited[entry.second.junction - junctions.data()] = true;
      is_cut = is_cut || (corners.empty() && lattice.leaves_image);
    }
  }
  return {is_cut || !has_enough, is_cut};
}

}  // namespace rigscope::image
