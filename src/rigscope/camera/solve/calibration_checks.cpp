#include "rigscope/camera/solve/calibration_checks.hpp"

#include <fmt/core.h>

#include "rigscope/camera/start/rig_linking.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::camera {
namespace {

// These limits are judgements of where a calibration stops being good enough to track with.
constexpr double useless_focal_error = 0.1;  ///< A standard deviation, over the focal length.
constexpr double poor_focal_error = 0.01;
constexpr double unconnected_aim_error = 10 * degree;  ///< Shared views give far less.
constexpr double poor_coverage = 0.4;                  ///< Of the image.
// A camera's RMS in the rig may be so many times its own, plus half or a fifth of a rough pixel.
constexpr double mismatched_ratio = 4;
constexpr double doubtful_ratio = 2;
constexpr std::size_t few_views = 3;  ///< So many set aside, if over a third, are no accident.

/// A camera that fits well alone but badly in the rig did not see the board when the others did.
void check_agreement(const std::vector<SingleCamera>& singles, std::size_t camera,
                     Calibration& result) {
  const FitSummary& fit = result.cameras[camera];
  const std::string& name = singles[camera].camera.name;
  const double alone = singles[camera].typical_rms_px;
  const double pixel = rough_fit_softness_px(singles[camera].camera.lens);
  const std::size_t set_aside = fit.rejected_views + fit.detached_views;
  const bool many_rejected = set_aside >= few_views && 3 * set_aside > fit.views;
  if (singles.size() > 1 &&
      (many_rejected || !(fit.rms_px < mismatched_ratio * alone + 0.5 * pixel))) {
    throw UndeterminedError(
        "the frames are mismatched: camera '{}' fits to {:.2f} px alone, but to {:.2f} px with the "
        "others, and {} of its {} views had to be set aside. {}",
        name, alone, fit.rms_px, set_aside, fit.views, mismatch_advice(result.board, singles));
  }
  if (singles.size() > 1 && fit.rms_px > doubtful_ratio * alone + 0.2 * pixel) {
    result.warnings.push_back(fmt::format(
        "camera '{}' fits to {:.2f} px alone, but to {:.2f} px with the others: its frames may be "
        "mismatched. {}",
        name, alone, fit.rms_px, mismatch_advice(result.board, singles)));
  } else if (fit.rms_px > pixel) {
    result.warnings.push_back(fmt::format(
        "camera '{}' fits only to {:.2f} px. Look for blurred images, a board that flexes, a zoom "
        "or focus that changed, or a fisheye lens, which this model does not describe.",
        name, fit.rms_px));
  }
}

void check_precision(const SingleCamera& single, std::size_t camera, Calibration& result) {
  const Camera& fitted = result.rig.cameras[camera];
  const double focal_error =
      result.rig.lens_deviations(camera).head<2>().maxCoeff() / fitted.lens.fx;
  const std::string message = fmt::format(
      "camera '{}': the focal length is uncertain by {:.1f}%, as the views are too few or nearly "
      "parallel. Add views that fill the image, tilted 30° to 45° left, right, up and down.",
      fitted.name, 100 * focal_error);
  if (!(focal_error >= 0 && focal_error < useless_focal_error)) throw UndeterminedError(message);
  if (focal_error > poor_focal_error) result.warnings.push_back(message);
  const double aim_error =
      std::sqrt(result.rig.camera_from_world(camera).covariance.diagonal().head<3>().maxCoeff());
  if (!(aim_error < unconnected_aim_error)) {
    throw UndeterminedError(
        "camera '{}' is not connected to the others once the views that disagree are rejected. "
        "Record more frames in which it sees the board together with a neighbour.",
        fitted.name);
  }
  if (single.mask[0] != 0 && result.cameras[camera].coverage < poor_coverage) {
    result.warnings.push_back(fmt::format(
        "camera '{}': the board covered only {:.0f}% of the image, and the distortion elsewhere is "
        "extrapolated. Add views near the edges if you will track there.",
        fitted.name, 100 * result.cameras[camera].coverage));
  }
}

void name_rejected_views(const BoardViews& views, const SingleCamera& single, std::size_t camera,
                         Calibration& result) {
  std::vector<std::string> frames;
  std::vector<std::string> detached;
  for (const ViewFit& view : result.views) {
    if (view.camera != camera || (view.kept && !view.detached)) continue;
    (view.kept ? detached : frames).push_back(result.frames[view.frame]);
  }
  if (!detached.empty()) {
    result.warnings.push_back(
        fmt::format("camera '{}' saw the board elsewhere than the others in frame {}, as when it "
                    "moves between unsynchronised exposures; used for the lens only",
                    single.camera.name, list_some(detached, 12)));
  }
  for (const BoardView& view : views.views) {
    if (view.camera == camera && !single.camera_from_board.contains(view.frame)) {
      frames.push_back(result.frames[view.frame] + " (no grid)");
    }
  }
  if (frames.empty()) return;
  result.warnings.push_back(fmt::format(
      "camera '{}': rejected frame {}: blurred, misdetected, or mismatched with the other cameras",
      single.camera.name, list_some(frames, 12)));
}

}  // namespace

void check_calibration(const BoardViews& views, const std::vector<SingleCamera>& singles,
                       StopReason stop, Calibration& calibration) {
  for (std::size_t c = 0; c < singles.size(); ++c) check_agreement(singles, c, calibration);
  for (std::size_t c = 0; c < singles.size(); ++c) {
    name_rejected_views(views, singles[c], c, calibration);
    check_precision(singles[c], c, calibration);
  }
  // Last, since what the other checks find is the likely cause.
  require_converged(stop, "the calibration",
                    "Add sharp views at varied tilts, or fit fewer terms of the lens.");
}

}  // namespace rigscope::camera
