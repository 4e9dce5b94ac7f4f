#include "rigscope/camera/calibration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/solve/calibration_checks.hpp"
#include "rigscope/camera/solve/timing.hpp"
#include "rigscope/camera/start/frame_clock.hpp"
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
      throw InputError(
          "camera '{}', frame {}: corner {} {}", camera.name, views.frames[view.frame], id,
          on_board
              ? fmt::format("at ({}, {}) is outside the {}x{} image", pixel.x(), pixel.y(),
                            camera.lens.width, camera.lens.height)
              : fmt::format("is not on a {}; is the board size wrong?", describe(views.board)));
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

/// Of one camera, or of all.
FitSummary summarise(const Calibration& result, std::optional<std::size_t> camera) {
  constexpr int cells =
      10;  // A side of the coverage's grid: so coarse that a board leaves no holes.
  std::set<std::pair<int, int>> covered;
  FitSummary summary;
  double held_out_corners = 0;
  for (const ViewFit& view : result.views) {
    if (camera && view.camera != *camera) continue;
    const Lens& lens = result.rig.cameras[view.camera].lens;
    for (const CornerFit& fit : view.corners) {
      const Eigen::Array2d cell =
          fit.corner.pixel.array() * cells / Eigen::Array2d(lens.width, lens.height);
      if (fit.kept)
        covered.emplace(std::min<int>(cell.x(), cells - 1), std::min<int>(cell.y(), cells - 1));
    }
    const std::size_t kept = std::ranges::count(view.corners, true, &CornerFit::kept);
    ++summary.views;
    summary.rejected_views += view.kept ? 0 : 1;
    summary.detached_views += view.kept && view.detached ? 1 : 0;
    summary.corners += view.corners.size();
    summary.rejected_corners += view.corners.size() - kept;
    summary.rms_before_px += square(view.rms_before_px) * view.corners.size();
    if (view.kept) summary.rms_px += square(view.rms_px) * kept;
    if (std::isnan(view.held_out_px)) continue;
    summary.held_out_px += square(view.held_out_px) * kept;
    held_out_corners += kept;
  }
  summary.rms_before_px = std::sqrt(summary.rms_before_px / summary.corners);
  summary.rms_px = std::sqrt(summary.rms_px / (summary.corners - summary.rejected_corners));
  summary.held_out_px = std::sqrt(summary.held_out_px / held_out_corners);
  if (camera) summary.coverage = covered.size() / square(cells);
  return summary;
}

Calibration result_of(const BoardViews& views, const Bundle& bundle,
                      std::optional<std::size_t> world) {
  if (world && std::ranges::none_of(bundle.views, [&](const ViewFit& view) {
        return view.kept && view.frame == *world;
      })) {
    throw UndeterminedError(
        "frame {} cannot be the world: no camera has a usable view of the board in it",
        views.frames[*world]);
  }
  const Pose face_up{Vector3(1, -1, -1).asDiagonal()};
  Calibration result{.rig = {bundle.cameras},
                     .board = bundle.board,
                     .frames = views.frames,
                     .world_from_board = bundle.world_from_board,
                     .views = bundle.views,
                     .warnings = views.warnings};
  add_uncertainty(bundle, world, face_up, result);
  result.total = summarise(result, {});
  for (Eigen::Index i = 0; i < bundle.dents.size(); i += 3)
    result.dents.emplace_back(bundle.dents.segment<3>(i));
  result.world_from_board.resize(views.frames.size());
  for (ViewFit& view : result.views) {
    if (view.detached) view.frame = bundle.detached_from[view.frame - views.frames.size()];
  }
  for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
    result.cameras.push_back(summarise(result, c));
    result.total.coverage += result.cameras.back().coverage / bundle.cameras.size();
  }
  if (world) {
    result.world_frame = views.frames[*world];
    const Pose old_from_new = *bundle.world_from_board[*world] * face_up;
    for (Camera& camera : result.rig.cameras)
      camera.camera_from_world = camera.camera_from_world * old_from_new;
    for (ViewFit& view : result.views) {
      if (view.world_from_board)
        view.world_from_board = old_from_new.inverse() * *view.world_from_board;
    }
    for (std::optional<Pose>& pose : result.world_from_board) {
      if (pose) pose = old_from_new.inverse() * *pose;
    }
  }
  return result;
}

/// Keeps the pictures of each camera's best and worst view, and of its first few rejected ones.
void keep_pictures(const BoardViews& views, Calibration& result) {
  for (std::size_t c = 0; c < views.cameras.size(); ++c) {
    for (const std::size_t v : telling_views(result, c)) {
      for (const BoardView& view : views.views) {
        if (view.camera == c && view.frame == result.views[v].frame)
          result.views[v].picture = view.picture;
      }
    }
  }
}

/// The whole rig's fit, with its frames paired as they stand.
std::pair<Bundle, StopReason> fit_rig(const BoardViews& views,
                                      const std::vector<SingleCamera>& singles,
                                      const CalibrationOptions& options) {
  Bundle rough = link_cameras(views, singles);
  rough.fit_bow = options.bow;
  adjust_roughly(rough);
  const auto finish = [&](Bundle bundle) {
    for (ViewFit& view : bundle.views) view.rms_before_px = view.rms_px;
    const StopReason stop = adjust_without_outliers(bundle, options.reject_sigmas, options.dents);
    settle_frames(bundle);
    for (ViewFit& view : bundle.views) {
      for (CornerFit& corner : view.corners) corner.kept = corner.kept && view.kept;
    }
    return std::pair(std::move(bundle), stop);
  };
  if (!looks_untriggered(rough)) {
    auto fit = finish(rough);
    if (!looks_untriggered(fit.first)) return fit;
  }
  fit_timing(rough, FrameClock(views.frames).ticks);
  return finish(std::move(rough));
}

/// The whole ticks in the lags that a video's fit has found.
std::vector<long> whole_lags(const Bundle& bundle) {
  constexpr double clear_lag = 0.65;  // Nearer to a half, either pairing will do.
  std::vector<long> ticks(bundle.cameras.size());
  for (Eigen::Index c = 0; bundle.timing && c < bundle.timing->lag_deviations.size(); ++c) {
    const double lag = bundle.timing->lags[c];
    if (std::abs(lag) > clear_lag + z95 * bundle.timing->lag_deviations[c])
      ticks[c] = std::lround(lag);
  }
  return ticks;
}

}  // namespace

std::vector<std::size_t> telling_views(const Calibration& calibration, std::size_t camera) {
  constexpr std::size_t most_rejected = 4;
  std::vector<std::size_t> kept;
  std::vector<std::size_t> telling;
  for (std::size_t v = 0; v < calibration.views.size(); ++v) {
    if (calibration.views[v].camera == camera)
      (calibration.views[v].kept ? kept : telling).push_back(v);
  }
  telling.resize(std::min(telling.size(), most_rejected));
  if (kept.empty()) return telling;
  const auto [best, worst] =
      std::ranges::minmax(kept, {}, [&](std::size_t v) { return calibration.views[v].rms_px; });
  telling.insert(telling.begin(), {best, worst});
  return telling;
}

Calibration calibrate_cameras(const BoardViews& views, const CalibrationOptions& options) {
  constexpr int most_pairings = 3;  // The search's, and two corrections by the lags.
  check_options(options);
  check_views(views);
  static_cast<void>(find_world_frame(views, options.world_frame));
  options.progress("calibrating", 0, 3);
  BoardViews paired = views;
  std::vector<SingleCamera> singles(views.cameras.size());
  bool may_be_rational = true;
  const auto calibrate_each = [&] {
    parallel_for(singles.size(), [&](std::size_t c) {
      singles[c] = calibrate_single_camera(paired, c, options, may_be_rational);
    });
  };
  calibrate_each();

  options.progress("calibrating", 1, 3);
  const FrameClock clock(views.frames);
  std::vector<long> offsets(singles.size());
  std::vector<long> change = find_tick_offsets(views.board, singles, clock.ticks);
  const auto is_any = [&] { return std::ranges::count(change, 0) < std::ssize(change); };
  Bundle bundle;
  StopReason stop{};
  for (int round = 0; round == 0 || (round < most_pairings && is_any()); ++round) {
    if (is_any()) {
      std::ranges::transform(offsets, change, offsets.begin(), std::plus());
      paired = with_tick_offsets(views, offsets);
      calibrate_each();
    }
    std::tie(bundle, stop) = fit_rig(paired, singles, options);
    change = whole_lags(bundle);
  }
  const bool chose_rational = std::ranges::any_of(singles, [&](const SingleCamera& single) {
    return !options.model && single.mask[lens_parameter_count] != 0;
  });
  if (chose_rational && stop != StopReason::converged) {
    may_be_rational = false;
    calibrate_each();
    std::tie(bundle, stop) = fit_rig(paired, singles, options);
  }

  options.progress("estimating errors", 2, 3);
  Calibration result = result_of(paired, bundle, find_world_frame(paired, options.world_frame));
  result.model_errors_px = values_of(singles, &SingleCamera::model_errors_px);
  result.motion_between_exposures_m = typical_motion_m(bundle);
  for (Eigen::Index c = 0; c < std::ssize(singles); ++c) {
    CameraTiming& timing = result.timing.emplace_back();
    timing.frame_offset = static_cast<int>(offsets[c] * clock.frames_per_tick);
    if (c == 0 || !bundle.timing || !bundle.is_video) continue;
    timing.lag_frames =
        Estimate::from_deviation(bundle.timing->lags[c],
                                 bundle.timing->lag_deviations[c] * result.deviation_scale)
            .scaled(clock.frames_per_tick);
  }
  for (const Camera& camera : views.cameras) {
    const std::vector<std::string> names = values_of(options.known_lenses, &Camera::name);
    if (names.empty() || std::ranges::count(names, camera.name) > 0) continue;
    result.warnings.push_back(
        fmt::format("camera '{}': its lens was fitted, as the known lenses are named {}",
                    camera.name, list_some(names)));
  }
  keep_pictures(paired, result);
  check_calibration(paired, singles, stop, result);
  return result;
}

}  // namespace rigscope
