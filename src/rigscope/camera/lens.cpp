#include "rigscope/camera/lens.hpp"

#include <Eigen/LU>

#include <algorithm>

namespace rigscope {
namespace {

struct Distorted {
  Eigen::Vector2d point;
  Eigen::Matrix2d jacobian;
};

[[gnu::always_inline]] inline Distorted distort(const Lens& lens, double x, double y) {
  const auto& [k1, k2, p1, p2, k3] = lens.distortion;
  const double r2 = x * x + y * y;
  const double scale = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
  const double slope = 2 * (k1 + r2 * (2 * k2 + r2 * 3 * k3));
  const double cross = slope * x * y + 2 * p1 * x + 2 * p2 * y;
  Distorted result;
  result.point << scale * x + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
      scale * y + 2 * p2 * x * y + p1 * (r2 + 2 * y * y);
  result.jacobian << scale + slope * x * x + 2 * p1 * y + 6 * p2 * x, cross, cross,
      scale + slope * y * y + 2 * p2 * x + 6 * p1 * y;
  return result;
}

Eigen::Vector2d to_pixel(const Lens& lens, const Eigen::Vector2d& distorted) {
  return {lens.fx * distorted.x() + lens.skew * distorted.y() + lens.cx,
          lens.fy * distorted.y() + lens.cy};
}

/// Whether the distorted radius grows all the way from the axis out to r².
bool is_unfolded(const Lens& lens, double r2) {
  const auto& [k1, k2, p1, p2, k3] = lens.distortion;
  constexpr int steps = 8;  // The slope is a cubic in r², and has no narrow dips.
  for (int i = steps; i > 0; --i) {
    const double s = r2 * i / steps;
    if (!(1 + s * (3 * k1 + s * (5 * k2 + s * 7 * k3)) > 0)) return false;
  }
  return true;
}

}  // namespace

LensParameters parameters_of(const Lens& lens) {
  const auto& [k1, k2, p1, p2, k3] = lens.distortion;
  LensParameters parameters;
  parameters << lens.fx, lens.fy, lens.cx, lens.cy, lens.skew, k1, k2, p1, p2, k3;
  return parameters;
}

Lens with_parameters(Lens lens, const LensParameters& parameters) {
  lens.fx = parameters[0];
  lens.fy = parameters[1];
  lens.cx = parameters[2];
  lens.cy = parameters[3];
  lens.skew = parameters[4];
  std::copy(parameters.begin() + 5, parameters.end(), lens.distortion.begin());
  return lens;
}

Eigen::Vector2d project(const Lens& lens, const Eigen::Vector3d& point) {
  const double inverse_z = 1 / point.z();
  return to_pixel(lens, distort(lens, point.x() * inverse_z, point.y() * inverse_z).point);
}

[[gnu::flatten]] Projection project_with_jacobians(const Lens& lens, const Eigen::Vector3d& point) {
  const double inverse_z = 1 / point.z();
  const double x = point.x() * inverse_z;
  const double y = point.y() * inverse_z;
  const double r2 = x * x + y * y;
  const Distorted distorted = distort(lens, x, y);
  Eigen::Matrix2d focal;
  focal << lens.fx, lens.skew, 0, lens.fy;
  const Eigen::Matrix2d by_xy = focal * distorted.jacobian * inverse_z;
  const Eigen::Vector2d radial = focal * Eigen::Vector2d{x, y} * r2;

  Projection result;
  result.pixel = to_pixel(lens, distorted.point);
  result.by_point.leftCols<2>() = by_xy;
  result.by_point.col(2) = -by_xy * Eigen::Vector2d{x, y};
  result.by_lens.col(0) << distorted.point.x(), 0;
  result.by_lens.col(1) << 0, distorted.point.y();
  result.by_lens.col(2) << 1, 0;
  result.by_lens.col(3) << 0, 1;
  result.by_lens.col(4) << distorted.point.y(), 0;
  result.by_lens.col(5) = radial;
  result.by_lens.col(6) = radial * r2;
  result.by_lens.col(7) = focal * Eigen::Vector2d{2 * x * y, r2 + 2 * y * y};
  result.by_lens.col(8) = focal * Eigen::Vector2d{r2 + 2 * x * x, 2 * x * y};
  result.by_lens.col(9) = radial * (r2 * r2);
  return result;
}

std::optional<Eigen::Vector2d> project_if_visible(const Lens& lens, const Eigen::Vector3d& point,
                                                  double margin_px) {
  if (!(point.z() > 0) ||
      !is_unfolded(lens, point.head<2>().squaredNorm() / (point.z() * point.z()))) {
    return std::nullopt;
  }
  Eigen::Vector2d pixel = project(lens, point);
  const double edge = margin_px - 0.5;
  if (pixel.minCoeff() >= edge && pixel.x() <= lens.width - 1 - edge &&
      pixel.y() <= lens.height - 1 - edge) {
    return pixel;
  }
  return std::nullopt;
}

Eigen::Vector3d unproject(const Lens& lens, const Eigen::Vector2d& pixel) {
  const double target_y = (pixel.y() - lens.cy) / lens.fy;
  const Eigen::Vector2d target{(pixel.x() - lens.cx - lens.skew * target_y) / lens.fx, target_y};
  constexpr int most_steps = 60;   // Enough halvings to exhaust a double, at a fold.
  constexpr double exact = 1e-26;  // The squared miss: rounding.
  // Newton's method from the axis, halving any step that makes matters worse or crosses the fold.
  Eigen::Vector2d ray = Eigen::Vector2d::Zero();
  Eigen::Vector2d step = target;
  double error = target.squaredNorm();
  for (int iteration = 0; iteration < most_steps && error > exact; ++iteration) {
    const Eigen::Vector2d trial = ray + step;
    const Distorted distorted = distort(lens, trial.x(), trial.y());
    const Eigen::Vector2d miss = target - distorted.point;
    if (miss.squaredNorm() < error && is_unfolded(lens, trial.squaredNorm())) {
      ray = trial;
      error = miss.squaredNorm();
      step = distorted.jacobian.inverse() * miss;
    } else {
      step /= 2;
    }
  }
  return {ray.x(), ray.y(), 1};
}

}  // namespace rigscope
