#pragma once

#include <string>
#include <vector>

#include "rigscope/core/progress.hpp"
#include "rigscope/files/json.hpp"
#include "rigscope/patch/simulate/moving_surface.hpp"

namespace rigscope::patch {

/// The files of a simulated recording in a folder.
struct SceneFiles {
  SceneFiles(const std::string& folder, int frames);

  std::string intensity_folder;
  std::string range_folder;
  std::vector<std::string> intensity;
  std::vector<std::string> range;
  std::string rig;
  std::string points;
  std::string truth;  ///< frame,point,x,y,x_m,y_m,z_m,visible
};

/// Writes 16-bit PNGs, the camera, a grid of points and their true tracks. Returns the points.
/// Throws InputError if the folder holds other frames, which would be tracked along with these.
std::vector<Vector2> write_scene(const MovingSurface& surface, const SceneFiles& files,
                                 const Progress& progress = {});

[[nodiscard]] Json scene_to_json(const SurfaceScene& scene, const SceneFiles& files);

}  // namespace rigscope::patch
