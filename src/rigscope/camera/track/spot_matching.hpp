#pragma once

#include <vector>

#include "rigscope/camera/detect/spots.hpp"
#include "rigscope/camera/rig.hpp"

namespace rigscope {

/// The spots of one instant: a list for each camera of the rig.
using SpotLists = std::vector<std::vector<Spot>>;

/// A point in space that explains one spot in each of two or more cameras.
struct SpotMatch {
  struct Member {
    std::size_t camera;
    std::size_t spot;
    bool operator==(const Member&) const = default;
  };
  Vector3 position;
  std::vector<Member> members;  ///< In the cameras' order.
  double miss_px = 0;           ///< The largest distance of a member from the point's projection.
  int marker = -1;              ///< Its spots' label. Spots with different labels never match.
};

/// Every distinct way to match spots across cameras to within `tolerance_px`: each two spots whose
/// rays meet, joined by the nearest spot in each other camera. Matches may share spots.
[[nodiscard]] std::vector<SpotMatch> match_spots(const Rig& rig, const SpotLists& spots,
                                                 double tolerance_px);

/// How many matches with as many cameras and as small a miss would arise by chance, if each member
/// were one of `rivals` (a count for each) spots strewn over its image.
[[nodiscard]] double chance_matches(const Rig& rig, const SpotMatch& match,
                                    const std::vector<double>& rivals);

}  // namespace rigscope
