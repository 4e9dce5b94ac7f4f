#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "rigscope/image/image.hpp"
#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// Enough of a run to draw it, in bounded memory: some of the points, at evenly spaced frames that
/// thin out as the run grows, and a few pictures. The first and the last frame are always kept.
class Sketch {
 public:
  static constexpr std::size_t most_points = 300;

  struct Mark {
    Status status;
    float x, y, var_x, cov_xy, var_y, range_offset;
    std::size_t id = 0;
  };
  struct Moment {
    std::size_t frame = 0;
    std::vector<Mark> marks;
    double share_ok = 0;  ///< Of all points, as are the medians.
    double deviation = missing_value;
    PerChannel<double> noise{missing_value, missing_value};
  };
  struct Picture {
    Moment moment;
    PerChannel<GreyImage> images;  ///< Perhaps shrunk. Near is bright and a hole black in range.
  };

  /// `is_last` marks the final frame.
  void add(const Frame& frame, std::span<const Observation> observations, bool is_last);
  /// With `ids` as for Summary::add.
  void add(const Frame& frame, std::span<const Observation> observations,
           std::span<const std::size_t> ids, bool is_last);

  int width = 0;
  int height = 0;
  std::vector<Moment> moments;
  std::vector<Picture> pictures;

 private:
  std::size_t frames_ = 0;
  std::size_t point_step_ = 1;
  std::size_t moment_step_ = 1;
  std::size_t picture_step_ = 1;
};

}  // namespace rigscope::patch
