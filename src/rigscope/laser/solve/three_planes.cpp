#include "rigscope/laser/solve/three_planes.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"

namespace rigscope::laser {
namespace {

/// The first line lies in its plane at some angle φ, which leaves a turn ψ about that line. Each
/// other line then gives an equation linear in (cos ψ, sin ψ), and both hold only for some φ.
class Elimination {
 public:
  Elimination(const std::array<Vector3, 3>& normals, const std::array<Vector3, 3>& directions)
      : normals_(normals), in_plane_(normals[0].unitOrthogonal()) {
    laser_axes_ << directions[0], Vector3::UnitZ().cross(directions[0]), Vector3::UnitZ();
    for (std::size_t i = 1; i < 3; ++i) local_[i - 1] = laser_axes_.transpose() * directions[i];
  }

  /// Zero at a solution.
  [[nodiscard]] double misfit(double phi) const {
    const Vector3 turn = homogeneous_turn(line(phi));
    return square(turn.x()) + square(turn.y()) - square(turn.z());
  }

  [[nodiscard]] Matrix3 rotation(double phi) const {
    const Vector3 first = line(phi);
    const Vector3 turn = homogeneous_turn(first);
    const double sign = turn.z() < 0 ? -1 : 1;
    const double psi = std::atan2(sign * turn.y(), sign * turn.x());
    const Vector3 second = std::cos(psi) * normals_[0] + std::sin(psi) * first.cross(normals_[0]);
    Matrix3 camera_axes;
    camera_axes << first, second, first.cross(second);
    return camera_axes * laser_axes_.transpose();
  }

 private:
  [[nodiscard]] Vector3 line(double phi) const {
    return std::cos(phi) * in_plane_ + std::sin(phi) * normals_[0].cross(in_plane_);
  }

  /// Proportional to (cos ψ, sin ψ, 1).
  [[nodiscard]] Vector3 homogeneous_turn(const Vector3& first) const {
    const Vector3 across = first.cross(normals_[0]);
    const auto equation = [&](const Vector3& normal, const Vector3& local) {
      return Vector3(local.y() * normal.dot(normals_[0]), local.y() * normal.dot(across),
                     local.x() * normal.dot(first));
    };
    return equation(normals_[1], local_[0]).cross(equation(normals_[2], local_[1]));
  }

  std::array<Vector3, 3> normals_;
  Vector3 in_plane_;
  Matrix3 laser_axes_;
  std::array<Vector3, 2> local_;  ///< The other two directions, along and across the first.
};

double bisect(const Elimination& problem, double low, double high) {
  const bool rising = problem.misfit(low) < 0;
  for (int step = 0; step < 16; ++step) {
    const double middle = (low + high) / 2;
    ((problem.misfit(middle) < 0) == rising ? low : high) = middle;
  }
  return (low + high) / 2;
}

}  // namespace

std::vector<Matrix3> rotations_onto_planes(const std::array<Vector3, 3>& normals,
                                           const std::array<Vector3, 3>& directions) {
  // The misfit is a trigonometric polynomial of degree 2 in 2φ, so a coarse grid brackets it.
  constexpr int steps = 90;
  constexpr double step = pi / steps;
  const Elimination problem(normals, directions);
  const Matrix3 half_turn = Vector3(-1, -1, 1).asDiagonal();
  std::vector<Matrix3> rotations;
  double before = problem.misfit(-step);
  double here = problem.misfit(0);
  for (int k = 0; k < steps; ++k) {
    const double phi = k * step;
    const double after = problem.misfit(phi + step);
    const bool crosses = (here < 0) != (after < 0);
    const bool grazes = (here < 0) == (before < 0) && std::abs(here) < std::abs(before) &&
                        std::abs(here) <= std::abs(after);
    if (crosses || grazes) {
      const Matrix3 rotation = problem.rotation(crosses ? bisect(problem, phi, phi + step) : phi);
      rotations.push_back(rotation);
      rotations.emplace_back(rotation * half_turn);
    }
    before = here;
    here = after;
  }
  return rotations;
}

}  // namespace rigscope::laser
