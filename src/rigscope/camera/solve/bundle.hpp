#pragma once
// The least-squares problem behind calibrate_cameras, and its solver.
//
// Corner i of the board lies at (X, Y, a (1 − x²) + b (1 − y²) + c xy) + dᵢ, where (X, Y) is its
// place on the flat grid and x and y run from −1 to 1 across it. The bow (a, b, c) is mrcal's board
// warp with a twist added. The dents dᵢ free each corner, as in Strobl and Hirzinger, "More
// accurate pinhole camera calibration with imperfect planar target" (2011): paper bubbles and
// printers stretch, which left out would bias the lenses by many times their deviations. Here they
// are normal random effects, whose size s comes from the data and vanishes on a perfect board:
//
//     cost = Σ ρ(|projected − seen|²) / noise² + Σ (dᵢ / s)²

#include <algorithm>
#include <optional>
#include <vector>

#include "rigscope/camera/calibration.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope::camera {

/// 1 for a parameter that is fitted, 0 for one that is held.
using CameraMask = Eigen::Matrix<double, camera_parameter_count, 1>;

struct Bundle {
  Board board;
  Vector3 bow = Vector3::Zero();
  bool fit_bow = false;
  std::vector<Camera> cameras;
  std::vector<CameraMask> masks;
  std::vector<double> noise_px;                       ///< Each camera's, on one axis.
  std::vector<std::optional<Pose>> world_from_board;  ///< Per frame.
  std::vector<ViewFit> views;
  /// For each pose after the last frame's: the frame whose view was given a board of its own.
  std::vector<std::size_t> detached_from;
  Vector dents;            ///< x, y and z of each corner's offset; empty for none.
  Vector dent_deviations;  ///< The prior's, for each of those.
};

/// A corner's height per metre of each bow term. None changes when the board is numbered from the
/// opposite corner.
[[nodiscard]] inline Vector3 bow_shape(const Board& board, int id) {
  const int row = id / board.columns;
  const double x = 2.0 * (id % board.columns) / (board.columns - 1) - 1;
  const double y = 2.0 * row / (board.rows - 1) - 1;
  return {1 - x * x, 1 - y * y, x * y};
}

/// However good the other corners are, one this near to the fit does no harm.
inline constexpr double harmless_px = 0.5;

/// A view's part of the cost. ρ turns from square to linear at a distance of `soft_px` or the
/// corner's slack; 0 keeps it square. Infinite when a corner is behind the camera.
[[nodiscard]] double view_cost(const Bundle& bundle, const ViewFit& view, double soft_px);

/// Fills in every corner's residual and slack, and every view's rms_px.
void update_residuals(Bundle& bundle);

struct AdjustOptions {
  double soft_px = 0;
  double tolerance = 1e-7;  ///< It has converged when a step would gain this share of the cost,
  double small_gain = 0;    ///< or when one taken at the first try has gained under this χ².
  int max_steps = 60;       ///< An ordinary fit takes under ten.
  double damping = 1e-6;    ///< Marquardt's, at first. It is light, as the starts are good.
  bool learn_dent_size = false;
};

/// Minimises the cost of the kept views by Levenberg-Marquardt, then updates the residuals.
[[nodiscard]] StopReason adjust(Bundle& bundle, const AdjustOptions& options);

/// Where a corner's pull on a rough fit stops growing: a pixel, of an image at most 800 wide.
[[nodiscard]] inline double rough_fit_softness_px(const Lens& lens) {
  return std::max(1.0, lens.width / 800.0);
}

/// A robust fit that only seeds a later one, and so is not checked.
void adjust_roughly(Bundle& bundle, double tolerance = 1e-3);

/// Takes a roughly adjusted bundle to its least-squares solution. In turns, it estimates each
/// camera's noise, sets aside views and corners that lie more than `sigmas` deviations out, and
/// adjusts again. With `sigmas` 0 it only weights the cameras. Returns why the last fit stopped.
[[nodiscard]] StopReason adjust_without_outliers(Bundle& bundle, double sigmas, bool fit_dents);

/// Gives the result of an adjusted bundle its covariance, its bow and its views' held-out errors.
/// With `world_frame`, the cameras' covariance is that of
/// camera_from_world * world_from_board[world_frame] * board_from_new_world.
void add_uncertainty(const Bundle& bundle, std::optional<std::size_t> world_frame,
                     const Pose& board_from_new_world, Calibration& result);

}  // namespace rigscope::camera
