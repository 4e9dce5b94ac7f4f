#include "rigscope/camera/solve/calibration_checks.hpp"

#include <fmt/core.h>

#include "rigscope/camera/start/rig_linking.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"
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
        name, alone, fit.rms_px, set_aside, fit.views, mismatch_advice);
  }
  if (singles.size() > 1 && fit.rms_px > doubtful_ratio * alone + 0.2 * pixel) {
    result.warnings.push_back(fmt::format(
        "camera '{}' fits to {:.2f} px alone, but to {:.2f} px with the others: its frames may be "
        "mismatched. {}",
        name, alone, fit.rms_px, mismatch_advice));
  }
}

/// The RMS of the residual that different views share at the same place in the image, by products
/// between tenths of the recording: noise and a view's own faults drop out of those. The places are
/// cells of a grid, or rings, in which only the outward part counts.
double structured_px(const Calibration& result, std::size_t camera, bool by_rings) {
  constexpr int cells = 8;
  constexpr int rings = 12;
  constexpr double most_pull = 4;  // Times the RMS: rejected corners count, but cannot rule.
  const Lens& lens = result.rig.cameras[camera].lens;
  const Vector2 size(lens.width, lens.height);
  std::map<int, Eigen::Matrix<double, 3, 10>> sums;  // Of the residuals, and their count.
  for (std::size_t rank = 0; const ViewFit& view : result.views) {
    if (view.camera != camera) continue;
    const auto part = static_cast<Eigen::Index>(10 * rank++ / result.cameras[camera].views);
    for (const CornerFit& fit : view.corners) {
      if (!view.kept || !fit.residual.allFinite()) continue;
      const Vector2 out = fit.corner.pixel - Vector2(lens.cx, lens.cy);
      const Eigen::Vector2i cell = (cells * fit.corner.pixel.cwiseQuotient(size)).cast<int>();
      const int place = by_rings ? static_cast<int>(2 * rings * out.norm() / size.norm())
                                 : (cells + 1) * cell.y() + cell.x();
      Vector2 residual =
          fit.residual /
          std::max(1.0, fit.residual.norm() / (most_pull * result.cameras[camera].rms_px));
      if (by_rings) residual = {residual.dot(out.normalized()), 0};
      sums.try_emplace(place, Eigen::Matrix<double, 3, 10>::Zero()).first->second.col(part) +=
          residual.homogeneous();
    }
  }
  Vector3 products = Vector3::Zero();
  for (const auto& [place, parts] : sums)
    products += parts.rowwise().sum().cwiseAbs2() - parts.rowwise().squaredNorm();
  return std::sqrt(std::max(0.0, products.head<2>().sum() / std::max(1.0, products.z())));
}

/// A model that does not fit leaves a pattern, loses the corners at the rim, or predicts badly.
void check_model(const SingleCamera& single, std::size_t camera, Calibration& result) {
  // In rough pixels, and as multiples of the RMS:
  constexpr double notable_pattern = 0.05;
  constexpr double notable_pattern_ratio = 0.3;
  constexpr double poor_prediction_ratio = 2;
  constexpr double useless_prediction_ratio = 4;
  constexpr double most_rejected_share = 0.1;
  const FitSummary& fit = result.cameras[camera];
  const Lens& lens = result.rig.cameras[camera].lens;
  const double pixel = rough_fit_softness_px(lens);
  const double pattern =
      std::max(structured_px(result, camera, true), structured_px(result, camera, false));
  double rejected = 0;
  for (const ViewFit& view : result.views) {
    if (view.camera == camera && view.kept)
      rejected += std::ranges::count(view.corners, false, &CornerFit::kept);
  }
  rejected /= fit.corners;
  const bool was_chosen = !std::isnan(single.model_errors_px[0]);
  const char* remedy =
      "Try --model auto with all of its terms, which also fits wide and fisheye lenses.";
  if (was_chosen) {
    remedy =
        "No other model did better: look for a zoom, focus or stabiliser that changed, blur, or a "
        "board that flexes, and add sharp views out to the image's edges.";
  }
  if (single.mask[0] == 0)
    remedy = "Check that its known lens is this camera's, or calibrate without --lenses.";
  const auto report = [&](const std::string& fault, bool is_useless) {
    const std::string message = fmt::format("camera '{}': the {} model does not fit well: {}. {}",
                                            single.camera.name, name_of(lens.model), fault, remedy);
    if (is_useless) throw UndeterminedError(message);
    result.warnings.push_back(message);
  };
  const bool predicts_nothing = fit.held_out_px > useless_prediction_ratio * (fit.rms_px + pixel);
  if (pattern > std::max(notable_pattern * pixel, notable_pattern_ratio * fit.rms_px) &&
      !predicts_nothing) {
    report(fmt::format("{:.2f} px of its {:.2f} px error is a pattern over the image", pattern,
                       fit.rms_px),
           pattern > pixel);
  } else if (fit.held_out_px > poor_prediction_ratio * fit.rms_px + notable_pattern * pixel) {
    if (was_chosen)
      remedy = "The views are too few or too alike: add more, out to the image's edges.";
    report(fmt::format("it fits its views to {:.2f} px, but predicts others only to {:.2f} px",
                       fit.rms_px, fit.held_out_px),
           predicts_nothing);
  } else if (rejected > most_rejected_share) {
    report(fmt::format("{:.0f}% of the corners had to be rejected", 100 * rejected), false);
  } else if (fit.rms_px > pixel) {
    report(fmt::format("its error is {:.2f} px", fit.rms_px), false);
  }
}

void check_timing(Calibration& result) {
  for (std::size_t c = 0; c < result.timing.size(); ++c) {
    if (result.timing[c].frame_offset != 0) result.warnings.push_back(offset_warning(result, c));
  }
  if (!(result.motion_between_exposures_m > 0)) return;
  result.warnings.push_back(fmt::format(
      "the cameras do not expose together, or one was knocked: the board is typically {} mm from "
      "where another camera saw it. That is allowed for, and widens the intervals; hold the board "
      "still for tighter ones",
      format_number(1e3 * result.motion_between_exposures_m, 2)));
}

void check_board_shape(Calibration& result) {
  constexpr double misprint = 0.01;  // Of a square: ten times an office printer's error.
  const Board& board = result.board;
  double squares = 0;
  for (const Vector3& dent : result.dents)
    squares += dent.head<2>().squaredNorm() / result.dents.size();
  if (squares > square(misprint * board.square_m)) {
    result.warnings.push_back(fmt::format(
        "the board's corners lie {} mm RMS from their places along it, so lengths may be wrong: "
        "check {}",
        format_number(1e3 * std::sqrt(squares), 2),
        board.kind == BoardKind::aprilgrid ? "--spacing" : "that the print's squares are square"));
  }
  std::array<std::size_t, 2> sides{};  // Views of the front and of the back.
  for (const ViewFit& view : result.views) {
    if (view.kept && board.charuco)
      ++sides[sees_back(result.rig.cameras[view.camera].camera_from_world *
                        *result.world_from_board[view.frame])
                  ? 1
                  : 0];
  }
  if (sides[1] > 0 && sides[0] == 0) {
    result.warnings.emplace_back(
        "the board appears mirrored in every view. That is harmless if it was printed so; if the "
        "images are mirrored, so is the rig");
  } else if (sides[1] > 0 && board.thickness_m == 0) {
    result.warnings.emplace_back(
        "the board was seen from both sides, and is taken to have no thickness; give --thickness, "
        "or "
        "cameras on opposite sides will be that much too close");
  }
}

void check_precision(const SingleCamera& single, std::size_t camera, Calibration& result) {
  const Camera& fitted = result.rig.cameras[camera];
  const double focal_error =
      result.rig.lens_deviations(camera).head<2>().maxCoeff() / fitted.lens.fx;
  const std::string message = fmt::format(
      "camera '{}': the focal length is uncertain by {:.1f}%, as the views are too few or nearly "
      "parallel. Add views that fill the image, tilted 30° to 45° left, right, up and down.{}",
      fitted.name, 100 * z95 * focal_error,
      std::isnan(single.model_errors_px[0]) ? " If the lens is wide, try --model auto." : "");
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
    if (view.camera == camera && view.corners.size() >= least_view_corners &&
        !single.camera_from_board.contains(view.frame)) {
      frames.push_back(result.frames[view.frame] + " (no grid)");
    }
  }
  if (frames.empty()) return;
  result.warnings.push_back(fmt::format(
      "camera '{}': rejected frame {}: blurred, misdetected, or mismatched with the other cameras",
      single.camera.name, list_some(frames, 12)));
}

}  // namespace

std::string offset_warning(const Calibration& calibration, std::size_t camera) {
  return fmt::format(
      "the recordings do not start together: frame n of '{}' shows what frame n{:+} of '{}' does, "
      "and they were paired so",
      calibration.rig.cameras[camera].name, calibration.timing[camera].frame_offset,
      calibration.rig.cameras[0].name);
}

void check_calibration(const BoardViews& views, const std::vector<SingleCamera>& singles,
                       StopReason stop, Calibration& calibration) {
  for (std::size_t c = 0; c < singles.size(); ++c) check_agreement(singles, c, calibration);
  for (std::size_t c = 0; c < singles.size(); ++c) {
    name_rejected_views(views, singles[c], c, calibration);
    check_precision(singles[c], c, calibration);
    check_model(singles[c], c, calibration);
  }
  check_timing(calibration);
  check_board_shape(calibration);
  // Last, since what the other checks find is the likely cause.
  require_converged(stop, "the calibration",
                    "Add sharp views at varied tilts, or fit fewer terms of the lens; a wide one "
                    "needs --model auto.");
}

}  // namespace rigscope::camera
