#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "rigscope/image/board.hpp"
#include "rigscope/laser/scan.hpp"

namespace rigscope {

/// The board in one camera's image.
struct BoardImage {
  std::size_t camera = 0;  ///< Its place in the rig.
  std::vector<Corner> corners;
  std::string path;     ///< Of the image, if there is a file.
  std::string preview;  ///< A small JPEG for the report, if there was an image.
  std::string frame;    ///< The camera's name in ROS, if the image came from a message.
};

struct NamedScan {
  std::string laser;
  Scan scan;
};

/// The board held still once. Any of the cameras and lasers may be missing from it.
struct View {
  std::string name;  ///< For messages: a file, a line or a time.
  std::vector<BoardImage> images;
  std::vector<NamedScan> scans;
};

}  // namespace rigscope
