#include "rigscope/camera_imu/start/board_track.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera_imu {
namespace {

constexpr std::size_t fewest_corners = 8;  ///< Fewer fit a wrong pose too well to be found out.
constexpr std::size_t fewest_views = 50;   ///< Some seconds of video.
constexpr double outlier_medians = 4;  ///< Of the corner distances: 4.7 deviations of normal noise.
constexpr double bad_view_ratio = 5;   ///< Times the camera's usual RMS: misread, or badly blurred.
constexpr double least_noise_px = 0.01;  ///< No detector is better.
constexpr double worst_noise_px = 2;     ///< No detector is worse: the lens or the board is wrong.
constexpr double same_instant_s = 1e-3;

/// Removes outlying corners.
std::optional<BoardPose> robust_pose(const Lens& lens, const Board& board,
                                     std::vector<Corner>& corners) {
  constexpr int most_rounds = 3;
  for (int round = 0; corners.size() >= fewest_corners; ++round) {
    std::optional<BoardPose> pose = estimate_board_pose(lens, board, corners);
    if (!pose || round == most_rounds) return pose;
    const auto distance = [&](const Corner& corner) {
      return (project(lens, pose->camera_from_board * board.corner(corner.id)) - corner.pixel)
          .norm();
    };
    std::vector<double> distances(corners.size());
    std::ranges::transform(corners, distances.begin(), distance);
    const double limit = outlier_medians * std::max(median(distances), least_noise_px);
    if (std::erase_if(corners, [&](const Corner& c) { return distance(c) > limit; }) == 0) {
      return pose;
    }
  }
  return std::nullopt;
}

void pose_views(const CameraImuData& data, BoardTrack& track, std::vector<std::string>& warnings) {
  std::vector<PosedView> views(data.views.size());
  std::vector<double> noise(views.size(), missing_value);
  parallel_for(views.size(), [&](std::size_t i) {
    PosedView& view = views[i] = {data.views[i]};
    const auto pose = robust_pose(data.rig.cameras[view.camera].lens, data.board, view.corners);
    if (!pose) return;
    view.camera_from_board = pose->camera_from_board;
    const auto count = static_cast<double>(view.corners.size());
    noise[i] = pose->rms_px * std::sqrt(count / (2 * count - 6));
  });
  std::size_t most = 0;
  for (std::size_t c = 0; c < data.rig.cameras.size(); ++c) {
    const std::string& name = data.rig.cameras[c].name;
    std::vector<double> own;
    for (std::size_t i = 0; i < views.size(); ++i) {
      if (views[i].camera == c) own.push_back(noise[i]);
    }
    const double usual = std::max(least_noise_px, median(own));
    track.corner_sd_px.push_back(usual);
    if (usual > worst_noise_px) {
      throw UndeterminedError(
          "camera '{}': its corners lie {:.1f} px from any pose of the board. Check the board's "
          "flags, and that the rig's lens is this camera's at this image size",
          name, usual);
    }
    std::size_t kept = 0;
    for (std::size_t i = 0; i < views.size(); ++i) {
      if (views[i].camera != c || !(noise[i] < bad_view_ratio * usual)) continue;
      track.views.push_back(views[i]);
      ++kept;
    }
    if (!own.empty() && kept < fewest_views) {
      throw UndeterminedError(
          "camera '{}' has {} usable views of the board, and needs {}. Record a minute of video in "
          "which the board stays in view",
          name, kept, fewest_views);
    }
    if (10 * kept < 9 * own.size()) {
      warnings.push_back(fmt::format(
          "camera '{}': {} of {} views were left out, with too few corners or corners that fit no "
          "pose",
          name, own.size() - kept, own.size()));
    }
    if (kept > most) std::tie(most, track.lead) = std::pair(kept, c);
  }
  std::ranges::stable_sort(track.views, {}, &PosedView::time);
}

/// Lenses that were calibrated one by one come with no poses, so these are taken from views of
/// about the same time where there are some.
void place_cameras(BoardTrack& track) {
  constexpr double near_s = 0.05;
  std::vector<std::array<std::vector<double>, 6>> steps(track.camera_from_lead.size());
  const PosedView* lead = nullptr;
  for (const PosedView& view : track.views) {
    if (view.camera == track.lead) lead = &view;
    if (lead == nullptr || lead == &view || view.time - lead->time > near_s) continue;
    const Vector6 step = track.camera_from_lead[view.camera].step_to(
        view.camera_from_board * lead->camera_from_board.inverse());
    for (int i = 0; i < 6; ++i) steps[view.camera][i].push_back(step[i]);
  }
  for (std::size_t c = 0; c < steps.size(); ++c) {
    if (steps[c][0].empty()) continue;
    Vector6 usual;
    for (int i = 0; i < 6; ++i) usual[i] = median(steps[c][i]);
    track.camera_from_lead[c] = track.camera_from_lead[c].perturbed(usual);
  }
}

}  // namespace

void turn_towards(PosedView& view, const Board& board, const Matrix3& expected) {
  const auto turned = [&](int quarters) -> Matrix3 {
    return view.camera_from_board.rotation * exp_rotation({0, 0, -quarters * pi / 2});
  };
  const int best = std::ranges::max(grid_symmetries(board), {}, [&](int quarters) {
    return turned(quarters).cwiseProduct(expected).sum();
  });
  if (best == 0) return;
  view.camera_from_board.rotation = turned(best);
  for (Corner& corner : view.corners) corner.id = turned_corner(board, corner.id, best);
}

OpticalTrack BoardTrack::fixes() const {
  OpticalTrack track{"the board's poses", {}, "m"};
  // Two cameras' poses differ a little, which would look like motion. So the others only fill gaps.
  constexpr double gap_s = 0.2;
  double lead_time = -infinity;
  for (const PosedView& view : views) {
    if (view.camera == lead) lead_time = view.time;
    if (view.camera != lead && view.time < lead_time + gap_s) continue;
    if (!track.fixes.empty() && view.time < track.fixes.back().time + same_instant_s) continue;
    const Pose pose = board_from_lead(view);
    track.fixes.push_back({view.time, pose.translation, Quaternion(pose.rotation)});
  }
  return track;
}

BoardTrack track_board(const CameraImuData& data, std::vector<std::string>& warnings) {
  BoardTrack track;
  pose_views(data, track, warnings);
  const Pose world_from_lead = data.rig.cameras[track.lead].camera_from_world.inverse();
  for (const Camera& camera : data.rig.cameras) {
    track.camera_from_lead.push_back(camera.camera_from_world * world_from_lead);
  }
  for (std::size_t i = 1; i < track.views.size(); ++i) {
    PosedView& view = track.views[i];
    const Pose before = track.board_from_lead(track.views[i - 1]);
    turn_towards(view, data.board,
                 track.camera_from_lead[view.camera].rotation * before.rotation.transpose());
  }
  place_cameras(track);
  return track;
}

}  // namespace rigscope::camera_imu
