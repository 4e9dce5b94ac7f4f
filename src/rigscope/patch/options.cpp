#include "rigscope/patch/options.hpp"

#include "rigscope/patch/option_declarations.hpp"

namespace rigscope::patch {

MatchOptions paper_model(MatchOptions options) {
  options.geometry = Geometry::affine;
  options.tie = Tie::paper;
  options.robust = false;
  options.realistic_noise = false;
  options.shrink_shape = false;
  options.parallax = false;
  options.adapt_window = false;
  return options;
}

void validate(const TrackOptions& options) { check_options(options); }

}  // namespace rigscope::patch
