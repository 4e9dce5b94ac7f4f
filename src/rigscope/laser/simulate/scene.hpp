#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/laser/options.hpp"
#include "rigscope/laser/view.hpp"

namespace rigscope {

struct SimulatedLaser {
  std::string name;
  Pose camera_from_laser;
  double angle_min = -90 * degree;
  double angle_increment = 0.25 * degree;
  int beams = 721;
  double elevation = 0;
  /// A 3D lidar has several rings of such beams, centred on `elevation`.
  int rings = 1;
  double ring_spacing = 2 * degree;
  bool is_solid_state = false;  ///< Its beams fall anywhere in that field, anew in each view.
};

enum class SimulatedLidar { none, spinning, solid_state };

struct LaserSceneNoise {
  double corner_px = 0.5;
  double range_m = 0.02;
  double black_step_m = 0;    ///< Added to ranges on black squares.
  double black_dropouts = 0;  ///< The share of beams on black squares that do not come back.
  bool mixed_pixels = true;   ///< A beam that straddles an edge reports a range in between.
  double range_offset_m = 0;  ///< Added to all ranges.
};

/// Cameras and lasers in a room with a cabinet, a pillar and a person beside the board. Everything
/// is in the first camera's frame.
struct LaserScene {
  Rig rig;
  std::vector<SimulatedLaser> lasers;
  /// The board, its panel's size and the workspace, ready to calibrate with.
  LaserOptions options;
  LaserSceneNoise noise;
};

/// A level laser that looks where the camera does: x forward, y left, z up.
[[nodiscard]] Matrix3 level_laser_rotation();

/// Xie and others' scene: a 1280×960 camera, a 1.5 m board of 150 mm squares and two lasers, here
/// about a metre apart. The mountings vary with `random`; the right one may be upside down.
[[nodiscard]] LaserScene paper_laser_scene(Random& random);

/// The same room and camera with one 3D lidar in place of the lasers: 16 rings 2° apart all round,
/// or 40,000 scattered beams in 70° by 70°. For `none` it is the paper's scene.
[[nodiscard]] LaserScene lidar_scene(SimulatedLidar kind, Random& random);

/// What the sensors record with the board at this pose; nothing if no camera sees all its corners.
[[nodiscard]] std::optional<View> observe_board(const LaserScene& scene,
                                                const Pose& camera_from_board, Random& random);

/// Whether a camera sees the whole panel, and at least 10 beams of every laser hit it: of
/// three rings, for a 3D lidar.
[[nodiscard]] bool is_usable_pose(const LaserScene& scene, const Pose& camera_from_board);

/// A usable pose, uniform over the workspace and over the tilts allowed. With `upright`, the board
/// only turns left and right. Throws InputError if there seems to be none.
[[nodiscard]] Pose random_usable_pose(const LaserScene& scene, Random& random,
                                      bool upright = false);

}  // namespace rigscope
