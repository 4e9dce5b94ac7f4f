#include "rigscope/image/corner_refinement.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <algorithm>
#include <cmath>

namespace rigscope::image {
namespace {

/// The image of a step (x, y) on the board, in squares, from a corner:
/// linear · (x, y) + quadratic · (x², xy, y²).
struct LocalMap {
  Eigen::Matrix2d linear;
  Eigen::Matrix<double, 2, 3> quadratic;
};

Eigen::Vector2d grid_position(const Board& board, int id) {
  const int row = id / board.columns;
  return {id % board.columns, row};
}

LocalMap fit_local_map(const Board& board, std::span<const RefinedCorner> corners,
                       const Corner& centre) {
  using Vector6 = Eigen::Matrix<double, 6, 1>;
  Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Zero();
  Eigen::Matrix<double, 6, 2> right = Eigen::Matrix<double, 6, 2>::Zero();
  const Eigen::Vector2d origin = grid_position(board, centre.id);
  for (const RefinedCorner& other : corners) {
    const Eigen::Vector2d d = grid_position(board, other.corner.id) - origin;
    if (d.squaredNorm() > 20) {
      continue;
    }
    const double weight = std::exp(-d.squaredNorm() / 3) * (other.asymmetry < 0.3 ? 1 : 0.01);
    const Vector6 terms{1, d.x(), d.y(), d.x() * d.x(), d.x() * d.y(), d.y() * d.y()};
    normal += weight * terms * terms.transpose();
    right += weight * terms * (other.corner.pixel - centre.pixel).transpose();
  }
  // Curvature falls to zero where too few neighbours are visible to show it.
  normal.diagonal() += Vector6{1e-9, 1e-9, 1e-9, 3e-3, 3e-3, 3e-3};
  const Eigen::Matrix<double, 6, 2> fit = normal.ldlt().solve(right);
  return {fit.middleRows<2>(1).transpose(), fit.bottomRows<3>().transpose()};
}

/// Two points that mirror each other on the board, as offsets in pixels from the corner.
struct SamplePair {
  Eigen::Vector2f ahead;
  Eigen::Vector2f behind;
  Eigen::Vector2f step;  ///< on the board, in squares
  float weight;
};

std::vector<SamplePair> sample_pairs(const LocalMap& map, double window, double clear) {
  constexpr double most_steps = 14;  // bounds the work on squares of hundreds of pixels
  const auto steps_along = [&](int axis) {
    return static_cast<int>(
        std::clamp(std::ceil(window * map.linear.col(axis).norm()), 4.0, most_steps));
  };
  const int nx = steps_along(0);
  const int ny = steps_along(1);
  std::vector<SamplePair> pairs;
  for (int j = 0; j < ny; ++j) {
    for (int i = -nx; i < nx; ++i) {
      const Eigen::Vector2d d{(i + 0.5) * window / nx, (j + 0.5) * window / ny};
      const double weight = 1 - d.squaredNorm() / (window * window);
      if (weight <= 0 || d.cwiseAbs().minCoeff() > clear) {
        continue;
      }
      const Eigen::Vector2d odd = map.linear * d;
      const Eigen::Vector2d even =
          map.quadratic * Eigen::Vector3d{d.x() * d.x(), d.x() * d.y(), d.y() * d.y()};
      pairs.push_back({(even + odd).cast<float>(), (even - odd).cast<float>(), d.cast<float>(),
                       static_cast<float>(weight)});
    }
  }
  return pairs;
}

/// Value and central-difference gradient, both interpolated bilinearly. False outside the image.
bool sample(const FloatImage& image, const Eigen::Vector2f& at, Eigen::Vector3f& result) {
  if (!(at.x() >= 1 && at.y() >= 1 && at.x() < static_cast<float>(image.width - 2) &&
        at.y() < static_cast<float>(image.height - 2))) {
    return false;
  }
  const int x = static_cast<int>(at.x());
  const int y = static_cast<int>(at.y());
  const float fx = at.x() - static_cast<float>(x);
  const float fy = at.y() - static_cast<float>(y);
  const auto four = [&](int row) {
    return Eigen::Map<const Eigen::Vector4f>(image.row(row) + x - 1);
  };
  const Eigen::Vector4f level = (1 - fy) * four(y) + fy * four(y + 1);
  const Eigen::Vector4f slope =
      (1 - fy) * (four(y + 1) - four(y - 1)) + fy * (four(y + 2) - four(y));
  result = {(1 - fx) * level[1] + fx * level[2],
            0.5F * ((1 - fx) * (level[2] - level[0]) + fx * (level[3] - level[1])),
            0.5F * ((1 - fx) * slope[1] + fx * slope[2])};
  return true;
}

/// Gauss-Newton on Σ w (I(p + d) − I(p − d) − (g · d) Ī)², where g absorbs uneven lighting.
RefinedCorner refine_one(const FloatImage& image, const Corner& start, const LocalMap& map,
                         std::span<const SamplePair> pairs) {
  Eigen::Vector2d pixel = start.pixel;
  double asymmetry = 1;
  for (int iteration = 0; iteration < 12; ++iteration) {
    Eigen::Matrix4f normal = Eigen::Matrix4f::Zero();
    Eigen::Vector4f gradient = Eigen::Vector4f::Zero();
    Eigen::Vector4d moments = Eigen::Vector4d::Zero();  // Σw, Σw Ī, Σw Ī², Σw r²
    const Eigen::Vector2f centre = pixel.cast<float>();
    for (const SamplePair& pair : pairs) {
      Eigen::Vector3f a;
      Eigen::Vector3f b;
      if (!sample(image, centre + pair.ahead, a) || !sample(image, centre + pair.behind, b)) {
        continue;
      }
      const float mean = 0.5F * (a[0] + b[0]);
      const float residual = a[0] - b[0];
      const Eigen::Vector4f row{a[1] - b[1], a[2] - b[2], mean * pair.step.x(),
                                mean * pair.step.y()};
      normal.noalias() += (pair.weight * row) * row.transpose();
      gradient += (pair.weight * residual) * row;
      moments += pair.weight * Eigen::Vector4d{1, mean, mean * mean, residual * residual};
    }
    const Eigen::Vector4d step = -(normal.cast<double>().inverse() * gradient.cast<double>());
    if (!step.allFinite()) {
      return {start, 1};
    }
    const double odd = moments[3] / 4;
    asymmetry = odd / (odd + moments[2] - moments[1] * moments[1] / moments[0] + 1e-9);
    const double length = step.head<2>().norm();
    pixel += step.head<2>() / std::max(1.0, length / 1.5);
    if (length < 2e-3) {
      break;
    }
  }
  const bool stayed = (map.linear.inverse() * (pixel - start.pixel)).norm() < 0.3;
  return stayed ? RefinedCorner{{start.id, pixel}, asymmetry} : RefinedCorner{start, 1};
}

}  // namespace

std::vector<RefinedCorner> refine_corners(const GreyImage& image, const Board& board,
                                          std::span<const Corner> rough, double clear_squares,
                                          const CornerOptions& options) {
  std::vector<RefinedCorner> corners;
  double square_px = 0;
  for (const Corner& corner : rough) {
    corners.push_back({corner, 0});
  }
  for (const Corner& corner : rough) {
    square_px += std::sqrt(std::abs(fit_local_map(board, corners, corner).linear.determinant())) /
                 static_cast<double>(rough.size());
  }
  // Large squares are sampled more sparsely than their pixels, so they are smoothed more.
  const FloatImage smooth =
      blurred(to_float(image), options.blur_px * std::clamp(square_px / 45, 1.0, 8.0));
  // The second pass shapes its windows from the corners that the first has refined.
  for (int pass = 0; pass < 2; ++pass) {
    const std::vector<RefinedCorner> before = corners;
    for (RefinedCorner& refined : corners) {
      const LocalMap map = fit_local_map(board, before, refined.corner);
      Corner start = refined.corner;
      refined =
          refine_one(smooth, start, map, sample_pairs(map, options.window_squares, clear_squares));
    }
  }
  return corners;
}

}  // namespace rigscope::image
