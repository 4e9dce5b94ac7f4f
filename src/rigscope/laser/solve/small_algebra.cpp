#include "rigscope/laser/solve/small_algebra.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>

namespace rigscope::laser {

Vector6 solve_six(const Matrix6& matrix, const Vector6& right) { return matrix.llt().solve(right); }

Matrix6 invert_six(const Matrix6& matrix) {
  const Eigen::LLT<Matrix6> factor(matrix);
  Matrix6 inverse;
  for (int k = 0; k < 6; ++k) inverse.col(k) = factor.solve(Vector6(Vector6::Unit(k)));
  return inverse;
}

Matrix6 root_of_six(const Matrix6& matrix) { return matrix.llt().matrixL(); }

double log_determinant_six(const Matrix6& matrix) {
  return 2 * std::log(root_of_six(matrix).diagonal().prod());
}

Matrix6 pose_diagonal(double rotation, double translation) {
  return stack(Vector3::Constant(rotation), Vector3::Constant(translation)).asDiagonal();
}

Vector6 random_step(const Matrix6& root, Random& random) {
  Vector6 unit;
  for (double& value : unit) value = random.normal();
  return root * unit;
}

std::size_t weighted_index(std::span<const double> weights, Random& random) {
  double left = random.uniform(0, std::accumulate(weights.begin(), weights.end(), 0.0));
  for (std::size_t i = 0; i + 1 < weights.size(); ++i) {
    left -= weights[i];
    if (left < 0) return i;
  }
  return weights.size() - 1;
}

}  // namespace rigscope::laser
