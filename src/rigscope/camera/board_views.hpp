#pragma once

#include <string>
#include <vector>

#include "rigscope/camera/rig.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/image/board_detection.hpp"
#include "rigscope/image/frame_sets.hpp"

namespace rigscope {

/// The corners that one camera saw in one frame.
struct BoardView {
  std::size_t camera = 0;
  std::size_t frame = 0;
  std::vector<Corner> corners;
  std::string picture;  ///< A small JPEG of the image, if there was one.
};

/// What a calibration starts from. Views with the same frame were taken at the same instant.
struct BoardViews {
  Board board;
  std::vector<Camera> cameras;      ///< Only their names, sizes and `as_stored` count.
  std::vector<std::string> frames;  ///< Labels, such as the number in the files' names.
  std::vector<BoardView> views;
  std::vector<std::string> warnings;
  int stride = 1;  ///< A video was thinned to one frame in so many.
};

struct BoardSearchOptions {
  CornerOptions corners;
  /// Longer videos are thinned evenly to about this many frames; 0 keeps all. Files are all used.
  int max_video_frames = 150;
  std::string needed_frame;  ///< The label of a frame that thinning must keep.
  Progress progress;
  /// For each camera's video: its frame n is taken for frame n + offset.
  std::vector<int> frame_offsets;
};

/// Finds the board in every camera's images. Frames that are missing, unreadable or of another size
/// than the camera's other frames are left out and named in the warnings. Throws UndeterminedError,
/// with the likely cause, when a camera never sees the board.
[[nodiscard]] BoardViews find_board_views(const std::vector<CameraSource>& sources,
                                          const Board& board,
                                          const BoardSearchOptions& options = {});

}  // namespace rigscope
