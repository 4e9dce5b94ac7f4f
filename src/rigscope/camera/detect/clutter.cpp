#include "rigscope/camera/detect/clutter.hpp"

#include <algorithm>

namespace rigscope {
namespace {

constexpr double same_place_px = 1;            ///< Many times a centroid's noise.
constexpr std::size_t frames_remembered = 40;  ///< Four searches of the whole image.
constexpr std::size_t most_places = 128;       ///< It bounds the memory and the search.

}  // namespace

ClutterMap::Place* ClutterMap::find(const Vector2& pixel, std::size_t frame) {
  const auto found = std::ranges::find_if(places_, [&](const Place& place) {
    return frame <= place.last_frame + frames_remembered &&
           (place.pixel - pixel).squaredNorm() < same_place_px * same_place_px;
  });
  return found == places_.end() ? nullptr : &*found;
}

void ClutterMap::note(const Vector2& pixel, std::size_t frame) {
  if (Place* place = find(pixel, frame)) {
    *place = {place->pixel, frame, true};
  } else if (places_.size() < most_places) {
    places_.push_back({pixel, frame, false});
  } else {
    *std::ranges::min_element(places_, {}, &Place::last_frame) = {pixel, frame, false};
  }
}

bool ClutterMap::visit(const Vector2& pixel, std::size_t frame) {
  Place* const place = find(pixel, frame);
  if (place == nullptr || !place->is_clutter) return false;
  place->last_frame = frame;
  return true;
}

}  // namespace rigscope
