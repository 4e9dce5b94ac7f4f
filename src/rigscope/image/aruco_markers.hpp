#pragma once

#include <Eigen/Geometry>
#include <array>
#include <string_view>
#include <vector>

#include "rigscope/image/image.hpp"

namespace rigscope::image {

/// A square marker, which spans −0.5 to 0.5 with x to its right and y down it.
struct Marker {
  int id = 0;
  Eigen::Matrix3d image_from_marker;

  /// From its outline: the top left, top right, bottom right and bottom left corners.
  Marker(int number, const std::array<Eigen::Vector2d, 4>& outline);
  [[nodiscard]] Eigen::Vector2d pixel(const Eigen::Vector2d& point) const {
    return (image_from_marker * point.homogeneous()).hnormalized();
  }
};

/// Two markers that lie near each other in the image.
struct Neighbours {
  const Marker* first;
  const Marker* second;
  Eigen::Vector2d offset;  ///< of the second's centre, in sides of the first
};

struct MarkerSearch {
  std::string_view dictionary;
  int border_cells = 1;
  int mirrored = 0;    ///< So many of the dictionary's first markers are also sought mirrored.
  int erosion_px = 0;  ///< Taken off all that is dark, to part markers from what touches them.
};

/// These throw InputError for a dictionary that OpenCV does not have.
[[nodiscard]] std::vector<Marker> find_markers(const GreyImage& image, const MarkerSearch& search);
[[nodiscard]] int dictionary_size(std::string_view dictionary);
/// A marker's cells with their border: 0 is black.
[[nodiscard]] GreyImage marker_cells(std::string_view dictionary, int id, int border_cells = 1);

/// Each pair, both ways round, whose offset is under `most_offset` on both axes.
[[nodiscard]] std::vector<Neighbours> neighbours_of(const std::vector<Marker>& markers,
                                                    double most_offset);

}  // namespace rigscope::image
