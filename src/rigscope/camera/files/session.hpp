#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/core/progress.hpp"

namespace rigscope {

/// What moves in front of the cameras after the board.
enum class MarkerScene {
  tip,    ///< One marker sweeping through the workspace.
  tool,   ///< example_tool() doing the same.
  pivot,  ///< That tool swinging about its tip.
};

struct SessionOptions {
  Workspace workspace;
  Board board{8, 7, 0.035};
  Vector3 bow{3e-4, -2e-4, 1e-4};  ///< No real board is flat.
  int views_per_pair = 15;         ///< 0 shows no board.
  MarkerScene scene = MarkerScene::tip;
  double duration_s = 6;
  double rate_hz = 20;
  /// Adds a lamp in the first camera, hides the markers from the second for a sixth of the time,
  /// and from all for a twentieth.
  bool hazards = false;
  RenderOptions render;
  Progress progress;
};

/// The files of a simulated session, and the truth behind them.
struct Session {
  std::vector<CameraSource> board_images;  ///< Frame 0 has the board face up at the origin.
  std::vector<CameraSource> marker_images;
  /// The tip's pose in each frame; nothing where no camera can see it.
  std::vector<std::optional<Pose>> truth;
};

/// Writes board/CAMERA/N.png, markers/CAMERA/N.png, true-rig.json, true-track.csv and, for a tool,
/// tool.json (without its tip in the pivot scene). Throws InputError if the folder holds images
/// that this session would not replace, since a pattern would mix them in.
Session write_session(const Rig& rig, const SessionOptions& options, const std::string& folder);

}  // namespace rigscope
