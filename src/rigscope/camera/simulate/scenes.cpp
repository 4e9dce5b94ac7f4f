#include "rigscope/camera/simulate/scenes.hpp"

#include "rigscope/camera/solve/bundle.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

using namespace camera;

constexpr double most_obliquity = 60 * degree;  ///< The squares are then half as wide.
constexpr int most_tries = 5000;                ///< Random poses for each one that is kept.

/// A random pose near `centre` that roughly faces the two cameras.
Pose random_board_pose(const Camera& a, const Camera& b, const Vector3& centre, Random& random) {
  const Vector3 between = (a.position() + b.position()) / 2;
  const double distance = (between - centre).norm();
  const Vector3 position = centre + random.uniform(-0.2, 0.3) * (between - centre) +
                           random_vector(random, 0.25 * distance * a.lens.width / a.lens.fx);
  const Vector3 up = -a.camera_from_world.rotation.row(1).transpose();
  const Matrix3 facing = look_at(between, position, up).rotation.transpose();
  const Vector3 tilt(random.uniform(-40, 40), random.uniform(-40, 40), 0);
  return {facing * exp_rotation(tilt * degree) * exp_rotation({0, 0, random.uniform(-pi, pi)}),
          position};
}

}  // namespace

bool sees_board(const Camera& camera, const Board& board, const Pose& world_from_board) {
  const Vector3 eye = world_from_board.inverse() * camera.position();
  if (-eye.normalized().z() < std::cos(most_obliquity)) return false;
  for (int k = 0; k < 9; ++k) {
    const int row = k / 3;
    const Vector2 half = board.extent().array() / 2 + 1.25 * board.square_m;
    if (!camera.see(world_from_board * Vector3((k % 3 - 1) * half.x(), (row - 1) * half.y(), 0)))
      return false;
  }
  return true;
}

std::vector<Pose> board_poses(const Rig& rig, const Board& board, const Vector3& workspace_centre,
                              int per_pair, Random& random) {
  std::vector<Pose> poses{{Vector3(1, -1, -1).asDiagonal()}};
  const std::size_t count = rig.cameras.size();
  for (std::size_t first = 0; first < std::max<std::size_t>(count - 1, 1); ++first) {
    const Camera& a = rig.cameras[first];
    const Camera& b = rig.cameras[(first + 1) % count];
    for (int found = 0, tries = 0; found < per_pair; ++tries) {
      if (tries > most_tries * (found + 1)) {
        throw UndeterminedError(
            "cameras '{}' and '{}' cannot both see the whole board: use a smaller board, wider "
            "lenses or more cameras",
            a.name, b.name);
      }
      const Pose pose = random_board_pose(a, b, workspace_centre, random);
      if (!sees_board(a, board, pose) || !sees_board(b, board, pose)) continue;
      poses.push_back(pose);
      ++found;
    }
  }
  return poses;
}

BoardViews simulate_corners(const Rig& rig, const Board& board,
                            const std::vector<Pose>& world_from_board, double noise_px,
                            Random& random, const Vector3& bow) {
  BoardViews views{.board = board};
  for (const Camera& camera : rig.cameras) {
    views.cameras.push_back({camera.name, {camera.lens.width, camera.lens.height}});
  }
  for (const Pose& pose : world_from_board) {
    for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
      if (!sees_board(rig.cameras[c], board, pose)) continue;
      BoardView& view = views.views.emplace_back(BoardView{c, views.frames.size()});
      for (int id = 0; id < board.corner_count(); ++id) {
        const Vector3 point = board.corner(id) + Vector3::UnitZ() * bow_shape(board, id).dot(bow);
        const Vector2 pixel =
            project(rig.cameras[c].lens, rig.cameras[c].camera_from_world * (pose * point));
        view.corners.push_back({id, pixel + random_vector(random, noise_px).head<2>()});
      }
    }
    views.frames.push_back(std::to_string(views.frames.size()));
  }
  return views;
}

Pose sweep_pose(const Workspace& workspace, double time_s) {
  const auto wave = [&](double hertz, double phase) {
    return std::sin(2 * pi * hertz * time_s + phase);
  };
  const Vector3 share(wave(0.2, 0), wave(0.3, 0.7), wave(0.13, 0));
  const Vector3 turn(wave(0.17, 0), wave(0.23, 1), 1.5 * wave(0.11, 2));
  return {exp_rotation(turn * 17 * degree),
          (workspace.low + workspace.high) / 2 +
              0.35 * share.cwiseProduct(workspace.high - workspace.low)};
}

Pose pivot_pose(const Workspace& workspace, double time_s) {
  const double lean = (22 + 8 * std::sin(1.3 * time_s)) * degree;
  Vector3 dimple = (workspace.low + workspace.high) / 2;
  dimple.z() = workspace.low.z();
  return {exp_rotation({lean * std::cos(2 * time_s), lean * std::sin(2 * time_s), 0}), dimple};
}

Tool example_tool() {
  return {{"A", "B", "C", "D"},
          {{0.045, 0, 0.1}, {0.005, 0.03, 0.11}, {-0.04, -0.03, 0.095}, {-0.01, -0.08, 0.125}}};
}

}  // namespace rigscope
