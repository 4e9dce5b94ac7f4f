#include "rigscope/demo/fuse/demo.hpp"

#include "rigscope/camera/calibration.hpp"
#include "rigscope/camera/files/session.hpp"
#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/fusion/files/fuse_files.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/simulate/tool.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

namespace rigscope {
namespace {

Rig calibrate(const Rig& true_rig, std::uint64_t seed) {
  const SessionOptions session;
  Random random(seed, 7);
  const Vector3 middle = (session.workspace.low + session.workspace.high) / 2;
  const std::vector<Pose> poses =
      board_poses(true_rig, session.board, middle, session.views_per_pair, random);
  constexpr double corner_noise_px = 0.05;
  return calibrate_cameras(
             simulate_corners(true_rig, session.board, poses, corner_noise_px, random),
             {.world_frame = "0"})
      .rig;
}

/// Returns the track's root mean square error.
double film_and_track(const ToolOptions& tool, const std::string& path, const Progress& progress) {
  const HandMotion motion(tool.motion, tool.seed);
  const Renderer renderer(make_rig(), {.seed = tool.seed});
  ImageTracker tracker(calibrate(renderer.rig(), tool.seed));
  const auto writer = open_track_writer(path);
  writer->begin({{""}, false, tool.optical_rate_hz});
  std::vector<double> errors;
  const auto frames = static_cast<std::size_t>(tool.duration * tool.optical_rate_hz);
  for (std::size_t frame = 0; frame < frames; ++frame) {
    progress("rendering and tracking", frame, frames);
    const double time = static_cast<double>(frame) / tool.optical_rate_hz;
    const Vector3 tip = motion(time).translation;
    const TrackedFrame tracked = tracker.track(renderer.markers({&tip, 1}, frame));
    writer->add(time, tracked);
    if (tracked.markers[0]) errors.push_back((tracked.markers[0]->position - tip).norm());
  }
  writer->commit();
  return root_mean_square(errors);
}

}  // namespace

ToolDemo run_tool_demo(const std::string& folder, std::uint64_t seed, const Progress& progress) {
  ToolOptions tool{.with_orientation = false, .seed = seed};
  tool.motion.holder.translation = {0, 0, 0.1};
  const ToolSimulation simulated = simulate_tool(tool);
  const FuseFiles files{.imu = {folder + "/imu.csv"},
                        .optical = folder + "/track.csv",
                        .reference = folder + "/truth.csv"};
  make_folder(folder);
  save_table(files.imu.front(), write_imu_csv, ImuSession{simulated.imu});
  save_table(files.reference, write_optical_csv, simulated.truth);

  ToolDemo demo;
  demo.track_rms = film_and_track(tool, files.optical, progress);
  for (const double rate : {20, 10, 5}) {
    FuseOptions options{.fix_rate_hz = rate};
    using enum FilterKind;
    for (const FilterKind kind : {error_state, continuous, switching, incremental}) {
      options.kind = kind;
      Fusion fusion = fuse_files(files, options, progress);
      options.mounting = fusion.fit;  // Found anew at each rate, and shared by the four filters.
      demo.runs.push_back({kind, rate, *fusion.score});
      if (kind == error_state && rate == 10) demo.example = std::move(fusion);
    }
  }
  std::ranges::stable_sort(demo.runs, {}, &ToolDemoRun::kind);
  const double epoch = demo.example.fit.mounting.clock.epoch;
  demo.true_time_offset = tool.clock.imu_time(epoch) - epoch;
  demo.true_lever_arm = tool.imu_from_body.translation;
  save_table(folder + "/trajectory.csv", write_trajectory_csv, demo.example.run.points);
  write_file(folder + "/fuse.json", json_text(fusion_to_json(demo.example)));
  return demo;
}

Json tool_demo_to_json(const ToolDemo& demo) {
  Json json = result_header("rigscope.demo-fuse", 1, demo.example.warnings);
  for (const ToolDemoRun& run : demo.runs) {
    Json entry{{"filter", filter_name(run.kind)}, {"frame_rate_hz", run.frame_rate_hz}};
    entry.update(score_to_json(run.score));
    json["runs"].push_back(std::move(entry));
  }
  json["track_rms"] = demo.track_rms;
  json["true_time_offset"] = demo.true_time_offset;
  json["true_lever_arm"] = matrix_to_json(demo.true_lever_arm);
  json["fuse"] = fusion_to_json(demo.example);
  return json;
}

}  // namespace rigscope
