#pragma once

#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope {

/// The places in one camera's image where a spot stays put while every marker is known to be
/// elsewhere: lamps and reflections. Its memory is bounded.
class ClutterMap {
 public:
  /// Notes a spot that is not a marker. Seen twice in one place, it is clutter.
  void note(const Vector2& pixel, std::size_t frame);
  /// Notes that a spot is here, so that clutter is not forgotten while a marker is away.
  /// Returns whether it is clutter.
  bool visit(const Vector2& pixel, std::size_t frame);

 private:
  struct Place {
    Vector2 pixel;
    std::size_t last_frame;
    bool is_clutter;
  };
  [[nodiscard]] Place* find(const Vector2& pixel, std::size_t frame);
  std::vector<Place> places_;
};

}  // namespace rigscope
