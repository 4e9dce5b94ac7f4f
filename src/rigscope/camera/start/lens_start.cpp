#include "rigscope/camera/start/lens_start.hpp"

#include <utility>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

constexpr double focal_tolerance = 0.05;  ///< Shares of the cost: loose, as the rig's fit follows.
constexpr double lens_tolerance = 3e-3;
constexpr double fine_tolerance = 3e-5;

/// At most `most` of the items, evenly spread.
template <class Item>
std::vector<Item> spread_sample(const std::vector<Item>& items, std::size_t most) {
  std::vector<Item> sample;
  const std::size_t count = std::min(items.size(), most);
  for (std::size_t i = 0; i < count; ++i) sample.push_back(items[i * items.size() / count]);
  return sample;
}

Matrix3 ray_from_pixel(const Lens& lens) {
  return Matrix3{{lens.fx, lens.skew, lens.cx}, {0, lens.fy, lens.cy}, {0, 0, 1}}.inverse();
}

/// The centred lens whose focal length best makes the board's axes equal and square (Zhang, 2000).
/// A scan cannot return the imaginary length that the closed form gives for a distorted lens.
Lens starting_pinhole(const Lens& size, const std::vector<PlanarView>& views) {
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

Bundle fit_alone(const Board& board, const Lens& start, const std::vector<PlanarView>& views,
                 const CalibrationOptions& options) {
  constexpr std::size_t least_views_for_bow = 6;  // In fewer it trades against the lens.
  Bundle bundle{.board = board, .cameras = {{.lens = start}}, .noise_px = {1}};
  for (const PlanarView& planar : views) {
    const std::optional<Pose> pose =
        start.model == LensModel::fisheye
            ? rough_board_pose(start, board, planar.view->corners)
            : pose_from_homography(ray_from_pixel(start) * planar.pixel_from_board);
    bundle.views.push_back(unfitted({0, bundle.views.size(), planar.view->corners}));
    bundle.views.back().kept = pose.has_value();
    bundle.world_from_board.emplace_back(pose.value_or(Pose{}));
  }
  // The focal length and k1 first: the other terms would soak up the errors of the start.
  CameraMask first = CameraMask::Zero();
  first[0] = first[1] = first[5] = 1;
  bundle.masks = {first.cwiseProduct(lens_mask(start.model, options))};
  adjust_roughly(bundle, focal_tolerance);
  bundle.masks = {lens_mask(start.model, options)};
  bundle.fit_bow = options.bow && views.size() >= least_views_for_bow;
  adjust_roughly(bundle, lens_tolerance);
  return bundle;
}

/// Goes on from a pinhole's fit, or from a fisheye's by the Padé approximant of atan(r) / r.
Bundle fit_rational(Bundle bundle, double noise_px, const CalibrationOptions& options) {
  Lens& lens = bundle.cameras[0].lens;
  if (std::exchange(lens.model, LensModel::rational) == LensModel::fisheye) {
    lens.distortion = {7.0 / 9 + lens.distortion[0], 64.0 / 945, 0, 0, 0};
    lens.denominator = {10.0 / 9, 5.0 / 21, 0};
    bundle.masks = {lens_mask(LensModel::pinhole, options)};  // The numerator first: it is linear.
    adjust_roughly(bundle, lens_tolerance);
  }
  bundle.masks = {lens_mask(LensModel::rational, options)};
  bundle.noise_px = {noise_px};  // It sets the weight of the denominator's prior.
  adjust_roughly(bundle, lens_tolerance / 4);
  return bundle;
}

/// Goes on from a fisheye's fit, by θ = r − r³ / 3. Small boards can leave a pinhole's own start
/// astray.
Bundle refit_as_pinhole(Bundle bundle, const CalibrationOptions& options) {
  Lens& lens = bundle.cameras[0].lens;
  lens.model = LensModel::pinhole;
  lens.distortion = {lens.distortion[0] - 1.0 / 3};
  bundle.masks = {lens_mask(lens.model, options)};
  adjust_roughly(bundle, lens_tolerance);
  return bundle;
}

/// Geometric means over the views, which no single bad view can rule.
struct Trial {
  Bundle bundle;
  double fit_px = 0;
  double held_out_px = 0;
};

Trial score(Bundle bundle) {
  constexpr double exact_px = 0.005;  // No detector is better.
  const double lost_px = 0.1 * bundle.cameras[0].lens.width;
  const double soft_px = rough_fit_softness_px(bundle.cameras[0].lens);
  for (ViewFit& view : bundle.views) {  // The slack differs between models.
    for (CornerFit& corner : view.corners) corner.slack_px = 0;
  }
  hold_out_views(bundle, soft_px);
  Eigen::Array2d logs = Eigen::Array2d::Zero();
  for (const ViewFit& view : bundle.views) {
    const double fit =
        view.kept
            ? std::sqrt(view_cost(bundle, view, soft_px) / view.corners.size()) * bundle.noise_px[0]
            : lost_px;
    logs += Eigen::Array2d(fit, std::fmax(fit, view.held_out_px)).max(exact_px).min(lost_px).log() /
            bundle.views.size();
  }
  return {std::move(bundle), std::exp(logs[0]), std::exp(logs[1])};
}

}  // namespace

Lens starting_fisheye(const Board& board, const Lens& size, const std::vector<PlanarView>& views) {
  constexpr int steps = 14;  // Of 28% each, from a circle of 220° in half the image's width.
  constexpr std::size_t most_views = 6;
  constexpr std::size_t most_corners = 17;
  Lens best{size.width,
            size.height,
            1.0 * size.width,
            1.0 * size.width,
            (size.width - 1) / 2.0,
            (size.height - 1) / 2.0};
  best.model = LensModel::fisheye;
  double least = infinity;
  for (int step = 0; step < steps; ++step) {
    Lens lens = best;
    lens.fx = lens.fy = 0.13 * std::max(size.width, size.height) * std::pow(1.28, step);
    double cost = 0;
    for (const PlanarView& planar : spread_sample(views, most_views)) {
      std::vector<Corner> corners = spread_sample(planar.view->corners, most_corners);
      if (!fit_homography(board, corners)) corners = planar.view->corners;
      const std::optional<Pose> pose = rough_board_pose(lens, board, corners);
      double misses = pose ? 0 : size.width;
      for (const auto& [id, pixel] : corners)
        misses +=
            pose ? (project(lens, *pose * board.corner(id)) - pixel).norm() / corners.size() : 0;
      cost += std::log1p(misses);
    }
    if (cost < least) std::tie(least, best) = std::pair(cost, lens);
  }
  return best;
}

CameraMask lens_mask(LensModel model, const CalibrationOptions& options) {
  const int radial = options.radial_terms;
  CameraMask mask = CameraMask::Zero();
  mask.head<lens_parameter_count>() << 1, 1, 1, 1, options.skew, radial >= 1, radial >= 2,
      options.tangential, options.tangential, radial >= 3;
  if (model == LensModel::fisheye) mask.segment<3>(7) << (radial >= 3), (radial >= 3), 0;
  if (model == LensModel::rational) mask.segment<3>(lens_parameter_count).setOnes();
  return mask;
}

LensChoice choose_lens(const Board& board, const Lens& size, const std::vector<PlanarView>& views,
                       const CalibrationOptions& options, bool may_be_rational) {
  // More views or corners would only slow the start.
  constexpr std::size_t usual_views = 16;
  constexpr std::size_t enough_corners = 700;
  // A model must gain more than the 2% or so by which chance moves these errors.
  constexpr double clear_held_out_ratio = 0.95;
  constexpr double clear_fit_ratio = 0.97;
  const std::vector<PlanarView> some =
      spread_sample(views, std::max(usual_views, enough_corners / board.corner_count()));
  std::optional<LensModel> asked = options.model;
  if (!asked && (options.radial_terms < 3 || !options.tangential)) asked = LensModel::pinhole;
  const auto fit_fisheye = [&] {
    return fit_alone(board, starting_fisheye(board, size, some), some, options);
  };
  if (asked == LensModel::fisheye) return {fit_fisheye().cameras[0].lens};
  Bundle pinhole = fit_alone(board, starting_pinhole(size, some), some, options);
  if (asked == LensModel::pinhole) return {pinhole.cameras[0].lens};

  Trial best = score(std::move(pinhole));
  LensChoice choice{.errors_px = {best.held_out_px, missing_value, missing_value}};
  const auto compete = [&](Trial trial) {
    choice.errors_px[static_cast<int>(trial.bundle.cameras[0].lens.model)] = trial.held_out_px;
    const auto wins = [&] {
      return trial.held_out_px < clear_held_out_ratio * best.held_out_px &&
             trial.fit_px < clear_fit_ratio * best.fit_px;
    };
    if (!wins()) return;
    // Outliers make a rough fit stop early, and that must not decide.
    adjust_roughly(best.bundle, fine_tolerance);
    best = score(best.bundle);
    choice.errors_px[static_cast<int>(best.bundle.cameras[0].lens.model)] = best.held_out_px;
    if (wins()) best = std::move(trial);
  };
  Trial fisheye = score(fit_fisheye());
  if (fisheye.fit_px < clear_fit_ratio * best.fit_px) {
    best = std::ranges::min(best, score(refit_as_pinhole(fisheye.bundle, options)), {},
                            &Trial::fit_px);
    choice.errors_px[0] = best.held_out_px;
  }
  compete(std::move(fisheye));
  if (asked) return {fit_rational(best.bundle, best.fit_px, options).cameras[0].lens};
  if (may_be_rational) compete(score(fit_rational(best.bundle, best.fit_px, options)));
  choice.lens = best.bundle.cameras[0].lens;
  return choice;
}

ViewFit unfitted(const BoardView& view) {
  ViewFit fit{view.camera, view.frame};
  for (const Corner& corner : view.corners) fit.corners.push_back({corner});
  return fit;
}

}  // namespace rigscope::camera
