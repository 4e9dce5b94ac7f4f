#include "rigscope/camera/start/single_camera.hpp"

#include <algorithm>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t least_views =
    3;  ///< Each gives two equations on five unknowns (Zhang, 2000).
constexpr double most_misfit_squares = 0.6;      ///< Misnumbered corners are whole squares off.
constexpr double least_tilt_range = 5 * degree;  ///< Noise alone tilts a distant board by degrees.

/// The median distance of the corners from their homography, in squares.
double misfit_squares(const Board& board, const Matrix3& pixel_from_board,
                      std::span<const Corner> corners) {
  const Matrix3 board_from_pixel = pixel_from_board.inverse();
  return median(values_of(corners,
                          [&](const Corner& corner) {
                            return ((board_from_pixel * corner.pixel.homogeneous()).hnormalized() -
                                    board.corner(corner.id).head<2>())
                                .norm();
                          })) /
         board.square_m;
}

/// The same for their rays through a fisheye, which bends even a well numbered grid.
double misfit_squares(const Board& board, const Lens& lens, std::vector<Corner> corners) {
  const std::optional<Pose> pose = rough_board_pose(lens, board, corners);
  if (!pose) return infinity;
  for (Corner& corner : corners)
    corner.pixel = (pose->rotation.transpose() * unit_ray(lens, corner.pixel)).hnormalized();
  const std::optional<Matrix3> homography = fit_homography(board, corners);
  return homography ? misfit_squares(board, *homography, corners) : infinity;
}

std::vector<PlanarView> planar_views(const BoardViews& views, std::size_t camera) {
  const Board& board = views.board;
  std::vector<PlanarView> all;
  for (const BoardView& view : views.views) {
    if (view.camera != camera || view.corners.size() < least_view_corners) continue;
    if (const auto homography = fit_homography(board, view.corners))
      all.push_back({&view, *homography});
  }
  std::optional<Lens> fisheye;
  std::vector<PlanarView> result;
  std::ranges::copy_if(all, std::back_inserter(result), [&](const PlanarView& planar) {
    if (misfit_squares(board, planar.pixel_from_board, planar.view->corners) < most_misfit_squares)
      return true;
    if (!fisheye) fisheye = starting_fisheye(board, views.cameras[camera].lens, all);
    return misfit_squares(board, *fisheye, planar.view->corners) < most_misfit_squares;
  });
  if (all.size() > 2 * result.size()) {
    throw UndeterminedError(
        "camera '{0}': the corners do not form a {1}x{2} grid, so the board size is wrong. It "
        "counts inner corners, with the length of a row first{3}",
        views.cameras[camera].name, board.columns, board.rows,
        board.columns == board.rows ? ""
                                    : fmt::format("; is it {}x{}?", board.rows, board.columns));
  }
  return result;
}

void check_tilts(const SingleCamera& single) {
  double widest = 0;
  for (const auto& a : single.camera_from_board) {
    for (const auto& b : single.camera_from_board) {
      widest = std::max(widest, a.second.rotation.col(2).cross(b.second.rotation.col(2)).norm());
    }
    if (widest >= std::sin(least_tilt_range)) return;
  }
  throw UndeterminedError(
      "camera '{}': the views are all parallel (the board's tilt changes by only {:.1f}°), so "
      "focal length cannot be told from distance. Add views tilted 30° to 45° left, right, up and "
      "down.",
      single.camera.name, std::asin(widest) / degree);
}

}  // namespace

SingleCamera calibrate_single_camera(const BoardViews& views, std::size_t camera,
                                     const CalibrationOptions& options, bool may_be_rational) {
  SingleCamera single{views.cameras[camera], CameraMask::Zero()};
  Lens& lens = single.camera.lens;
  const auto known = std::ranges::find(options.known_lenses, single.camera.name, &Camera::name);
  const bool is_known = known != options.known_lenses.end();
  const std::vector<PlanarView> planar = planar_views(views, camera);
  if (planar.size() < (is_known ? 1 : least_views)) {
    throw UndeterminedError(
        "camera '{}' sees the board in only {}. Record 10 or more, at different tilts and "
        "in every part of the image.",
        single.camera.name, format_count(planar.size(), "view"));
  }
  if (is_known) {
    const Lens given = with_size(known->lens, lens.width, lens.height);
    if (given.width != lens.width || given.height != lens.height) {
      throw InputError("camera '{}': its known lens is for {}x{} images, not {}x{}", known->name,
                       given.width, given.height, lens.width, lens.height);
    }
    lens = given;
  } else {
    const LensChoice choice = choose_lens(views.board, lens, planar, options, may_be_rational);
    lens = choice.lens;
    single.mask = lens_mask(lens.model, options);
    single.model_errors_px = choice.errors_px;
  }

  std::vector<double> errors;
  for (const PlanarView& view : planar) {
    if (const auto pose = estimate_board_pose(lens, views.board, view.view->corners)) {
      single.camera_from_board[view.view->frame] = pose->camera_from_board;
      errors.push_back(pose->rms_px);
    }
  }
  single.typical_rms_px = median(errors);
  if (!is_known) check_tilts(single);
  return single;
}

}  // namespace rigscope::camera
