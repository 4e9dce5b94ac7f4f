#include "rigscope/camera/detect/spots.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "rigscope/camera/detect/spot_seeds.hpp"
#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

using namespace camera;

/// A marker on a stem that is nearly as bright is cut off from it at this share of its height.
constexpr double high_cut = 0.8;
/// Only so many of the strongest seeds get that second try.
constexpr int most_high_cuts = 12;
// A marker's image is an ellipse. These limits leave room for motion blur and coarse pixels.
constexpr double most_elongation = 5;
constexpr double least_fill = 0.65;        ///< Of the ellipse with the blob's moments.
constexpr int most_failed_rays = 2;        ///< Of eight; a stem takes one or two, an edge five.
constexpr std::size_t least_ring = 8;      ///< Pixels, to tell the surroundings' level and noise.
constexpr double quantisation_sd = 0.3;    ///< Grey levels: about √(1/12).
constexpr double trimmed_sd_share = 0.66;  ///< The deviation of a normal's middle 80%.

/// The image with markers made bright.
struct Levels {
  const GreyImage& image;
  int flip;  ///< 0, or 255 to invert.

  [[nodiscard]] int operator()(int x, int y) const { return image(x, y) ^ flip; }
  [[nodiscard]] bool holds(int x, int y) const {
    return x >= 0 && y >= 0 && x < image.width && y < image.height;
  }
};

/// The level at the foot of a peak, from eight rays that each run until they stop falling.
/// Nothing if more than two never fall: the peak is then part of an edge or a large bright area.
std::optional<int> foot_level(const Levels& levels, const SpotSeed& seed, int reach) {
  constexpr std::array<std::pair<int, int>, 8> directions{
      {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}}};
  const int peak = levels(seed.x, seed.y);
  const int fallen = peak - std::max(seed.least_contrast, seed.contrast / 3);
  std::array<int, 8> feet{};
  int failures = 0;
  for (std::size_t d = 0; d < directions.size(); ++d) {
    const auto [dx, dy] = directions[d];
    int level = peak;
    for (int k = 1; k <= reach && levels.holds(seed.x + k * dx, seed.y + k * dy); ++k) {
      const int next = levels(seed.x + k * dx, seed.y + k * dy);
      if (level <= fallen && next >= level - 1) break;
      level = next;
    }
    feet[d] = level;
    if (level > fallen && ++failures > most_failed_rays) return std::nullopt;
  }
  std::ranges::sort(feet);
  return feet[4];
}

struct Blob {
  Vector2 centre;
  double radius_px;  ///< Half its longer axis.
  double area;
};

/// Scratch space for growing blobs, and a memory of those that came to nothing.
struct RegionGrower {
  std::vector<std::uint8_t> visited;
  std::vector<std::pair<int, int>> pixels;  ///< From the seed.
  /// For each 4 × 4 cell, the highest peak whose blob covered it and was no spot. A lower seed
  /// there would only grow the same blob again.
  GreyImage failed;

  /// Collects the connected pixels above `threshold`; false if they are too many or reach a rim.
  /// OpenCV's flood fill cannot stop there, and what it adds to `failed` changes about one
  /// spot in twenty in a photograph.
  bool grow(const Levels& levels, const SpotSeed& seed, int threshold, int reach) {
    const int side = 2 * reach + 1;
    const auto most = static_cast<std::size_t>(pi * square(reach / 2.0));
    visited.assign(static_cast<std::size_t>(side) * side, 0);
    pixels.clear();
    pixels.emplace_back(0, 0);
    visited[reach * side + reach] = 1;
    for (std::size_t next = 0; next < pixels.size();) {
      const auto [x, y] = pixels[next++];
      if (std::max(std::abs(x), std::abs(y)) == reach || next > most ||
          !levels.holds(seed.x + x - 1, seed.y + y - 1) ||
          !levels.holds(seed.x + x + 1, seed.y + y + 1)) {
        return false;
      }
      std::uint8_t* const seen = &visited[(y + reach) * side + x + reach];
      const std::uint8_t* const level = levels.image.row(seed.y + y) + seed.x + x;
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) {
        const int dx = k < 2 ? 1 - 2 * k : 0;
        const int dy = k < 2 ? 0 : 5 - 2 * k;
        if (std::exchange(seen[dy * side + dx], 1) == 0 &&
            (level[dy * levels.image.width + dx] ^ levels.flip) > threshold) {
          pixels.emplace_back(x + dx, y + dy);
        }
      }
    }
    return true;
  }

  void note_failure(const Levels& levels, const SpotSeed& seed) {
    if (failed.empty()) failed = GreyImage(levels.image.width / 4 + 1, levels.image.height / 4 + 1);
    const int peak = std::min(255, levels(seed.x, seed.y) + seed.contrast / 8);
    for (const auto& [x, y] : pixels) {
      std::uint8_t& cell = failed((seed.x + x) / 4, (seed.y + y) / 4);
      cell = std::max<int>(cell, peak);
    }
  }

  [[nodiscard]] bool has_failed(const Levels& levels, const SpotSeed& seed) const {
    return !failed.empty() && failed(seed.x / 4, seed.y / 4) >= levels(seed.x, seed.y);
  }
};

/// Nothing unless the pixels form a compact shape.
std::optional<Blob> blob_of(const std::vector<std::pair<int, int>>& pixels, const SpotSeed& seed) {
  Vector2 sum = Vector2::Zero();
  Matrix2 squares = Matrix2::Zero();
  for (const auto& [x, y] : pixels) {
    const Vector2 offset(x, y);
    sum += offset;
    squares += offset * offset.transpose();
  }
  const auto area = static_cast<double>(pixels.size());
  const Vector2 mean = sum / area;
  // A pixel's own extent adds 1/12. A filled ellipse's half-axes are twice its deviations.
  const Matrix2 spread = squares / area - mean * mean.transpose() + Matrix2::Identity() / 12;
  const double excess = std::hypot((spread(0, 0) - spread(1, 1)) / 2, spread(0, 1));
  const double major = 2 * std::sqrt(spread.trace() / 2 + excess);
  const double minor = 2 * std::sqrt(spread.trace() / 2 - excess);
  if (major > most_elongation * minor || area < least_fill * pi * major * minor) return {};
  return Blob{mean + Vector2(seed.x, seed.y), major, area};
}

/// Calls visit(level, offset from the centre) for the pixels within `radius`.
template <class Visit>
void for_disc(const Levels& levels, const Vector2& centre, double radius, Visit visit) {
  const auto first = [&](double at) { return std::max(0, static_cast<int>(at - radius + 1)); };
  const auto last = [&](double at, int size) {
    return std::min(size - 1, static_cast<int>(at + radius));
  };
  for (int y = first(centre.y()); y <= last(centre.y(), levels.image.height); ++y) {
    for (int x = first(centre.x()); x <= last(centre.x(), levels.image.width); ++x) {
      const Vector2 offset = Vector2(x, y) - centre;
      if (offset.squaredNorm() < square(radius)) visit(levels(x, y), offset);
    }
  }
}

struct Surroundings {
  double floor;  ///< Most of the background lies below this.
  double noise;
};

Surroundings surroundings(const Levels& levels, const Vector2& centre, double inner_radius) {
  std::vector<int> ring;
  for_disc(levels, centre, inner_radius + 2, [&](int level, const Vector2& offset) {
    if (offset.squaredNorm() >= square(inner_radius)) ring.push_back(level);
  });
  if (ring.size() < least_ring) return {255, 255};
  std::ranges::sort(ring);
  const std::span middle = std::span(ring).subspan(ring.size() / 10, ring.size() * 8 / 10);
  double sum = 0;
  double squares = 0;
  for (const int level : middle) {
    sum += level;
    squares += square(level);
  }
  const double variance = squares / middle.size() - square(sum / middle.size());
  const double noise =
      std::max(std::sqrt(std::max(variance, 0.0)) / trimmed_sd_share, quantisation_sd);
  // The marker's stem crosses the ring in only a few pixels, but must stay below the floor.
  return {std::max<double>(middle.back(), ring.back() - 2 * noise), noise};
}

/// The centroid of what rises above the surroundings, under a round window that follows it.
/// In a clean image the floor is low and the centroid nearly linear, so free of pixel locking.
std::optional<Spot> centroid(const Levels& levels, const Blob& blob, int peak, int foot) {
  constexpr double taper_px = 1.5;     // Over a pixel, so that pixels enter the window smoothly.
  constexpr double skirt = 1.15;       // With a pixel more, the radius that holds the blurred rim.
  constexpr int most_steps = 5;        // Newton's; a lone spot takes two.
  constexpr double settled_px = 0.01;  // The step after this would be lost in the noise.
  constexpr double unsettled_px = 0.25;  // A window that still moves so far has found no centre.
  const double outer = skirt * blob.radius_px + 1 + taper_px;
  const Surroundings around = surroundings(levels, blob.centre, outer);
  const double floor = std::min(around.floor, foot + high_cut * (peak - foot));
  Spot spot{blob.centre, 0, static_cast<double>(peak - foot), std::sqrt(blob.area / pi)};
  double step_px = infinity;
  for (int steps = 0; steps < most_steps && step_px >= settled_px; ++steps) {
    Vector2 moment = Vector2::Zero();
    double stiffness = 0;  // −∂moment/∂centre: the flux, less what the window's rim cuts off.
    double leverage = 0;
    for_disc(levels, spot.pixel, outer, [&](int level, const Vector2& offset) {
      if (level <= floor) return;
      const double distance = offset.norm();
      const double weight = std::min(1.0, (outer - distance) / taper_px);
      moment += weight * (level - floor) * offset;
      stiffness += (level - floor) * (weight - (weight < 1 ? distance / taper_px / 2 : 0));
      leverage += square(weight * distance) / 2;
    });
    if (!(stiffness > 0)) return std::nullopt;
    spot.pixel += moment / stiffness;
    spot.variance_px2 = square(around.noise / stiffness) * leverage;
    if ((spot.pixel - blob.centre).norm() > 1 + blob.radius_px / 2) return std::nullopt;
    step_px = moment.norm() / stiffness;
  }
  return step_px < unsettled_px ? std::optional(spot) : std::nullopt;
}

}  // namespace

std::vector<Spot> find_spots(const GreyImage& image, const SpotOptions& options,
                             const std::optional<Window>& window) {
  const Levels levels{image, options.polarity == Polarity::dark ? 255 : 0};
  const double max_radius =
      options.max_radius_px > 0 ? options.max_radius_px : std::max(20.0, image.width / 25.0);
  const int reach = static_cast<int>(2 * std::min<double>(max_radius, image.width)) + 2;
  std::vector<Spot> spots;
  RegionGrower flood;
  int high_cuts = 0;
  const auto is_known = [&](const Vector2& pixel) {
    return std::ranges::any_of(
        spots, [&](const Spot& spot) { return (spot.pixel - pixel).norm() < spot.radius_px + 1; });
  };
  for (const SpotSeed& seed : find_spot_seeds(image, options, window)) {
    if (spots.size() == options.max_count) break;
    if (is_known(Vector2(seed.x, seed.y)) || flood.has_failed(levels, seed)) continue;
    const std::optional<int> foot = foot_level(levels, seed, reach);
    if (!foot) continue;
    const int peak = levels(seed.x, seed.y);
    const auto blob_above = [&](double share) {
      const int threshold = *foot + static_cast<int>(share * (peak - *foot));
      return flood.grow(levels, seed, threshold, reach) ? blob_of(flood.pixels, seed)
                                                        : std::nullopt;
    };
    std::optional<Blob> blob = blob_above(0.5);
    if (!blob) flood.note_failure(levels, seed);
    if (!blob && ++high_cuts <= most_high_cuts) blob = blob_above(high_cut);
    if (!blob || is_known(blob->centre)) continue;
    if (const auto spot = centroid(levels, *blob, peak, *foot)) spots.push_back(*spot);
  }
  return spots;
}

}  // namespace rigscope
