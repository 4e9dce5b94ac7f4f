#pragma once

#include <vector>

#include "rigscope/camera/board_views.hpp"
#include "rigscope/camera/error_map.hpp"
#include "rigscope/camera/tool.hpp"

namespace rigscope {

/// Whether a camera sees the whole printed face of the board, and not too obliquely to find it.
[[nodiscard]] bool sees_board(const Camera& camera, const Board& board,
                              const Pose& world_from_board);

/// Poses in which a person would show the board: first face up at the origin, to be the world, then
/// `per_pair` for each two neighbouring cameras, at varied distances and tilts all over their
/// images. Throws UndeterminedError when two neighbours cannot see the board at once.
[[nodiscard]] std::vector<Pose> board_poses(const Rig& rig, const Board& board,
                                            const Vector3& workspace_centre, int per_pair,
                                            Random& random);

/// The corners that the cameras would see, with normal noise; no images are drawn. Frames are
/// labelled from 0.
[[nodiscard]] BoardViews simulate_corners(const Rig& rig, const Board& board,
                                          const std::vector<Pose>& world_from_board,
                                          double noise_px, Random& random,
                                          const Vector3& bow = Vector3::Zero());

/// A smooth sweep through the middle 70% of the workspace, turning by up to 30°, at a hand's pace.
[[nodiscard]] Pose sweep_pose(const Workspace& workspace, double time_s);
/// A tool swinging in a cone of 30° about its origin, which rests in the middle of the workspace.
[[nodiscard]] Pose pivot_pose(const Workspace& workspace, double time_s);

/// Four markers, no two distances alike, on a handle 0.1 m above a tip at the origin.
[[nodiscard]] Tool example_tool();

}  // namespace rigscope
