#include "rigscope/image/corner_refinement.hpp"

#include <Eigen/LU>

#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope::image {
namespace {

constexpr double neighbour_variance = 1.5;  ///< Of the weight on a neighbour, in squares².
constexpr double neighbour_reach = 20;      ///< In squares²; the weight there is 0.1%.
constexpr double stray_asymmetry = 0.3;     ///< A neighbour above it counts for 1%.
constexpr double curvature_ridge = 3e-3;    ///< It prevails where too few neighbours are visible.
constexpr double cubic_ridge = 0.03;
constexpr int most_steps = 12;           ///< From a pixel off, three or four suffice.
constexpr double longest_step_px = 1.5;  ///< The image is linear over about an edge's width.
constexpr double settled_px = 2e-3;      ///< A tenth of a good corner's error.
constexpr double unsettled_px = 0.1;     ///< A corner that still moves so far has not converged.
constexpr double most_travel_squares =
    0.3;                                ///< Further, a square's centre draws it: also symmetric.
constexpr double dense_square_px = 45;  ///< Larger squares are sampled sparsely, so smoothed more.

/// The image of a step (x, y) on the board, in squares, from a corner:
/// linear · (x, y) + quadratic · (x², xy, y²).
struct LocalMap {
  Eigen::Matrix2d linear;
  Eigen::Matrix<double, 2, 3> quadratic;
  Eigen::Vector2d shift;  ///< From the corner to where the fit puts it.
};

Eigen::Vector2d grid_position(const Board& board, int id) {
  return board.corner(id).head<2>() / board.square_m;
}

LocalMap fit_local_map(const Board& board, std::span<const RefinedCorner> corners,
                       const Corner& centre) {
  // The cubic terms are odd, and so do not enter the symmetry, but at the board's edge they would
  // bias the quadratic ones.
  using Terms = Eigen::Matrix<double, 10, 1>;
  Eigen::Matrix<double, 10, 10> normal = Eigen::Matrix<double, 10, 10>::Zero();
  Eigen::Matrix<double, 10, 2> right = Eigen::Matrix<double, 10, 2>::Zero();
  const Eigen::Vector2d origin = grid_position(board, centre.id);
  for (const RefinedCorner& other : corners) {
    const Eigen::Vector2d d = grid_position(board, other.corner.id) - origin;
    if (d.squaredNorm() > neighbour_reach) continue;
    const double weight = std::exp(-d.squaredNorm() / (2 * neighbour_variance)) *
                          (other.asymmetry < stray_asymmetry ? 1 : 0.01);
    Terms terms;
    terms.head<6>() << 1, d.x(), d.y(), d.x() * d.x(), d.x() * d.y(), d.y() * d.y();
    terms.tail<4>() << d.x() * terms.segment<3>(3), d.y() * terms[5];
    normal += (weight * terms).lazyProduct(terms.transpose());
    right += weight * terms * (other.corner.pixel - centre.pixel).transpose();
  }
  normal.diagonal().head<3>().array() += 1e-9;
  normal.diagonal().segment<3>(3).array() += curvature_ridge;
  normal.diagonal().tail<4>().array() += cubic_ridge;
  // A map of zeros leaves the corner where it is, and doubtful.
  const Matrix fit = solve_positive(normal, right).value_or(Matrix::Zero(10, 2));
  return {fit.middleRows<2>(1).transpose(), fit.middleRows<3>(3).transpose(),
          fit.row(0).transpose()};
}

/// Two points that mirror each other on the board, as offsets in pixels from the corner.
struct SamplePair {
  Eigen::Vector2f ahead;
  Eigen::Vector2f behind;
  Eigen::Vector2f step;  ///< on the board, in squares
  float weight;
};

std::vector<SamplePair> sample_pairs(const LocalMap& map, double window, double clear) {
  constexpr double most_samples = 14;  // bounds the work on squares of hundreds of pixels
  const auto steps_along = [&](int axis) {
    return static_cast<int>(
        std::clamp(std::ceil(window * map.linear.col(axis).norm()), 4.0, most_samples));
  };
  const int nx = steps_along(0);
  const int ny = steps_along(1);
  std::vector<SamplePair> pairs;
  for (int j = 0; j < ny; ++j) {
    for (int i = -nx; i < nx; ++i) {
      const Eigen::Vector2d d{(i + 0.5) * window / nx, (j + 0.5) * window / ny};
      const double weight = 1 - d.squaredNorm() / (window * window);
      if (weight <= 0 || d.cwiseAbs().minCoeff() > clear) continue;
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

/// Gauss-Newton on Σ w (I(p + d) − I(p − d) − (g · d) Ī)², where g absorbs uneven lighting. It
/// stops by its step, since the smoothed gradient is not quite the cost's: `minimise`, which stops
/// by the cost, leaves real corners up to 0.002 px from here. A first pass only seeds the last.
RefinedCorner refine_one(const FloatImage& image, const Corner& start, const LocalMap& map,
                         std::span<const SamplePair> pairs, bool is_last_pass) {
  Eigen::Vector2d pixel = start.pixel;
  double asymmetry = 1;
  double length = unsettled_px;
  for (int steps = 0; steps < most_steps && length >= settled_px; ++steps) {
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
    if (!step.allFinite()) return {start, 1};
    const double odd = moments[3] / 4;
    asymmetry = odd / (odd + moments[2] - moments[1] * moments[1] / moments[0] + 1e-9);
    length = step.head<2>().norm();
    pixel += step.head<2>() / std::max(1.0, length / longest_step_px);
  }
  const bool stayed = (map.linear.inverse() * (pixel - start.pixel)).norm() < most_travel_squares;
  if (is_last_pass && length >= unsettled_px) asymmetry = 1;
  return stayed ? RefinedCorner{{start.id, pixel}, asymmetry} : RefinedCorner{start, 1};
}

}  // namespace

CornerRefiner::CornerRefiner(const GreyImage& image, Board board, std::span<const Corner> some,
                             double clear_squares, const CornerOptions& options)
    : board_(std::move(board)),
      window_squares_(options.window_squares),
      clear_squares_(clear_squares) {
  const auto corners = values_of(some, [](const Corner& corner) {
    return RefinedCorner{corner, 0};
  });
  double square_px = 0;
  for (const Corner& corner : some)
    square_px += std::sqrt(std::abs(fit_local_map(board_, corners, corner).linear.determinant())) /
                 some.size();
  square_px *= window_squares_ / CornerOptions().window_squares;
  smooth_ =
      blurred(to_float(image), options.blur_px * std::clamp(square_px / dense_square_px, 1.0, 8.0));
}

std::vector<RefinedCorner> CornerRefiner::refine(std::span<const Corner> rough,
                                                 std::span<const RefinedCorner> known) const {
  auto corners = values_of(rough, [](const Corner& corner) { return RefinedCorner{corner, 0}; });
  // The second pass shapes its windows from the corners that the first has refined.
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<RefinedCorner> before = corners;
    before.insert(before.end(), known.begin(), known.end());
    for (RefinedCorner& refined : corners) {
      const LocalMap map = fit_local_map(board_, before, refined.corner);
      refined = refine_one(smooth_, refined.corner, map,
                           sample_pairs(map, window_squares_, clear_squares_), pass == 1);
    }
  }
  return corners;
}

double CornerRefiner::level(const Eigen::Vector2d& pixel) const {
  Eigen::Vector3f result;
  return sample(smooth_, pixel.cast<float>(), result) ? result[0] : std::nan("");
}

std::vector<RefinedCorner> refine_corners(const GreyImage& image, const Board& board,
                                          std::span<const Corner> rough, double clear_squares,
                                          const CornerOptions& options) {
  return CornerRefiner(image, board, rough, clear_squares, options).refine(rough);
}

Eigen::Vector2d predict_corner(const Board& board, std::span<const RefinedCorner> known, int id) {
  const auto nearest = std::ranges::min_element(known, {}, [&](const RefinedCorner& other) {
    return (board.corner(other.corner.id) - board.corner(id)).squaredNorm();
  });
  return nearest->corner.pixel + fit_local_map(board, known, {id, nearest->corner.pixel}).shift;
}

}  // namespace rigscope::image
