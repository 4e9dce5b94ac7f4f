#pragma once

#include <Eigen/Core>

#include <array>
#include <optional>
#include <string_view>

namespace rigscope {

/// A pinhole camera with Brown-Conrady distortion, as in OpenCV: x right, y down, z forward.
///
///     (x, y) = (X/Z, Y/Z),  r² = x² + y²,  s = 1 + k1 r² + k2 r⁴ + k3 r⁶
///     x' = s x + 2 p1 x y + p2 (r² + 2 x²)     u = fx x' + skew y' + cx
///     y' = s y + 2 p2 x y + p1 (r² + 2 y²)     v = fy y' + cy
struct Lens {
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  double skew = 0;                     ///< in pixels, like fx
  std::array<double, 5> distortion{};  ///< k1, k2, p1, p2, k3
};

inline constexpr int lens_parameter_count = 10;
inline constexpr std::array<std::string_view, lens_parameter_count> lens_parameter_names{
    "fx", "fy", "cx", "cy", "skew", "k1", "k2", "p1", "p2", "k3"};
/// In the order of `lens_parameter_names`.
using LensParameters = Eigen::Matrix<double, lens_parameter_count, 1>;

[[nodiscard]] LensParameters parameters_of(const Lens& lens);
[[nodiscard]] Lens with_parameters(Lens lens, const LensParameters& parameters);

/// The pixel of a point in the camera's frame. The point must be in front (z > 0).
[[nodiscard]] Eigen::Vector2d project(const Lens& lens, const Eigen::Vector3d& point);

struct Projection {
  Eigen::Vector2d pixel;
  Eigen::Matrix<double, 2, 3> by_point;                    ///< ∂pixel / ∂point
  Eigen::Matrix<double, 2, lens_parameter_count> by_lens;  ///< ∂pixel / ∂parameters
};
[[nodiscard]] Projection project_with_jacobians(const Lens& lens, const Eigen::Vector3d& point);

/// The pixel of a point that the camera really sees: in front, at least `margin_px` inside the
/// image, and not so far off axis that the distortion polynomial has folded it back in.
[[nodiscard]] std::optional<Eigen::Vector2d> project_if_visible(const Lens& lens,
                                                                const Eigen::Vector3d& point,
                                                                double margin_px = 0);

/// The ray (x, y, 1) through a pixel: the inverse of project. Where a strong distortion folds over
/// before reaching the pixel, it is the ray that comes nearest.
[[nodiscard]] Eigen::Vector3d unproject(const Lens& lens, const Eigen::Vector2d& pixel);

}  // namespace rigscope
