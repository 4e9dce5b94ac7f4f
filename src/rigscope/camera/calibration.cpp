#include "rigscope/camera/calibration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/solve/bundle_uncertainty.hpp"
#include "rigscope/camera/solve/calibration_checks.hpp"
#include "rigscope/camera/start/rig_linking.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

using namespace camera;

void check_views(const BoardViews& views) {
  constexpr int overhang_px = 2;  // Refinement may move a corner just past the outer pixels.
  check_board(views.board);
  if (views.cameras.empty() || views.cameras.size() > max_cameras) {
    throw InputError("a calibration needs 1 to {} cameras", max_cameras);
  }
  std::set<std::pair<std::size_t, std::size_t>> seen;
  for (const BoardView& view : views.views) {
    if (view.camera >= views.cameras.size() || view.frame >= views.frames.size() ||
        !seen.emplace(view.camera, view.frame).second) {
      throw InputError("a view names an unknown camera or frame, or repeats another");
    }
    const Camera& camera = views.cameras[view.camera];
    for (const auto& [id, pixel] : view.corners) {
      const bool on_board = id >= 0 && id < views.board.corner_count();
      const Vector2 last(camera.lens.width - 1, camera.lens.height - 1);
      const bool in_image =
          pixel.allFinite() && pixel.cwiseMin(last - pixel).minCoeff() >= -overhang_px;
      if (on_board && in_image) continue;
      throw InputError("camera '{}', frame {}: corner {} {}", camera.name, views.frames[view.frame],
                       id,
                       on_board ? fmt::format("at ({}, {}) is outside the {}x{} image", pixel.x(),
                                              pixel.y(), camera.lens.width, camera.lens.height)
                                : fmt::format("is not on a {}x{} board; is the board size wrong?",
                                              views.board.columns, views.board.rows));
    }
  }
}

std::optional<std::size_t> find_world_frame(const BoardViews& views, const std::string& label) {
  if (label.empty()) return std::nullopt;
  const std::optional<double> number = parse_number(label);  // So that "07" finds frame 7.
  for (std::size_t f = 0; f < views.frames.size(); ++f) {
    if (views.frames[f] == label || (number && parse_number(views.frames[f]) == number)) return f;
  }
  throw InputError("there is no frame '{}' to be the world; the frames are {}", label,
                   list_some(views.frames));
}

/// The share of a coarse grid over the image whose cells hold a kept corner.
double image_coverage(const Bundle& bundle, std::size_t camera) {
  constexpr int cells = 10;  // A side: coarse enough that a board leaves no holes.
  const Lens& lens = bundle.cameras[camera].lens;
  std::set<std::pair<int, int>> covered;
  for (const ViewFit& view : bundle.views) {
    if (view.camera != camera || !view.kept) continue;
    for (const CornerFit& fit : view.corners) {
      const auto cell = [](double position, int size) {
        return std::clamp(static_cast<int>(position * cells / size), 0, cells - 1);
      };
      if (!fit.kept) continue;
      covered.emplace(cell(fit.corner.pixel.x(), lens.width),
                      cell(fit.corner.pixel.y(), lens.height));
    }
  }
  return static_cast<double>(covered.size()) / (cells * cells);
}

/// Of one camera, or of all.
FitSummary summarise(const Bundle& bundle, const std::vector<double>& rms_before,
                     const std::vector<double>& held_out_squares,
                     std::optional<std::size_t> camera) {
  FitSummary summary;
  double held_out_corners = 0;
  for (std::size_t v = 0; v < bundle.views.size(); ++v) {
    const ViewFit& view = bundle.views[v];
    if (camera && view.camera != *camera) continue;
    const std::size_t kept = std::ranges::count(view.corners, true, &CornerFit::kept);
    ++summary.views;
    summary.rejected_views += view.kept ? 0 : 1;
    summary.detached_views += view.kept && view.detached ? 1 : 0;
    summary.corners += view.corners.size();
    summary.rejected_corners += view.corners.size() - kept;
    summary.rms_before_px += square(rms_before[v]) * view.corners.size();
    if (view.kept) summary.rms_px += square(view.rms_px) * kept;
    if (std::isnan(held_out_squares[v])) continue;
    summary.held_out_px += held_out_squares[v];
    held_out_corners += kept;
  }
  summary.rms_before_px = std::sqrt(summary.rms_before_px / summary.corners);
  summary.rms_px = std::sqrt(summary.rms_px / (summary.corners - summary.rejected_corners));
  summary.held_out_px = std::sqrt(summary.held_out_px / held_out_corners);
  if (camera) summary.coverage = image_coverage(bundle, *camera);
  return summary;
}

void move_world(Calibration& result, const Pose& old_from_new) {
  for (Camera& camera : result.rig.cameras) {
    camera.camera_from_world = camera.camera_from_world * old_from_new;
  }
  for (std::optional<Pose>& pose : result.world_from_board) {
    if (pose) pose = old_from_new.inverse() * *pose;
  }
}

Calibration describe(const BoardViews& views, const Bundle& bundle,
                     const std::vector<double>& rms_before, std::optional<std::size_t> world) {
  if (world && std::ranges::none_of(bundle.views, [&](const ViewFit& view) {
        return view.kept && view.frame == *world;
      })) {
    throw UndeterminedError(
        "frame {} cannot be the world: no camera has a usable view of the board in it",
        views.frames[*world]);
  }
  const Pose face_up{Vector3(1, -1, -1).asDiagonal()};
  const BundleUncertainty uncertainty = bundle_uncertainty(bundle, world, face_up);
  Calibration result{.rig = {bundle.cameras, uncertainty.cameras},
                     .board = bundle.board,
                     .total = summarise(bundle, rms_before, uncertainty.held_out_squares, {}),
                     .deviation_scale = uncertainty.deviation_scale,
                     .frames = views.frames,
                     .world_from_board = bundle.world_from_board,
                     .views = bundle.views,
                     .warnings = views.warnings};
  for (Eigen::Index i = 0; i < bundle.dents.size(); i += 3)
    result.dents.emplace_back(bundle.dents.segment<3>(i));
  result.world_from_board.resize(views.frames.size());
  for (ViewFit& view : result.views) {
    if (view.detached) view.frame = bundle.detached_from[view.frame - views.frames.size()];
  }
  for (int i = 0; i < 3; ++i) {
    result.bow[i] = Estimate::from_deviation(bundle.bow[i], uncertainty.bow_deviations[i]);
  }
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    result.cameras.push_back(summarise(bundle, rms_before, uncertainty.held_out_squares, c));
    result.total.coverage += result.cameras.back().coverage / bundle.cameras.size();
  }
  if (world) {
    result.world_frame = views.frames[*world];
    move_world(result, *bundle.world_from_board[*world] * face_up);
  }
  return result;
}

}  // namespace

Calibration calibrate_cameras(const BoardViews& views, const CalibrationOptions& options) {
  check_options(options);
  check_views(views);
  const std::optional<std::size_t> world = find_world_frame(views, options.world_frame);
  options.progress("calibrating", 0, 3);
  std::vector<SingleCamera> singles(views.cameras.size());
  parallel_for(singles.size(),
               [&](std::size_t c) { singles[c] = calibrate_single_camera(views, c, options); });

  options.progress("calibrating", 1, 3);
  Bundle bundle = link_cameras(views, singles);
  bundle.fit_bow = options.bow;
  adjust_roughly(bundle);
  const std::vector<double> rms_before = values_of(bundle.views, &ViewFit::rms_px);
  const StopReason stop = adjust_without_outliers(bundle, options.reject_sigmas, options.dents);
  for (ViewFit& view : bundle.views) {
    for (CornerFit& corner : view.corners) corner.kept = corner.kept && view.kept;
  }

  options.progress("estimating errors", 2, 3);
  Calibration result = describe(views, bundle, rms_before, world);
  check_calibration(views, singles, stop, result);
  return result;
}

}  // namespace rigscope
