#include "rigscope/camera/files/session.hpp"

#include <fmt/core.h>

#include <atomic>
#include <filesystem>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope {
namespace {

constexpr double most_frames = 1e6;  ///< More is a mistyped duration, and would fill a disk.

/// Writes render(camera, frame) for every camera and frame.
template <class Render>
std::vector<CameraSource> write_images(const Rig& rig, const std::string& folder,
                                       std::size_t frames, const Progress& progress,
                                       Render render) {
  std::vector<CameraSource> sources;
  for (const Camera& camera : rig.cameras) {
    const std::string own = folder + "/" + file_stem_for(camera.name);
    const auto path = [&](std::size_t frame) { return fmt::format("{}/{:04}.png", own, frame); };
    std::error_code error;
    if (std::filesystem::exists(path(frames), error)) {
      throw InputError(own + ": it holds images from a longer simulation; choose an empty folder");
    }
    if (frames == 0) continue;
    make_folder(own);
    CameraSource& source = sources.emplace_back(CameraSource{camera.name});
    for (std::size_t frame = 0; frame < frames; ++frame) source.files.push_back(path(frame));
  }
  const std::size_t total = sources.size() * frames;
  std::atomic<std::size_t> done = 0;
  parallel_for(total, [&](std::size_t i) {
    const std::size_t camera = i % sources.size();
    const std::size_t frame = i / sources.size();
    write_file(sources[camera].files[frame], encode_png(render(camera, frame)));
    progress("rendering", ++done, total);
  });
  return sources;
}

std::string truth_table(const Session& session, double rate_hz) {
  std::string text = "t,x,y,z,qw,qx,qy,qz\n";
  for (std::size_t i = 0; i < session.truth.size(); ++i) {
    const std::optional<Pose>& pose = session.truth[i];
    text += fmt::format("{:.12g}", i / rate_hz);
    const Quaternion q(pose.value_or(Pose{}).rotation);
    text += pose ? fmt::format(",{:.9f},{:.9f},{:.9f},{:.9f},{:.9f},{:.9f},{:.9f}\n",
                               pose->translation.x(), pose->translation.y(), pose->translation.z(),
                               q.w(), q.x(), q.y(), q.z())
                 : ",,,,,,,\n";
  }
  return text;
}

void write_marker_scene(const Rig& rig, const SessionOptions& options, const std::string& folder,
                        Session& session) {
  const auto frames = static_cast<std::size_t>(std::llround(options.duration_s * options.rate_hz));
  const auto is_hazard = [&](std::size_t frame, double from, double to) {
    return options.hazards && frame >= from * frames && frame < to * frames;
  };
  for (std::size_t i = 0; i < frames; ++i) {
    const auto motion = options.scene == MarkerScene::pivot ? pivot_pose : sweep_pose;
    session.truth.emplace_back(motion(options.workspace, i / options.rate_hz));
    if (is_hazard(i, 0.7, 0.75)) session.truth.back().reset();
  }
  const Lens& first = rig.cameras.front().lens;
  std::vector<Lamp> lamps;
  if (options.hazards)
    lamps.push_back({0, {0.62 * first.width, 0.35 * first.height}, first.width / 90.0});
  const Renderer renderer(rig, options.render, lamps);
  Tool tool = options.scene == MarkerScene::tip ? Tool{{"tip"}, {Vector3::Zero()}} : example_tool();
  const auto render = [&](std::size_t camera, std::size_t frame) {
    std::vector<Vector3> points;
    if (session.truth[frame] && !(camera == 1 && is_hazard(frame, 0.3, 0.3 + 1.0 / 6))) {
      for (const Vector3& marker : tool.markers) points.push_back(*session.truth[frame] * marker);
    }
    return renderer.markers(camera, points, frame);
  };
  session.marker_images = write_images(rig, folder + "/markers", frames, options.progress, render);
  write_file(folder + "/true-track.csv", truth_table(session, options.rate_hz));
  if (options.scene == MarkerScene::pivot) {  // As a user would measure it: from a marker.
    const Vector3 origin = tool.markers.front();
    for (Vector3& marker : tool.markers) marker -= origin;
  }
  if (options.scene != MarkerScene::tip)
    write_file(folder + "/tool.json", json_text(tool_to_json(tool)));
}

}  // namespace

Session write_session(const Rig& rig, const SessionOptions& options, const std::string& folder) {
  check_options(options);
  check_board(options.board);
  if (!(options.duration_s * options.rate_hz <= most_frames)) {
    throw InputError("a simulation may have at most a million frames");
  }
  Session session;
  std::vector<Pose> poses;
  if (options.views_per_pair > 0) {
    Random random(options.render.seed, std::uint64_t{1} << 62U);
    const Vector3 centre = (options.workspace.low + options.workspace.high) / 2;
    poses = board_poses(rig, options.board, centre, options.views_per_pair, random);
  }
  make_folder(folder);
  const Renderer renderer(rig, options.render);
  const auto render = [&](std::size_t camera, std::size_t frame) {
    return renderer.board(camera, options.board, poses[frame], frame, options.bow);
  };
  session.board_images =
      write_images(rig, folder + "/board", poses.size(), options.progress, render);
  write_marker_scene(rig, options, folder, session);
  write_file(folder + "/true-rig.json", json_text(rig_to_json({rig.cameras})));
  return session;
}

}  // namespace rigscope
