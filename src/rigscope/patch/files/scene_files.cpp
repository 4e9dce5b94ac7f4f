#include "rigscope/patch/files/scene_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/image/frames.hpp"

namespace rigscope::patch {
namespace {

namespace fs = std::filesystem;

void make_frame_folder(const std::string& folder, const std::vector<std::string>& frames) {
  make_folder(folder);
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string path = entry.path().string();
    if (is_image_file(path) && !std::ranges::binary_search(frames, path)) {
      throw InputError(path +
                       ": this image would be taken for a frame of the new recording; remove it or "
                       "choose another folder");
    }
  }
}

}  // namespace

SceneFiles::SceneFiles(const std::string& folder, int frames)
    : intensity_folder((fs::path(folder) / "intensity").string()),
      range_folder((fs::path(folder) / "range").string()),
      rig((fs::path(folder) / "rig.json").string()),
      points((fs::path(folder) / "points.csv").string()),
      truth((fs::path(folder) / "truth.csv").string()) {
  for (int frame = 0; frame < frames; ++frame) {
    intensity.push_back(fmt::format("{}/{:06}.png", intensity_folder, frame));
    range.push_back(fmt::format("{}/{:06}.png", range_folder, frame));
  }
}

std::vector<Vector2> write_scene(const MovingSurface& surface, const SceneFiles& files,
                                 const Progress& progress) {
  const SurfaceScene& scene = surface.scene();
  make_frame_folder(files.intensity_folder, files.intensity);
  make_frame_folder(files.range_folder, files.range);
  const int shorter = std::min(scene.width, scene.height);
  std::vector<Vector2> points = surface.grid(std::max(16, shorter / 12), std::min(24, shorter / 3));
  OutputFile truth(files.truth);
  truth.stream() << "frame,point,x,y,x_m,y_m,z_m,visible\n";
  for (int frame = 0; frame < scene.frames; ++frame) {
    const SurfaceFrame images = surface.render(frame);
    write_file(files.intensity[frame], encode_png16(images.intensity));
    write_file(files.range[frame], encode_png16(images.range));
    for (std::size_t i = 0; i < points.size(); ++i) {
      const TruePoint p = surface.follow(points[i], frame);
      truth.stream() << fmt::format("{},{},{:.5f},{:.5f},{:.7f},{:.7f},{:.7f},{:d}\n", frame, i,
                                    p.pixel.x(), p.pixel.y(), p.position.x(), p.position.y(),
                                    p.position.z(), p.visible);
    }
    progress("drawing", frame + 1, scene.frames);
  }
  truth.commit();
  std::string table = "x,y\n";
  for (const Vector2& point : points) table += fmt::format("{},{}\n", point.x(), point.y());
  write_file(files.points, table);
  write_file(files.rig, json_text(rig_to_json({{surface.camera()}, {}})));
  return points;
}

Json scene_to_json(const SurfaceScene& scene, const SceneFiles& files) {
  Json json = result_header("rigscope.simulate-range", 1, {});
  json["frames"] = scene.frames;
  json["width"] = scene.width;
  json["height"] = scene.height;
  json["range_scale"] = scene.range_scale;
  json["along_ray"] = scene.along_ray;
  json["intensity_noise"] = scene.intensity_noise;
  json["range_noise"] = scene.range_noise * scene.range_scale;
  json["files"] = {{"intensity", files.intensity_folder},
                   {"range", files.range_folder},
                   {"rig", files.rig},
                   {"points", files.points},
                   {"truth", files.truth}};
  return json;
}

}  // namespace rigscope::patch
