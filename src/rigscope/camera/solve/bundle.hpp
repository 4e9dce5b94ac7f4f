#pragma once
// The least-squares problem behind calibrate_cameras, shared by its stages.

#include <optional>
#include <vector>

#include "rigscope/camera/calibration.hpp"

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
  Vector dents;  ///< x, y and z of each corner's offset from the bowed grid; empty for none.
  Vector3 dent_deviations = Vector3::Zero();  ///< How large dents tend to be.
};

/// Steps the lens's parameters and the pose, laid out as in Rig::covariance.
void move_camera(Camera& camera, const Eigen::Matrix<double, camera_parameter_count, 1>& step);

/// A corner's height per metre of each bow term: 1 − x², 1 − y² and xy, with x and y running from
/// −1 to 1 across the grid. None changes when the board is numbered from the opposite corner.
[[nodiscard]] inline Vector3 bow_shape(const Board& board, int id) {
  const int row = id / board.columns;
  const double x = 2.0 * (id % board.columns) / (board.columns - 1) - 1;
  const double y = 2.0 * row / (board.rows - 1) - 1;
  return {1 - x * x, 1 - y * y, x * y};
}

/// A view depends on its camera, the bow and its frame's pose, in this order.
inline constexpr int view_bow_column = camera_parameter_count;
inline constexpr int view_frame_column = view_bow_column + 3;
inline constexpr int view_parameter_count = view_frame_column + 6;

/// A view's least squares, reduced to a few rows with the same cost, gradient and JᵀJ as its
/// corners have, in units of the camera's noise.
struct ViewRows {
  static constexpr int count = lens_parameter_count + 3 + 6 + 1;
  Eigen::Matrix<double, count, 1> residuals;
  Eigen::Matrix<double, count, view_parameter_count> jacobian;
  /// For a board with dents, three columns for each corner: the products of its dent's Jacobian
  /// with the view's Jacobian, with itself, and with the residual.
  Matrix dent_products;
};

/// Everything that one view's residuals depend on.
struct ViewState {
  Camera camera;
  Vector3 bow;
  Pose world_from_board;
};
[[nodiscard]] ViewState state_of(const Bundle& bundle, const ViewFit& view);

/// Σ ρ(d²) / noise² over the kept corners, where ρ turns from square to linear at a distance of
/// `soft_px` or the corner's slack; 0 keeps it square. Infinite when a corner is behind the camera.
[[nodiscard]] double view_cost(const Bundle& bundle, const ViewFit& view, const ViewState& state,
                               double soft_px);
[[nodiscard]] std::optional<ViewRows> view_rows(const Bundle& bundle, const ViewFit& view,
                                                const ViewState& state, double soft_px);

/// However good the other corners are, one this near to the fit does no harm.
inline constexpr double harmless_px = 0.5;

/// Fills in every corner's residual and slack, and every view's rms_px.
void update_residuals(Bundle& bundle);

struct AdjustOptions {
  double soft_px = 0;
  int max_iterations = 60;
  double tolerance = 1e-7;  ///< On the relative change of the cost.
};

/// Minimises the cost of the kept views over all but the dents, then updates the residuals.
void adjust(Bundle& bundle, const AdjustOptions& options);

}  // namespace rigscope::camera
