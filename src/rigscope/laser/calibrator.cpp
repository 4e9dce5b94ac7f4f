#include "rigscope/laser/calibrator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/laser/advice/advise.hpp"
#include "rigscope/laser/frames.hpp"
#include "rigscope/laser/option_declarations.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/segments/flats.hpp"
#include "rigscope/laser/solve/laser_state.hpp"
#include "rigscope/laser/solve/search.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// With fewer planes than this, too little is left over to measure how well the views agree.
constexpr int planes_to_finish = 5;
/// As a share of the boards' distance. A sound rig's views agree several times better.
constexpr double suspect_view_error = 0.005;

LaserOptions checked(LaserOptions options) {
  check_board(options.board);
  check_options(options);
  return options;
}

auto corners_in(const View& view) {
  return values_of(view.images, [](auto& i) {
    return std::pair(i.camera, values_of(i.corners, &Corner::pixel));
  });
}

auto returns_in(const View& view) {
  return values_of(view.scans, [](auto& s) { return std::pair(s.laser, s.scan.points()); });
}

/// The covariance of J_a δa + J_b δb, for the poses whose steps start at rows `a` and `b` of `all`.
Matrix6 propagate_pair(const Matrix6& by_a, const Matrix6& by_b, const Matrix& all, std::size_t a,
                       std::size_t b) {
  Matrix jacobian = Matrix::Zero(6, all.cols());
  jacobian.middleCols<6>(a) = by_a;
  jacobian.middleCols<6>(b) = by_b;
  return propagate(jacobian, all);
}

/// The reference camera's pose in another camera's frame.
PoseEstimate camera_from_reference(const Rig& rig, std::size_t camera, std::size_t reference) {
  const Pose& a = rig.cameras[camera].camera_from_world;
  const Pose& b = rig.cameras[reference].camera_from_world;
  if (camera == reference) return {};
  if (rig.covariance.size() == 0) return {a * b.inverse()};
  const Matrix6 by_b = multiply(product_jacobian_right(a), inverse_jacobian(b));
  return {a * b.inverse(),
          propagate_pair(product_jacobian_left(a, b.inverse()), by_b, rig.covariance,
                         camera * camera_parameter_count + lens_parameter_count,
                         reference * camera_parameter_count + lens_parameter_count)};
}

std::vector<SensorTransform> all_transforms(const Rig& rig, const LaserCalibration& result,
                                            const Matrix& covariance) {
  std::vector<SensorTransform> transforms;
  for (std::size_t b = 0; b < result.lasers.size(); ++b) {
    const LaserResult& laser = result.lasers[b];
    if (!laser.is_determined()) continue;
    const auto& [pose, own] = *laser.best_fit;
    for (std::size_t camera = 0; camera < rig.cameras.size(); ++camera) {
      const PoseEstimate hop = camera_from_reference(rig, camera, result.camera);
      const Matrix6 sum = propagate(product_jacobian_left(hop.pose, pose), hop.covariance) +
                          propagate(product_jacobian_right(hop.pose), own);
      transforms.push_back({rig.cameras[camera].name, laser.name, true, {hop.pose * pose, sum}});
    }
    for (std::size_t a = 0; a < b; ++a) {
      if (!result.lasers[a].is_determined()) continue;
      const Pose& other = result.lasers[a].best_fit->pose;
      const Matrix6 by_other =
          multiply(product_jacobian_left(other.inverse(), pose), inverse_jacobian(other));
      const Matrix6 sum = propagate_pair(by_other, product_jacobian_right(other.inverse()),
                                         covariance, 6 * a, 6 * b);
      transforms.push_back(
          {result.lasers[a].name, laser.name, false, {other.inverse() * pose, sum}});
    }
  }
  return transforms;
}

void add_warnings(const LaserResult& laser, const std::vector<View>& views,
                  const LaserOptions& options, double board_distance,
                  std::vector<std::string>& warnings) {
  const auto warn = [&](const std::string& text) { warnings.push_back(laser.name + ": " + text); };
  const auto names = [&](const std::vector<std::size_t>& indices) {
    return list_some(values_of(indices, [&](std::size_t index) { return views[index].name; }));
  };
  if (laser.views.size() >= planes_to_finish &&
      laser.noise.view_sd > suspect_view_error * board_distance) {
    warn(
        fmt::format("The views disagree by {:.0f} mm. Check the square's size, the camera's "
                    "calibration, and that the board is flat and held still.",
                    1e3 * laser.noise.view_sd));
  }
  if (!laser.is_determined()) {
    warn(laser.finding);
    return;
  }
  if (!laser.rejected_views.empty()) {
    warn("Left out for disagreeing with the other views, as when the board moves: " +
         names(laser.rejected_views) + ".");
  }
  if (!laser.missed_views.empty()) {
    warn("The scan does not show the board where the camera saw it in " +
         names(laser.missed_views) + ".");
  }
  if (laser.is_3d && options.panel_size &&
      std::ranges::none_of(laser.views, &LaserViewFit::edges)) {
    warn(
        "The panel's edges are not used: they are out of sight, or contradict its planes. Check "
        "--board-size, and that the pattern is in the panel's middle.");
  }
  if (laser.noise.corrects_offset && !options.range_offset) {
    warn(fmt::format(
        "Its ranges seem {:.0f} mm too {} (± {:.0f} mm), and the pose is for corrected ones. Pass "
        "--range-offset 0 for the pose that suits them as they are.",
        1e3 * std::abs(laser.noise.range_offset), laser.noise.range_offset > 0 ? "long" : "short",
        1e3 * z95 * laser.noise.range_offset_sd));
  }
  if (laser.views.size() == fewest_views && !laser.is_3d)
    warn("Three views leave nothing over to check the pose with.");
  if (!laser.accuracy_floor.meets(options.accuracy)) {
    warn(fmt::format(
        "More views will not reach the accuracy asked for. The camera calibration, and ranges "
        "that vary by {:.1f} mm with the surface, limit it to {:.2f}° and {:.1f} mm.",
        1e3 * laser.noise.pattern_sd, laser.accuracy_floor.rotation / degree,
        1e3 * laser.accuracy_floor.translation));
  }
}

}  // namespace

LaserCalibrator::LaserCalibrator(Rig rig, LaserOptions options)
    : rig_(std::move(rig)),
      options_(checked(std::move(options))),
      camera_(options_.camera.empty() && !rig_.cameras.empty() ? 0
                                                               : rig_.index_of(options_.camera)),
      panel_(make_panel(options_.board, options_.panel_size)),
      locator_(rig_, camera_, options_.board) {}

void LaserCalibrator::check_view(const View& view) const {
  if (views_.size() >= max_laser_views) {
    throw InputError("there are more than {} views, which is the limit", max_laser_views);
  }
  if (view.images.empty()) throw InputError("the view has no board corners");
  if (view.scans.empty()) throw InputError("the view has no scan");
  for (const BoardImage& image : view.images) {
    if (image.camera >= rig_.cameras.size()) throw InputError("the rig has no such camera");
    for (const Corner& corner : image.corners) {
      if (corner.id >= 0 && corner.id < panel_.corners && corner.pixel.allFinite()) continue;
      throw InputError("corner {} is not on the board, or not finite", corner.id);
    }
  }
  std::set<std::string> names;
  for (const NamedScan& scan : view.scans) {
    if (scan.laser.empty()) throw InputError("a laser needs a name");
    if (!names.insert(scan.laser).second) throw InputError("two scans are named " + scan.laser);
    for (const View& old : views_) {
      const auto earlier = std::ranges::find(old.scans, scan.laser, &NamedScan::laser);
      if (earlier == old.scans.end() || !earlier->scan.cloud == !scan.scan.cloud) continue;
      throw InputError("{} has a 3D cloud in one view and a single layer in another", scan.laser);
    }
  }
  names.insert(lasers_.begin(), lasers_.end());
  if (names.size() > max_lasers) {
    throw InputError("there are more than {} lasers, which is the limit", max_lasers);
  }
}

bool LaserCalibrator::add_view(View view) {
  check_view(view);
  const auto is_copy = [&](const View& old) {
    return corners_in(old) == corners_in(view) && returns_in(old) == returns_in(view);
  };
  if (std::ranges::any_of(views_, is_copy)) return false;
  boards_.push_back(locator_.locate(view.images));
  segments_.emplace_back();
  for (const auto& [laser, scan] : view.scans) {
    const double distance = boards_.back().camera_from_board.translation.norm();
    segments_.back().push_back(scan.cloud ? find_flats(*scan.cloud, panel_, distance)
                                          : find_segments(scan, panel_));
    if (std::ranges::find(lasers_, laser) == lasers_.end()) lasers_.push_back(laser);
  }
  if (view.name.empty()) view.name = fmt::format("view {}", views_.size() + 1);
  views_.push_back(std::move(view));
  return true;
}

void LaserCalibrator::add_links(const std::vector<FrameLink>& links) {
  links_.insert(links_.end(), links.begin(), links.end());
}

LaserCalibration LaserCalibrator::solve() const {
  std::vector<BoardMeasurement> boards = weigh_boards(boards_);
  const std::vector<LensMisfit> misfits = allow_for_lens_misfit(cameras(), boards_, boards);
  std::vector<LaserState> lasers(lasers_.size());
  parallel_for(lasers.size(), [&](std::size_t l) {
    std::vector<LaserView> seen;
    for (std::size_t v = 0; v < views_.size(); ++v) {
      const std::vector<NamedScan>& scans = views_[v].scans;
      const auto scan = std::ranges::find(scans, lasers_[l], &NamedScan::laser);
      if (scan == scans.end()) continue;
      seen.push_back({v, boards[v].camera_from_board, &scan->scan,
                      segments_[v][static_cast<std::size_t>(scan - scans.begin())]});
    }
    Random random(options_.seed, 1 + l);
    LaserEvidence evidence = weigh_evidence(panel_, std::move(seen));
    evidence.range_offset = options_.range_offset;
    lasers[l] = find_laser(std::move(evidence), random);
  });
  const LaserSolution solution = solve_lasers(boards, lasers, options_.solver);

  LaserCalibration result{.camera = camera_,
                          .camera_from_board = solution.camera_from_board,
                          .corner_sd_px = corner_noise(boards_),
                          .done = !lasers.empty(),
                          .warnings = rig_.warnings};
  for (const LensMisfit& misfit : misfits) {
    result.warnings.push_back(fmt::format(
        "The corners do not fit the lens of {}: they are {:.2f} px off, and would be {:.2f} px "
        "with "
        "another lens. The bounds allow for that. Pass --rectified for rectified images; otherwise "
        "calibrate the camera again, and check that the board is flat.",
        rig_.cameras[misfit.camera].name, misfit.rms_px, misfit.best_rms_px));
  }
  for (std::size_t l = 0; l < lasers.size(); ++l) {
    LaserResult& laser = result.lasers.emplace_back(lasers[l].result);
    laser.name = lasers_[l];
    laser.is_3d = lasers[l].evidence.is_3d();
    add_warnings(laser, views_, options_, lasers[l].evidence.board_distance, result.warnings);
    result.done = result.done && laser.is_determined() && laser.accuracy.meets(options_.accuracy) &&
                  distinct_planes(lasers[l].hypotheses.front()) >= planes_to_finish;
  }
  result.transforms = all_transforms(rig_, result, solution.covariance);
  link_frames(*this, result);
  if (options_.planner != BoardPlanner::none && !views_.empty()) advise(*this, lasers, result);
  return result;
}

}  // namespace rigscope
