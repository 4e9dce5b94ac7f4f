#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/distributions.hpp"
#include "rigscope/laser/segments/board_locator.hpp"

namespace rigscope {
namespace {

/// How far a lens may be from its file, in focal lengths: one that is wrong, and a sound one.
constexpr double wrong_lens_sd = 0.05, sound_lens_sd = 0.003;
constexpr double free_lens_parameters = 8;

/// One camera's corners in all views.
struct LensEvidence {
  Linearisation sum{0, LensParameters::Zero(),
                    Matrix::Zero(lens_parameter_count, lens_parameter_count)};
  double dof = 0;

  /// What a better lens takes off the sum of squares, and the mean square of the change to it.
  [[nodiscard]] std::pair<double, Matrix> refit(double focal_px, double sd) const {
    const double f = focal_px;  // Radial terms vary more than the rest. Skew and the last stay.
    const LensParameters spread = sd * LensParameters{f, f, f, f, 1e-3, 6, 6, 0.2, 0.2, 1e-3};
    const double variance = sum.cost / dof;
    Matrix information = sum.information / variance;
    information.diagonal() += spread.cwiseAbs2().cwiseInverse();
    const Matrix covariance = covariance_from_information(information);
    const Matrix step = multiply(covariance, sum.gradient / variance);
    return {sum.gradient.dot(step.col(0)), covariance + multiply(step, step.transpose())};
  }
};

}  // namespace

std::vector<LensMisfit> allow_for_lens_misfit(std::span<const Camera> cameras,
                                              std::span<const LocatedBoard> located,
                                              std::span<BoardMeasurement> boards) {
  constexpr double chance = 1e-4, noticeable_px = 0.03;
  // A detector's bias and a slightly bent board also pass for a lens's error, but for a small one.
  constexpr double wrong_px = 0.1, wrong_share = 0.5;
  const bool has_covariance = !boards.empty() && boards[0].by_rig_error.cols() > 0;
  std::vector<LensMisfit> misfits;
  for (std::size_t camera = 0; camera < cameras.size(); ++camera) {
    LensEvidence corners;
    auto& [sum, dof] = corners;
    for (const LocatedBoard& board : located) {
      if (board.camera != camera || board.by_lens.size() == 0) continue;
      sum = {sum.cost + board.of_lens.cost, sum.gradient + board.of_lens.gradient,
             sum.information + board.of_lens.information};
      dof += board.degrees_of_freedom;
    }
    if (dof <= 2 * free_lens_parameters || !(sum.cost > square(noticeable_px) * dof)) continue;
    auto [gain, error] = corners.refit(cameras[camera].lens.fx, wrong_lens_sd);
    const double left = std::max(sum.cost - gain, 1e-12);
    if (!(gain > square(noticeable_px) * dof) ||
        fisher_tail(gain / free_lens_parameters * dof / left, free_lens_parameters,
                    dof - free_lens_parameters) > chance) {
      continue;
    }
    if (gain > wrong_share * sum.cost && gain > square(wrong_px) * dof) {
      misfits.push_back({camera, std::sqrt(sum.cost / dof), std::sqrt(left / dof)});
    } else if (has_covariance) {
      continue;
    } else {
      error = corners.refit(cameras[camera].lens.fx, sound_lens_sd).second;
    }
    const Matrix root = cholesky(error).value_or(error.diagonal().cwiseSqrt().asDiagonal());
    for (std::size_t v = 0; v < boards.size(); ++v) {
      Matrix& errors = boards[v].by_rig_error;
      errors.conservativeResizeLike(Matrix::Zero(6, errors.cols() + root.cols()));
      if (located[v].camera == camera)
        errors.rightCols(root.cols()) = multiply(located[v].by_lens, root);
    }
  }
  return misfits;
}

}  // namespace rigscope
