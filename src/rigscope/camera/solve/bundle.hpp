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
//
// A rational lens adds a weak prior on its denominator, and an untriggered rig the terms in
// timing.hpp.

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "rigscope/camera/calibration.hpp"
#include "rigscope/core/least_squares.hpp"

namespace rigscope::camera {

/// A camera's parameters here are its lens's, a rational lens's denominator, and its pose's step.
inline constexpr int lens_size = lens_parameter_count + 3;
inline constexpr int camera_size = lens_size + 6;
/// 1 for a parameter that is fitted, 0 for one that is held.
using CameraMask = Eigen::Matrix<double, camera_size, 1>;

/// The spread of the board's poses among the views of one frame. See timing.hpp.
struct PoseSpread {
  Vector6 deviations;               ///< Of a view's (δθ, δt), in a frame of weight 1.
  Vector lags;                      ///< Per camera, in ticks.
  Vector lag_deviations;            ///< Of those; empty unless they were fitted.
  std::vector<Vector6> velocities;  ///< Per frame: the board's step in a tick.
  std::vector<double> weights;      ///< Per frame.
};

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
  Vector dents;                 ///< x, y and z of each corner's offset; empty for none.
  Vector dent_deviations;       ///< The prior's, for each of those.
  std::vector<double> reaches;  ///< Per camera, the largest r² of a rational lens's corners.
  bool is_video = false;  ///< Neighbouring frames show nearly the same, and so share their errors.
  std::optional<PoseSpread> timing;  ///< Set if each view has a board pose of its own.
};

/// The indices of the kept views of each frame that has any.
using FrameViews = std::map<std::size_t, std::vector<std::size_t>>;
[[nodiscard]] FrameViews views_by_frame(const Bundle& bundle);

/// A corner's height per metre of each bow term. None changes when the board is numbered from the
/// opposite corner.
[[nodiscard]] inline Vector3 bow_shape(const Board& board, int id) {
  const Vector2 place = 2 * board.corner(id).head<2>().cwiseQuotient(board.extent());
  const double x = place.x();
  const double y = place.y();
  return {1 - x * x, 1 - y * y, x * y};
}

[[nodiscard]] inline bool sees_back(const Pose& camera_from_board) {
  return camera_from_board.rotation.col(2).dot(camera_from_board.translation) < 0;
}

/// However good the other corners are, one this near to the fit does no harm.
inline constexpr double harmless_px = 0.5;

/// A view's part of the cost. ρ turns from square to linear at a distance of `soft_px` or the
/// corner's slack; 0 keeps it square. Infinite when a corner has no pixel.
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

/// Each camera's noise on one axis, from the corners within `sigmas` of it.
[[nodiscard]] std::vector<double> estimate_noise(const Bundle& bundle, double sigmas);

/// Takes a roughly adjusted bundle to its least-squares solution. In turns, it estimates each
/// camera's noise, sets aside views and corners that lie more than `sigmas` deviations out, and
/// adjusts again. With `sigmas` 0 it only weights the cameras. Returns why the last fit stopped.
[[nodiscard]] StopReason adjust_without_outliers(Bundle& bundle, double sigmas, bool fit_dents);

/// Sets each view's held_out_px, by a robust fit if `soft_px` is not 0.
void hold_out_views(Bundle& bundle, double soft_px);

/// Gives the result of an adjusted bundle its covariance, its bow and its views' held-out errors.
/// With `world_frame`, the cameras' covariance is that of
/// camera_from_world * world_from_board[world_frame] * board_from_new_world.
void add_uncertainty(const Bundle& bundle, std::optional<std::size_t> world_frame,
                     const Pose& board_from_new_world, Calibration& result);

}  // namespace rigscope::camera
