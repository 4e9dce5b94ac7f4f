#pragma once

#include <Eigen/Core>

#include <array>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace rigscope {

/// OpenCV's three models, with x right, y down and z forward. In each, u = fx x' + skew y' + cx and
/// v = fy y' + cy.
enum class LensModel {
  /// Brown-Conrady: (x, y) = (X/Z, Y/Z),  r² = x² + y²,  s = 1 + k1 r² + k2 r⁴ + k3 r⁶,
  /// x' = s x + 2 p1 x y + p2 (r² + 2 x²),  y' = s y + 2 p2 x y + p1 (r² + 2 y²).
  pinhole,
  /// The same, with s divided by 1 + k4 r² + k5 r⁴ + k6 r⁶.
  rational,
  /// Kannala-Brandt: a ray at the angle θ from the axis, which may pass 90°, lands at the distance
  /// |(x', y')| = θ (1 + k1 θ² + k2 θ⁴ + k3 θ⁶ + k4 θ⁸).
  fisheye,
};

struct Lens {
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  double skew = 0;                     ///< in pixels, like fx
  std::array<double, 5> distortion{};  ///< k1, k2, p1, p2, k3; a fisheye's k1, k2, k3, k4 and 0
  LensModel model = LensModel::pinhole;
  /// A rational lens's k4, k5 and k6. They do nearly what k1 to k3 do, so they are not among the
  /// parameters: a covariance holds them fixed, and k1 to k3 carry their uncertainty.
  std::array<double, 3> denominator{};
  /// False if its file gave no image size. The size is then a guess: twice the principal point.
  bool size_known = true;
};

/// "pinhole", "rational" or "fisheye".
[[nodiscard]] std::string_view name_of(LensModel model);
/// OpenCV's 5, 8 or 4 terms, in its order.
[[nodiscard]] std::vector<double> distortion_terms(const Lens& lens);
/// The inverse of those two. It also knows ROS's and Kalibr's names, such as "plumb_bob" and
/// "equidistant"; an empty name goes by the number of terms. Throws InputError for other models.
[[nodiscard]] Lens with_distortion(Lens lens, std::string_view model,
                                   std::span<const double> terms);
/// Gives a lens of unknown size that of its images, and leaves any other as it is.
[[nodiscard]] Lens with_size(Lens lens, int width, int height);

inline constexpr int lens_parameter_count = 10;
inline constexpr std::array<std::string_view, lens_parameter_count> lens_parameter_names{
    "fx", "fy", "cx", "cy", "skew", "k1", "k2", "p1", "p2", "k3"};
/// In the order of `lens_parameter_names`.
using LensParameters = Eigen::Matrix<double, lens_parameter_count, 1>;

[[nodiscard]] LensParameters parameters_of(const Lens& lens);
[[nodiscard]] Lens with_parameters(Lens lens, const LensParameters& parameters);

/// Whether a point in the camera's frame has a pixel: it is in front, or the lens is a fisheye.
[[nodiscard]] bool can_project(const Lens& lens, const Eigen::Vector3d& point);

/// The pixel of such a point.
[[nodiscard]] Eigen::Vector2d project(const Lens& lens, const Eigen::Vector3d& point);

struct Projection {
  Eigen::Vector2d pixel;
  Eigen::Matrix<double, 2, 3> by_point;                    ///< ∂pixel / ∂point
  Eigen::Matrix<double, 2, lens_parameter_count> by_lens;  ///< ∂pixel / ∂parameters
  /// Only a rational lens fills it in.
  Eigen::Matrix<double, 2, 3> by_denominator = Eigen::Matrix<double, 2, 3>::Zero();
};
[[nodiscard]] Projection project_with_jacobians(const Lens& lens, const Eigen::Vector3d& point);

/// The pixel of a point that the camera really sees: at least `margin_px` inside an image of known
/// size, and not so far off axis that the distortion polynomial has folded it back in.
[[nodiscard]] std::optional<Eigen::Vector2d> project_if_visible(const Lens& lens,
                                                                const Eigen::Vector3d& point,
                                                                double margin_px = 0);

/// The ray (x, y, 1) through a pixel: the inverse of project. Where a strong distortion folds over
/// before reaching the pixel, it is the ray that comes nearest. Past 90° it is (x, y, −1).
[[nodiscard]] Eigen::Vector3d unproject(const Lens& lens, const Eigen::Vector2d& pixel);
/// The same ray, of unit length.
[[nodiscard]] Eigen::Vector3d unit_ray(const Lens& lens, const Eigen::Vector2d& pixel);

}  // namespace rigscope
