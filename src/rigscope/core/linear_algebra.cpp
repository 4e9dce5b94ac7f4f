#include "rigscope/core/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>

namespace rigscope {

Matrix multiply(const Matrix& a, const Matrix& b) { return a * b; }

Matrix transpose_multiply(const Matrix& a, const Matrix& b) { return a.transpose() * b; }

Matrix propagate(const Matrix& jacobian, const Matrix& covariance) {
  return multiply(multiply(jacobian, covariance), jacobian.transpose());
}

std::optional<Matrix> cholesky(const Matrix& a) {
  const Eigen::LLT<Matrix> factor(a);
  if (factor.info() != Eigen::Success || !factor.matrixLLT().allFinite()) return std::nullopt;
  return Matrix(factor.matrixL());
}

std::optional<Matrix> solve_positive(const Matrix& a, const Matrix& b) {
  const Eigen::LLT<Matrix> factor(a);
  if (factor.info() != Eigen::Success) return std::nullopt;
  Matrix solution = factor.solve(b);
  if (!solution.allFinite()) return std::nullopt;
  return solution;
}

SymmetricEigen symmetric_eigen(const Matrix& a) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(a);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix covariance_from_information(const Matrix& information) {
  if (information.size() == 0) return information;
  // On a unit diagonal, eigenvalues below the floor are rounding error.
  constexpr double floor = 1e-14;
  const Vector scale = information.diagonal().cwiseMax(1e-100).cwiseSqrt().cwiseInverse();
  const auto [values, vectors] =
      symmetric_eigen(scale.asDiagonal() * information * scale.asDiagonal());
  const Matrix root =
      scale.asDiagonal() * vectors * values.cwiseMax(floor).cwiseSqrt().cwiseInverse().asDiagonal();
  return multiply(root, root.transpose());
}

Vector solve_least_squares(const Matrix& a, const Vector& b) {
  return a.colPivHouseholderQr().solve(b);
}

}  // namespace rigscope
