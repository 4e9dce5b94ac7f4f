#include "rigscope/patch/options.hpp"

#include <fmt/core.h>

#include "rigscope/core/error.hpp"

namespace rigscope::patch {

MatchOptions paper_model(MatchOptions options) {
  options.geometry = Geometry::affine;
  options.tie = Tie::paper;
  options.robust = false;
  options.realistic_noise = false;
  options.shrink_shape = false;
  options.parallax = false;
  return options;
}

void validate(const TrackOptions& options) {
  const int size = options.match.patch_size;
  if (size < min_patch_size || size > max_patch_size || size % 2 == 0) {
    throw InputError(fmt::format("the patch size must be odd and from {} to {} pixels, not {}",
                                 min_patch_size, max_patch_size, size));
  }
  if (options.search_radius < 1 || options.search_radius > max_search_radius) {
    throw InputError(fmt::format("the search radius must be from 1 to {} pixels, not {}",
                                 max_search_radius, options.search_radius));
  }
  if (!(options.match.intensity_noise >= 0) || !(options.match.range_noise >= 0)) {
    throw InputError("a channel's fixed noise cannot be negative");
  }
}

}  // namespace rigscope::patch
