#pragma once

#include <array>
#include <string>
#include <vector>

#include "rigscope/camera/board_views.hpp"
#include "rigscope/camera/rig.hpp"
#include "rigscope/core/estimate.hpp"

namespace rigscope {

struct CalibrationOptions {
  int radial_terms = 3;  ///< How many of k1, k2 and k3 to fit. A fisheye with k3 has k4 too.
  bool tangential = true;
  bool skew = false;
  bool bow = true;    ///< Fit the board's bend and twist.
  bool dents = true;  ///< Fit each corner's own small offset, for boards of up to 400 corners.
  /// Corners further than this many deviations from the fit are rejected; 0 rejects nothing.
  double reject_sigmas = 4;
  /// The label of the frame whose board is the world: the origin at its centre, x along its rows
  /// and z out of its printed face. Empty makes the first camera the world.
  std::string world_frame;
  /// Cameras of these names keep these lenses, which are taken as exact.
  std::vector<Camera> known_lenses;
  Progress progress;
  /// Unset, each camera gets the model that best predicts views left out of its fit; but fewer
  /// radial terms, or no tangential ones, ask for the pinhole.
  std::optional<LensModel> model;
};

struct CornerFit {
  Corner corner;
  Vector2 residual = Vector2::Zero();  ///< Predicted minus seen, in pixels.
  bool kept = true;
  double slack_px = 0;  ///< A residual up to this never makes it an outlier.
};

struct ViewFit {
  std::size_t camera = 0;
  std::size_t frame = 0;
  bool kept = true;
  /// It disagreed with the other cameras on where the board was, and so serves its lens alone.
  bool detached = false;
  double rms_px = 0;  ///< Of its kept corners; of all, if the view is rejected.
  std::vector<CornerFit> corners;
  double rms_before_px = 0;            ///< Of all its corners, before anything was rejected.
  double held_out_px = missing_value;  ///< With its frame left out of the rig's fit, if it can be.
  /// In an untriggered rig: where the board was when this camera exposed.
  std::optional<Pose> world_from_board;
  std::string picture;  ///< As in BoardView; kept for each camera's best, worst and rejected views.
};

/// Errors are root mean square corner distances.
struct FitSummary {
  std::size_t views = 0;
  std::size_t rejected_views = 0;
  std::size_t detached_views = 0;
  std::size_t corners = 0;
  std::size_t rejected_corners = 0;  ///< Those of rejected views included.
  double rms_before_px = 0;          ///< Of all corners, before anything was rejected.
  double rms_px = 0;
  /// Of frames left out of the rig's fit, a tenth at a time; NaN if no frame can be spared.
  double held_out_px = 0;
  double coverage = 0;  ///< The share of the image that the board has covered.
};

/// How a camera's frames lie in time against the first camera's.
struct CameraTiming {
  /// Its frame n was paired with frame n + offset of the first camera.
  int frame_offset = 0;
  /// How many frames later than that it exposes. Known only for untriggered video.
  std::optional<Estimate> lag_frames;
};

struct Calibration {
  Rig rig;
  Board board;
  /// Metres, into the board: the centre's sag along x, along y, and the twist at the corners.
  std::array<Estimate, 3> bow{};
  std::vector<Vector3> dents;  ///< Each corner's offset from the bowed grid; empty if not fitted.
  std::string world_frame;     ///< Empty when the first camera is the world.
  FitSummary total;
  std::vector<FitSummary> cameras;
  /// The factor on the deviations for errors that a frame's corners share; 1 if they share none.
  double deviation_scale = 1;
  std::vector<std::string> frames;
  std::vector<std::optional<Pose>> world_from_board;  ///< Per frame.
  std::vector<ViewFit> views;
  std::vector<std::string> warnings;
  /// For each camera and LensModel: the typical error of a view left out of a rough fit to that
  /// camera alone, by which the model was chosen. NaN for a model that was not tried.
  std::vector<std::array<double, 3>> model_errors_px;
  std::vector<CameraTiming> timing;  ///< Per camera.
  /// How far the board typically moves between two cameras' exposures; 0 in a triggered rig.
  double motion_between_exposures_m = 0;
};

/// Calibrates each camera alone, links neighbouring pairs, then adjusts everything together.
/// Cameras need not expose together, nor start on the same frame.
/// Throws UndeterminedError, naming the cause, when cameras are not connected, frames are
/// mismatched, the corners do not fit the board, or the views are too alike.
[[nodiscard]] Calibration calibrate_cameras(const BoardViews& views,
                                            const CalibrationOptions& options = {});

/// Indices of a camera's best view, its worst kept one, and its first few rejected ones.
[[nodiscard]] std::vector<std::size_t> telling_views(const Calibration& calibration,
                                                     std::size_t camera);

}  // namespace rigscope
