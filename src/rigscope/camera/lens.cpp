#include "rigscope/camera/lens.hpp"

#include <Eigen/LU>

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

// Every model first takes a ray to ideal coordinates (x, y), whose length is tan θ or, for a
// fisheye, θ. It then distorts those.

/// The radial factor s at r², 2 ∂s/∂r², and 1 over the denominator of s.
struct Radial {
  double scale;
  double slope;
  double divisor = 1;
};

[[gnu::always_inline]] inline Radial radial_at(const Lens& lens, double r2) {
  if (lens.model == LensModel::fisheye) {
    const auto& [k1, k2, k3, k4, unused] = lens.distortion;
    return {1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4))),
            2 * (k1 + r2 * (2 * k2 + r2 * (3 * k3 + r2 * 4 * k4)))};
  }
  const auto& [k1, k2, p1, p2, k3] = lens.distortion;
  const double scale = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
  const double slope = 2 * (k1 + r2 * (2 * k2 + r2 * 3 * k3));
  if (lens.model == LensModel::pinhole) return {scale, slope};
  const auto& [k4, k5, k6] = lens.denominator;
  const double divisor = 1 / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
  return {scale * divisor,
          (slope - scale * divisor * 2 * (k4 + r2 * (2 * k5 + r2 * 3 * k6))) * divisor, divisor};
}

struct Distorted {
  Eigen::Vector2d point;
  Eigen::Matrix2d jacobian;
  Radial radial;
};

[[gnu::always_inline]] inline Distorted distort(const Lens& lens, double x, double y) {
  const double p1 = lens.model == LensModel::fisheye ? 0 : lens.distortion[2];
  const double p2 = lens.model == LensModel::fisheye ? 0 : lens.distortion[3];
  const double r2 = x * x + y * y;
  Distorted result;
  result.radial = radial_at(lens, r2);
  const auto [scale, slope, divisor] = result.radial;
  const double cross = slope * x * y + 2 * p1 * x + 2 * p2 * y;
  result.point << scale * x + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
      scale * y + 2 * p2 * x * y + p1 * (r2 + 2 * y * y);
  result.jacobian << scale + slope * x * x + 2 * p1 * y + 6 * p2 * x, cross, cross,
      scale + slope * y * y + 2 * p2 * x + 6 * p1 * y;
  return result;
}

/// The ideal coordinates over (X, Y).
[[gnu::always_inline]] inline double ideal_scale(const Lens& lens, const Eigen::Vector3d& point) {
  if (lens.model != LensModel::fisheye) return 1 / point.z();
  const double across = point.head<2>().norm();
  return across > 0 ? std::atan2(across, point.z()) / across : 1 / point.z();
}

Eigen::Vector2d to_pixel(const Lens& lens, const Eigen::Vector2d& distorted) {
  return {lens.fx * distorted.x() + lens.skew * distorted.y() + lens.cx,
          lens.fy * distorted.y() + lens.cy};
}

/// Whether the distorted radius grows all the way from the axis out to r².
bool is_unfolded(const Lens& lens, double r2) {
  constexpr int steps = 8;  // The slope is of low degree in r², and has no wide dips between.
  for (int i = steps; i > 0; --i) {
    const Radial radial = radial_at(lens, r2 * i / steps);
    if (!(radial.scale > 0 && radial.scale + radial.slope * r2 * i / steps > 0)) return false;
  }
  return lens.model != LensModel::fisheye || r2 < pi * pi;
}

/// Newton's method from the axis, halving any step that makes matters worse or crosses the fold.
Eigen::Vector2d undistort(const Lens& lens, const Eigen::Vector2d& pixel) {
  const double target_y = (pixel.y() - lens.cy) / lens.fy;
  const Eigen::Vector2d target{(pixel.x() - lens.cx - lens.skew * target_y) / lens.fx, target_y};
  constexpr int most_steps = 60;   // Enough halvings to exhaust a double, at a fold.
  constexpr double exact = 1e-26;  // The squared miss: rounding.
  Eigen::Vector2d ideal = Eigen::Vector2d::Zero();
  Eigen::Vector2d step = target;
  double error = target.squaredNorm();
  for (int iteration = 0; iteration < most_steps && error > exact; ++iteration) {
    const Eigen::Vector2d trial = ideal + step;
    const Distorted distorted = distort(lens, trial.x(), trial.y());
    const Eigen::Vector2d miss = target - distorted.point;
    if (miss.squaredNorm() < error && is_unfolded(lens, trial.squaredNorm())) {
      ideal = trial;
      error = miss.squaredNorm();
      step = distorted.jacobian.inverse() * miss;
    } else {
      step /= 2;
    }
  }
  return ideal;
}

}  // namespace

std::string_view name_of(LensModel model) {
  return std::array{"pinhole", "rational", "fisheye"}[static_cast<int>(model)];
}

std::vector<double> distortion_terms(const Lens& lens) {
  std::vector<double> terms(lens.distortion.begin(), lens.distortion.end());
  if (lens.model == LensModel::fisheye) terms.pop_back();
  if (lens.model == LensModel::rational)
    terms.insert(terms.end(), lens.denominator.begin(), lens.denominator.end());
  return terms;
}

Lens with_distortion(Lens lens, std::string_view model, std::span<const double> terms) {
  const auto is_one_of = [name = lower_case(model)](std::initializer_list<const char*> names) {
    return std::ranges::find(names, name) != names.end();
  };
  while (!terms.empty() && terms.back() == 0) terms = terms.first(terms.size() - 1);
  if (is_one_of({"fisheye", "equidistant", "equi", "kannala_brandt", "kannalabrandt8", "kb4"})) {
    lens.model = LensModel::fisheye;
  } else if (is_one_of({"", "none", "pinhole", "plumb_bob", "radtan", "radial-tangential",
                        "brown_conrady", "rational", "rational_polynomial"})) {
    const bool is_rational = terms.size() > lens.distortion.size() || is_one_of({"rational"});
    lens.model = is_rational ? LensModel::rational : LensModel::pinhole;
  } else {
    throw InputError(
        "the lens model '{}' is not supported: only OpenCV's pinhole (plumb_bob, radtan), rational "
        "and fisheye (equidistant) models are",
        model);
  }
  if (lens.model == LensModel::fisheye && terms.size() > 4)
    throw InputError("a fisheye has 4 distortion terms, not {}", terms.size());
  std::array<double, 8> all{};
  if (terms.size() > all.size())
    throw InputError(
        "the distortion has thin-prism or tilt terms after k6, which are not supported");
  std::ranges::copy(terms, all.begin());
  std::copy_n(all.begin(), 5, lens.distortion.begin());
  std::copy_n(all.begin() + 5, 3, lens.denominator.begin());
  return lens;
}

Lens with_size(Lens lens, int width, int height) {
  if (lens.size_known) return lens;
  lens.width = width;
  lens.height = height;
  lens.size_known = true;
  return lens;
}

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

bool can_project(const Lens& lens, const Eigen::Vector3d& point) {
  return point.z() > 0 || (lens.model == LensModel::fisheye && point.head<2>().squaredNorm() > 0);
}

Eigen::Vector2d project(const Lens& lens, const Eigen::Vector3d& point) {
  const double scale = ideal_scale(lens, point);
  return to_pixel(lens, distort(lens, point.x() * scale, point.y() * scale).point);
}

[[gnu::flatten]] Projection project_with_jacobians(const Lens& lens, const Eigen::Vector3d& point) {
  const double scale = ideal_scale(lens, point);
  const double x = point.x() * scale;
  const double y = point.y() * scale;
  const double r2 = x * x + y * y;
  const Distorted distorted = distort(lens, x, y);
  Eigen::Matrix2d focal;
  focal << lens.fx, lens.skew, 0, lens.fy;
  const Eigen::Matrix2d by_ideal = focal * distorted.jacobian;
  const Eigen::Vector2d radial = focal * Eigen::Vector2d{x, y} * (r2 * distorted.radial.divisor);

  Projection result;
  result.pixel = to_pixel(lens, distorted.point);
  result.by_point.leftCols<2>() = by_ideal * scale;
  result.by_lens.col(0) << distorted.point.x(), 0;
  result.by_lens.col(1) << 0, distorted.point.y();
  result.by_lens.col(2) << 1, 0;
  result.by_lens.col(3) << 0, 1;
  result.by_lens.col(4) << distorted.point.y(), 0;
  result.by_lens.col(5) = radial;
  result.by_lens.col(6) = radial * r2;
  if (lens.model == LensModel::fisheye) {
    // Outwards, θ grows by z / |point|² per unit of (X, Y), where `scale` holds only sideways.
    const Eigen::Vector2d outwards = point.head<2>().normalized();
    result.by_point.leftCols<2>() +=
        (point.z() / point.squaredNorm() - scale) * (by_ideal * outwards) * outwards.transpose();
    result.by_point.col(2) = by_ideal * point.head<2>() / -point.squaredNorm();
    result.by_lens.col(7) = radial * (r2 * r2);
    result.by_lens.col(8) = radial * (r2 * r2 * r2);
    result.by_lens.col(9).setZero();
    return result;
  }
  result.by_point.col(2) = -result.by_point.leftCols<2>() * Eigen::Vector2d{x, y};
  result.by_lens.col(7) = focal * Eigen::Vector2d{2 * x * y, r2 + 2 * y * y};
  result.by_lens.col(8) = focal * Eigen::Vector2d{r2 + 2 * x * x, 2 * x * y};
  result.by_lens.col(9) = radial * (r2 * r2);
  if (lens.model == LensModel::rational)
    result.by_denominator = -distorted.radial.scale * radial * Eigen::RowVector3d{1, r2, r2 * r2};
  return result;
}

std::optional<Eigen::Vector2d> project_if_visible(const Lens& lens, const Eigen::Vector3d& point,
                                                  double margin_px) {
  if (!can_project(lens, point) ||
      !is_unfolded(lens, point.head<2>().squaredNorm() * square(ideal_scale(lens, point)))) {
    return std::nullopt;
  }
  Eigen::Vector2d pixel = project(lens, point);
  const double edge = margin_px - 0.5;
  if (!lens.size_known || (pixel.minCoeff() >= edge && pixel.x() <= lens.width - 1 - edge &&
                           pixel.y() <= lens.height - 1 - edge)) {
    return pixel;
  }
  return std::nullopt;
}

Eigen::Vector3d unproject(const Lens& lens, const Eigen::Vector2d& pixel) {
  const Eigen::Vector2d ideal = undistort(lens, pixel);
  const double angle = ideal.norm();
  if (lens.model != LensModel::fisheye || angle == 0) return {ideal.x(), ideal.y(), 1};
  const Eigen::Vector2d across = ideal * std::abs(std::tan(angle)) / angle;
  return {across.x(), across.y(), angle <= pi / 2 ? 1.0 : -1.0};
}

Eigen::Vector3d unit_ray(const Lens& lens, const Eigen::Vector2d& pixel) {
  return unproject(lens, pixel).normalized();
}

}  // namespace rigscope
