#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/camera/board_views.hpp"

namespace rigscope {

struct ImageSize {
  int width = 0;
  int height = 0;
};

/// From text such as "640x480". Throws InputError.
[[nodiscard]] ImageSize parse_image_size(const std::string& text);

/// Whether the cameras' files are tables of corners rather than images or videos.
[[nodiscard]] bool are_corner_tables(const std::vector<CameraSource>& sources);

/// Reads tables with the columns frame (or t), corner, u, v, and optionally width and height in
/// place of `size`. Without `corner`, a frame's rows are all corners in order. A table with a
/// column `camera`, such as Caliscope's, holds several cameras, which are named by their numbers.
[[nodiscard]] BoardViews read_corner_tables(const std::vector<CameraSource>& sources,
                                            const Board& board, std::optional<ImageSize> size);

/// The same, with the sizes of `known` cameras for tables that give none.
[[nodiscard]] BoardViews read_corner_tables(const std::vector<CameraSource>& sources,
                                            const Board& board, std::optional<ImageSize> size,
                                            const std::vector<Camera>& known);

/// One camera's views as such a table.
[[nodiscard]] std::string corner_table(const BoardViews& views, std::size_t camera);

/// Reads the "filename x y level" list that mrgingham writes and mrcal reads. Each of `cameras` is
/// "NAME=PATTERN", matched against the listed names. Without `size`, the images must exist.
[[nodiscard]] BoardViews read_corner_list(const std::string& path,
                                          const std::vector<std::string>& cameras,
                                          const Board& board, std::optional<ImageSize> size);

}  // namespace rigscope
