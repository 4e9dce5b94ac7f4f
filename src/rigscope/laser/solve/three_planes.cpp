#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/laser/solve/search.hpp"

namespace rigscope::laser {

// The first line lies in its plane at some angle φ, which leaves a turn ψ about that line. Each
// other line then gives an equation linear in (cos ψ, sin ψ), and both hold only for some φ.
std::vector<Matrix3> rotations_onto_planes(const std::array<Vector3, 3>& normals,
                                           const std::array<Vector3, 3>& directions) {
  const Vector3 in_plane = normals[0].unitOrthogonal();
  const auto line = [&](double phi) -> Vector3 {
    return std::cos(phi) * in_plane + std::sin(phi) * normals[0].cross(in_plane);
  };
  Matrix3 laser_axes;
  laser_axes << directions[0], Vector3::UnitZ().cross(directions[0]), Vector3::UnitZ();
  const auto turn_about = [&](const Vector3& first) {  // Proportional to (cos ψ, sin ψ, 1).
    const auto equation = [&](std::size_t i) {
      const double across = laser_axes.col(1).dot(directions[i]);
      return Vector3(across * normals[i].dot(normals[0]),
                     across * normals[i].dot(first.cross(normals[0])),
                     directions[0].dot(directions[i]) * normals[i].dot(first));
    };
    return equation(1).cross(equation(2));
  };
  const auto misfit = [&](double phi) {  // cos² ψ + sin² ψ − 1, scaled.
    const Vector3 turn = turn_about(line(phi));
    return square(turn.x()) + square(turn.y()) - square(turn.z());
  };

  // The misfit is a trigonometric polynomial of degree 2 in 2φ, so a coarse grid brackets it.
  constexpr int steps = 90;
  constexpr double step = pi / steps;
  constexpr int bisections = 16;  // To a microradian.
  std::vector<Matrix3> rotations;
  double before = misfit(-step);
  double here = misfit(0);
  for (int k = 0; k < steps; ++k) {
    double low = k * step;
    const double after = misfit(low + step);
    const bool crosses = (here < 0) != (after < 0);
    const bool grazes = (here < 0) == (before < 0) && std::abs(here) < std::abs(before) &&
                        std::abs(here) <= std::abs(after);
    if (crosses || grazes) {
      double high = crosses ? low + step : low;
      for (int cut = 0; crosses && cut < bisections; ++cut) {
        const double middle = (low + high) / 2;
        ((misfit(middle) < 0) == (here < 0) ? low : high) = middle;
      }
      const Vector3 first = line((low + high) / 2);
      const Vector3 turn = turn_about(first);
      const double sign = turn.z() < 0 ? -1 : 1;
      const double psi = std::atan2(sign * turn.y(), sign * turn.x());
      const Vector3 second = std::cos(psi) * normals[0] + std::sin(psi) * first.cross(normals[0]);
      const Matrix3 rotation =
          (Matrix3() << first, second, first.cross(second)).finished() * laser_axes.transpose();
      rotations.push_back(rotation);
      rotations.emplace_back(rotation * Vector3(-1, -1, 1).asDiagonal());
    }
    before = here;
    here = after;
  }
  return rotations;
}

}  // namespace rigscope::laser
