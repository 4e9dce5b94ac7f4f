#include "rigscope/camera/detect/edge_tip.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

using Kernel = std::array<float, 9>;
using Pixels = std::vector<std::pair<int, int>>;

template <class Value>
Value clamped(const Raster<Value>& image, int x, int y) {
  return image(std::clamp(x, 0, image.width - 1), std::clamp(y, 0, image.height - 1));
}

template <class Value, class Compute>
Raster<Value> generate(int side, Compute compute) {
  Raster<Value> result(side, side);
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) result(x, y) = compute(x, y);
  }
  return result;
}

/// compute(x, y) for the pixels that have all eight neighbours; the rim repeats them.
template <class Value, class Compute>
Raster<Value> generate_inside(int side, Compute compute) {
  Raster<Value> result(side, side);
  for (int y = 1; y < side - 1; ++y) {
    Value* __restrict const row = result.row(y);
    for (int x = 1; x < side - 1; ++x) row[x] = compute(x, y);
    row[0] = row[1];
    row[side - 1] = row[side - 2];
  }
  std::copy_n(result.row(1), side, result.row(0));
  std::copy_n(result.row(side - 2), side, result.row(side - 1));
  return result;
}

FloatImage filtered(const FloatImage& image, const Kernel& kernel) {
  return generate_inside<float>(
      image.width, [in = image.pixels.data(), side = image.width, kernel](int x, int y) {
        float sum = 0;
        for (int k = 0; k < 9; ++k) sum += kernel[k] * in[(y + k / 3 - 1) * side + x + k % 3 - 1];
        return sum;
      });
}

/// The thesis also stretches the contrast, which a relative threshold makes unnecessary.
FloatImage edge_strength(const FloatImage& patch) {
  Kernel mean;
  mean.fill(1.0F / 9);
  constexpr Kernel unsharp{0, -0.25F, 0, -0.25F, 2, -0.25F, 0, -0.25F, 0};  // Eq. 3.9, λ = 1.
  const FloatImage sharp = filtered(filtered(patch, mean), unsharp);
  const FloatImage across = filtered(sharp, {-1, 0, 1, -2, 0, 2, -1, 0, 1});
  const FloatImage down = filtered(sharp, {-1, -2, -1, 0, 0, 0, 1, 2, 1});
  return generate<float>(patch.width, [&](int x, int y) {
    return std::sqrt(across(x, y) * across(x, y) + down(x, y) * down(x, y));
  });
}

/// Dilation (`value` 1) or erosion (0) by the 2 × 2 square that reaches in `direction`. An element
/// this small spares the boundary of a tip that is only a few pixels wide.
GreyImage spread(const GreyImage& mask, std::uint8_t value, int direction) {
  return generate_inside<std::uint8_t>(
      mask.width, [=, in = mask.pixels.data(), side = mask.width](int x, int y) {
        const std::uint8_t* const own = in + y * side + x;
        const std::uint8_t* const next = own + direction * side;
        return value == 1 ? own[0] | own[direction] | next[0] | next[direction]
                          : own[0] & own[direction] & next[0] & next[direction];
      });
}

/// Sets the pixels of value `from` that connect to (x, y) to `to`, and returns them.
Pixels flood(GreyImage& mask, int x, int y, std::uint8_t from, std::uint8_t to, bool diagonally) {
  Pixels pixels;
  const auto take = [&](int u, int v) {
    if (u < 0 || v < 0 || u >= mask.width || v >= mask.height || mask(u, v) != from) return;
    mask(u, v) = to;
    pixels.emplace_back(u, v);
  };
  take(x, y);
  for (std::size_t next = 0; next < pixels.size();) {
    const auto [u, v] = pixels[next++];
    for (int k = 0; k < 9; ++k) {
      if (diagonally || k % 2 == 1) take(u + k % 3 - 1, v + k / 3 - 1);
    }
  }
  return pixels;
}

/// The pixels that are not edges and cannot be reached from outside the edges' bounding box.
Pixels holes_of(const GreyImage& edges) {
  Eigen::AlignedBox2i box;
  for (int y = 0; y < edges.height; ++y) {
    const std::string_view row(reinterpret_cast<const char*>(edges.row(y)), edges.width);
    if (row.find('\1') == row.npos) continue;
    box.extend(Eigen::Vector2i(row.find('\1'), y)).extend(Eigen::Vector2i(row.rfind('\1'), y));
  }
  if (box.isEmpty()) return {};
  GreyImage framed(box.sizes().x() + 3, box.sizes().y() + 3);
  for (int y = 0; y <= box.sizes().y(); ++y) {
    std::copy_n(edges.row(box.min().y() + y) + box.min().x(), box.sizes().x() + 1,
                framed.row(y + 1) + 1);
  }
  flood(framed, 0, 0, 0, 1, false);
  Pixels holes;
  for (int i = 0; i < std::ssize(framed.pixels); ++i) {
    if (framed.pixels[i] == 0)
      holes.emplace_back(box.min().x() - 1 + i % framed.width,
                         box.min().y() - 1 + i / framed.width);
  }
  return holes;
}

/// The shapes that the edges enclose, boundary included, in the patch's coordinates.
std::vector<Spot> enclosed_shapes(const FloatImage& patch, const GreyImage& edges) {
  const GreyImage opened = spread(spread(edges, 0, 1), 1, -1);
  GreyImage shapes = spread(spread(opened, 1, 1), 0, -1);
  Pixels holes = holes_of(opened);  // Closing fills the hole of a small tip.
  for (const auto& hole : holes_of(shapes)) holes.push_back(hole);
  for (const auto& [x, y] : holes) shapes(x, y) = 1;
  std::vector<Spot> spots;
  for (const auto& [hole_x, hole_y] : holes) {
    const Pixels shape = flood(shapes, hole_x, hole_y, 1, 2, true);
    Spot spot{.radius_px = std::sqrt(shape.size() / pi)};
    bool is_whole = !shape.empty();
    for (const auto& [x, y] : shape) {
      spot.pixel += Vector2(x, y) / shape.size();
      spot.contrast =
          std::max<double>(spot.contrast, std::abs(patch(x, y) - patch(hole_x, hole_y)));
      is_whole = is_whole && std::min(x, y) > 0 && std::max(x, y) < patch.width - 1;
    }
    if (is_whole) spots.push_back(spot);
  }
  return spots;
}

}  // namespace

std::optional<Spot> find_tip_by_edges(const GreyImage& image, const Window& window,
                                      double min_contrast) {
  const int half = static_cast<int>(std::clamp(window.half_px, 4.0, 150.0));
  const Vector2 origin = window.centre.array().round() - half;
  if (image.empty() || !(origin.cwiseAbs().maxCoeff() < 1e6)) return std::nullopt;
  const FloatImage patch = generate<float>(2 * half + 1, [&](int x, int y) {
    return clamped(image, static_cast<int>(origin.x()) + x, static_cast<int>(origin.y()) + y);
  });
  const FloatImage strength = edge_strength(patch);
  const float strongest = std::ranges::max(strength.pixels);
  if (strongest < min_contrast) return std::nullopt;
  for (int percent = 80; percent >= 20; percent -= 5) {
    std::vector<Spot> spots =
        enclosed_shapes(patch, generate<std::uint8_t>(patch.width, [&](int x, int y) {
                          return 100 * strength(x, y) > percent * strongest;
                        }));
    std::erase_if(spots, [&](const Spot& spot) { return spot.contrast < min_contrast; });
    if (spots.empty()) continue;
    Spot nearest = std::ranges::min(
        spots, {}, [&](const Spot& spot) { return (spot.pixel - Vector2(half, half)).norm(); });
    nearest.pixel += origin;
    return nearest;
  }
  return std::nullopt;
}

}  // namespace rigscope
