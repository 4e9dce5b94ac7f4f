#include "rigscope/demo/patches/demo.hpp"

#include <filesystem>

#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/files/track_patches.hpp"

namespace rigscope::patch {

SurfaceScene demo_scene(std::uint64_t seed) {
  SurfaceScene scene;
  scene.frames = 40;
  scene.translation = {0.15, -0.06, -0.25};
  scene.rotation = degree * Vector3(0, 12, 10);
  scene.last_gain = 1.15;
  scene.holes = 0.01;
  scene.occluder = 20;
  scene.seed = seed;
  return scene;
}

PatchesDemo run_patches_demo(const std::string& folder, std::uint64_t seed,
                             const Progress& progress) {
  PatchesDemo demo{demo_scene(seed), {}, {}};
  const MovingSurface surface(demo.scene);
  const SceneFiles files(folder, demo.scene.frames);
  const std::vector<Vector2> points = write_scene(surface, files, progress);
  PatchJob job;
  job.video = list_video(files.intensity_folder, files.range_folder);
  job.range_scale = demo.scene.range_scale;
  job.rate_hz = 30;
  job.camera = read_camera(files.rig, "");
  job.points_path = files.points;
  job.options.match.compare_estimators = true;
  job.csv_path = (std::filesystem::path(folder) / "tracks.csv").string();
  job.c3d_path = (std::filesystem::path(folder) / "tracks.c3d").string();
  job.sketch = true;
  job.on_frame = [&](const TrackedFrame& frame) {
    demo.score.add(surface, points, static_cast<int>(frame.index), frame.observations);
  };
  demo.result = track_patches(job, progress);
  return demo;
}

Json demo_to_json(const PatchesDemo& demo) {
  Json json = result_to_json(demo.result);
  const Score& score = demo.score;
  json["truth"] = {{"intensity_noise", demo.scene.intensity_noise},
                   {"range_noise", demo.scene.range_noise * demo.scene.range_scale},
                   {"median_error", median(score.errors)},
                   {"median_range_offset_error", median(score.offset_errors)},
                   {"median_position_error", median(score.errors_3d)},
                   {"coverage", coverage(score.standard_errors)},
                   {"visible", score.visible},
                   {"visible_and_ok", score.visible_and_ok},
                   {"wrong_but_ok", score.wrong_but_ok}};
  return json;
}

}  // namespace rigscope::patch
