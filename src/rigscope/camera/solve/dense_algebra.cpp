#include "rigscope/camera/solve/dense_algebra.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/camera/solve/product_kernel.hpp"

namespace rigscope::camera {
namespace {

using Eigen::Index;

/// Columns are finished this many at a time; all that earlier panels contribute is one product.
constexpr Index panel = 4;

}  // namespace

void add_product(Matrix& sum, double factor, const Matrix& a, const Matrix& b) {
  accumulate({sum.data(), a.data(), b.data(), sum.rows(), a.rows(), b.rows(), a.rows(), b.rows(),
              a.cols(), factor});
}

void add_symmetric_product(Matrix& sum, const Matrix& a, const Matrix& b) {
  accumulate({sum.data(), a.data(), b.data(), sum.rows(), a.rows(), b.rows(), a.rows(), b.rows(),
              a.cols(), 1, true});
  for (Index j = 1; j < sum.cols(); ++j) {
    for (Index i = 0; i < j; ++i) sum(i, j) = sum(j, i);
  }
}

std::optional<PositiveFactor> PositiveFactor::of(Matrix matrix) {
  const Index n = matrix.rows();
  for (Index first = 0; first < n; first += panel) {
    const Index width = std::min(panel, n - first);
    accumulate({&matrix(first, first), &matrix(first, 0), &matrix(first, 0), n, n, n, n - first,
                width, first, -1});
    for (Index j = first; j < first + width; ++j) {
      auto column = matrix.col(j).tail(n - j);
      for (Index k = first; k < j; ++k) column -= matrix(j, k) * matrix.col(k).tail(n - j);
      if (!(column[0] > 0)) return std::nullopt;
      column *= 1 / std::sqrt(column[0]);
      matrix.col(j).head(j).setZero();
    }
  }
  PositiveFactor factor;
  factor.lower_ = std::move(matrix);
  return factor;
}

Vector PositiveFactor::solve(Vector b) const {
  const Index n = b.size();
  for (Index j = 0; j < n; ++j) {
    b[j] /= lower_(j, j);
    b.tail(n - j - 1) -= b[j] * lower_.col(j).tail(n - j - 1);
  }
  for (Index j = n - 1; j >= 0; --j) {
    b[j] = (b[j] - lower_.col(j).tail(n - j - 1).dot(b.tail(n - j - 1))) / lower_(j, j);
  }
  return b;
}

Matrix PositiveFactor::inverse_root() const {
  const Index n = lower_.rows();
  Matrix root = Matrix::Identity(n, n);  // It solves X Lᵀ = I, and so is upper triangular.
  for (Index first = 0; first < n; first += panel) {
    const Index width = std::min(panel, n - first);
    accumulate({&root(0, first), root.data(), &lower_(first, 0), n, n, n, first, width, first, -1});
    for (Index j = first; j < first + width; ++j) {
      auto column = root.col(j).head(j + 1);
      for (Index k = first; k < j; ++k) column -= lower_(j, k) * root.col(k).head(j + 1);
      column *= 1 / lower_(j, j);
    }
  }
  return root;
}

Matrix invert_information(const Matrix& information) {
  const std::optional<PositiveFactor> factor = PositiveFactor::of(information);
  if (!factor) return covariance_from_information(information);
  const Matrix root = factor->inverse_root();
  Matrix inverse = Matrix::Zero(root.rows(), root.rows());
  add_symmetric_product(inverse, root, root);
  return inverse;
}

}  // namespace rigscope::camera
