#include "rigscope/camera/start/single_camera.hpp"

#include <algorithm>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

constexpr std::size_t least_views =
    3;  ///< Each gives two equations on five unknowns (Zhang, 2000).
constexpr std::size_t most_starting_views = 16;  ///< More would only slow the start.
constexpr std::size_t least_view_corners = 6;    ///< A homography's four, and two to test it.
constexpr double most_misfit_squares = 0.6;      ///< Misnumbered corners are whole squares off.
constexpr double least_tilt_range = 5 * degree;  ///< Noise alone tilts a distant board by degrees.

struct PlanarView {
  const BoardView* view;
  Matrix3 pixel_from_board;
};

/// The median distance of the corners from their homography, in squares.
double misfit_squares(const Board& board, const PlanarView& planar) {
  const Matrix3 board_from_pixel = planar.pixel_from_board.inverse();
  std::vector<double> distances;
  for (const Corner& corner : planar.view->corners) {
    const Vector3 p = board_from_pixel * Vector3(corner.pixel.x(), corner.pixel.y(), 1);
    distances.push_back((p.head<2>() / p.z() - board.corner(corner.id).head<2>()).norm());
  }
  return median(distances) / board.square_m;
}

std::vector<PlanarView> planar_views(const BoardViews& views, std::size_t camera) {
  std::vector<PlanarView> result;
  std::size_t planar_count = 0;
  for (const BoardView& view : views.views) {
    if (view.camera != camera || view.corners.size() < least_view_corners) continue;
    const std::optional<Matrix3> homography = fit_homography(views.board, view.corners);
    if (!homography) continue;
    const PlanarView planar{&view, *homography};
    ++planar_count;
    if (misfit_squares(views.board, planar) < most_misfit_squares) result.push_back(planar);
  }
  if (planar_count > 2 * result.size()) {
    throw UndeterminedError(
        "camera '{0}': the corners do not form a {1}x{2} grid, so the board size is wrong. It "
        "counts inner corners, with the length of a row first; is it {2}x{1}?",
        views.cameras[camera].name, views.board.columns, views.board.rows);
  }
  return result;
}

Matrix3 ray_from_pixel(const Lens& lens) {
  return Matrix3{{lens.fx, lens.skew, lens.cx}, {0, lens.fy, lens.cy}, {0, 0, 1}}.inverse();
}

/// The centred lens whose focal length best makes the board's axes equal and square (Zhang, 2000).
/// A scan cannot return the imaginary length that the closed form gives for a distorted lens.
Lens starting_lens(const Lens& size, const std::vector<PlanarView>& views) {
  constexpr int steps = 45;  // Of 10% each, over fields of view from 127° down to 3.5°.
  Lens best;
  double least = infinity;
  for (int step = 0; step < steps; ++step) {
    const double focal = 0.25 * std::max(size.width, size.height) * std::pow(1.1, step);
    const Lens lens{
        size.width, size.height, focal, focal, (size.width - 1) / 2.0, (size.height - 1) / 2.0};
    const Matrix3 inverse = ray_from_pixel(lens);
    double cost = 0;
    for (const PlanarView& view : views) {
      const Vector3 x = inverse * view.pixel_from_board.col(0);
      const Vector3 y = inverse * view.pixel_from_board.col(1);
      cost += std::hypot(2 * x.dot(y), x.squaredNorm() - y.squaredNorm()) /
              (x.squaredNorm() + y.squaredNorm());
    }
    if (cost < least) std::tie(least, best) = std::pair(cost, lens);
  }
  return best;
}

CameraMask lens_mask(const CalibrationOptions& options) {
  CameraMask mask = CameraMask::Zero();
  mask.head<lens_parameter_count>() << 1, 1, 1, 1, options.skew, options.radial_terms >= 1,
      options.radial_terms >= 2, options.tangential, options.tangential, options.radial_terms >= 3;
  return mask;
}

Lens fit_lens(const Board& board, const Lens& size, const std::vector<PlanarView>& views,
              const CalibrationOptions& options) {
  constexpr double focal_tolerance = 0.05;  // Shares of the cost: loose, as the rig's fit follows.
  constexpr double lens_tolerance = 3e-3;
  Bundle bundle{.board = board, .cameras = {{.lens = starting_lens(size, views)}}, .noise_px = {1}};
  const std::size_t count = std::min(views.size(), most_starting_views);
  for (std::size_t i = 0; i < count; ++i) {
    const PlanarView& planar = views[i * views.size() / count];
    bundle.views.push_back(unfitted({0, i, planar.view->corners}));
    bundle.world_from_board.emplace_back(
        pose_from_homography(ray_from_pixel(bundle.cameras[0].lens) * planar.pixel_from_board));
  }
  // The focal length and k1 first: the other terms would soak up the errors of the start.
  CameraMask first = CameraMask::Zero();
  first[0] = first[1] = first[5] = 1;
  bundle.masks = {first.cwiseProduct(lens_mask(options))};
  adjust_roughly(bundle, focal_tolerance);
  bundle.masks = {lens_mask(options)};
  adjust_roughly(bundle, lens_tolerance);
  return bundle.cameras[0].lens;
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

ViewFit unfitted(const BoardView& view) {
  ViewFit fit{view.camera, view.frame};
  for (const Corner& corner : view.corners) fit.corners.push_back({corner});
  return fit;
}

SingleCamera calibrate_single_camera(const BoardViews& views, std::size_t camera,
                                     const CalibrationOptions& options) {
  SingleCamera single{{views.cameras[camera].name, views.cameras[camera].lens}, lens_mask(options)};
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
  if (is_known && (known->lens.width != lens.width || known->lens.height != lens.height)) {
    throw InputError("camera '{}': its known lens is for {}x{} images, not {}x{}", known->name,
                     known->lens.width, known->lens.height, lens.width, lens.height);
  }
  if (is_known) single.mask.setZero();
  lens = is_known ? known->lens : fit_lens(views.board, lens, planar, options);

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
