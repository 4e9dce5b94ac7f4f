#pragma once

#include <optional>
#include <vector>

#include "rigscope/patch/match/patch_template.hpp"

namespace rigscope::patch {

/// px. The matcher converges from this far, so two starts this near are one.
inline constexpr double same_place = 2;

/// A neighbourhood of a point at one level of the pyramid, prepared for sliding over another frame.
struct Window {
  struct Pixels {
    std::vector<float> value;  ///< Empty if the channel is not used.
    std::vector<float> weight;
    float mean = 0;
    float variance = 0;
    float least_cost = 0;
  };

  int level = 0;
  int side = 0;
  Vector2 offset = Vector2::Zero();  ///< Of the point from the middle pixel, at this level.
  PerChannel<Pixels> channels;
};

struct Candidates {
  std::vector<Vector2> positions;  ///< Best first.
  /// The first is only there because it lies by the guess and is nearly as good as the second.
  bool draw = false;
};

/// Finds starting positions for the matcher, to about half a pixel, by correlating both channels
/// from coarse to fine.
class Search {
 public:
  /// Looks for `point` of the frame `from`, which must outlive the search.
  Search(const Frame& from, const Vector2& point) : from_(from), point_(point) {}

  /// The best place within about 6 px of `guess`.
  [[nodiscard]] Vector2 near(const Frame& frame, const Vector2& guess);

  /// The best few places within `radius` px. `finer` starts one
  /// level lower, which is slower but finds small objects and fine patterns.
  [[nodiscard]] Candidates wide(const Frame& frame, const Vector2& guess, int radius, bool finer);

 private:
  const Window& window(int level);

  const Frame& from_;
  Vector2 point_;
  std::vector<std::optional<Window>> windows_;
};

/// The place within `radius` px that fits the template clearly better than any other, if there is
/// one.
[[nodiscard]] std::optional<Vector2> find_template(const PatchTemplate& patch, const Frame& frame,
                                                   const Vector2& guess, int radius);

}  // namespace rigscope::patch
