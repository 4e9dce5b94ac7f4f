#pragma once

#include <optional>
#include <vector>

#include "rigscope/patch/track/neighbours.hpp"
#include "rigscope/patch/track/reference.hpp"
#include "rigscope/patch/track/search.hpp"

namespace rigscope::patch {

/// The frame that is being tracked, and the one before it.
struct FramePair {
  const Frame& previous;
  const Frame& current;
  int index;  ///< Of `current`.
  const TrackOptions& options;
};

/// What all points together say about a frame.
struct Crowd {
  std::optional<double> typical;  ///< The median Match::unexplained of those that move together.
  ParallaxModel parallax;
  std::vector<Surprise> surprises;   ///< Of the convincing matches.
  std::vector<Consensus> consensus;  ///< Per cell.
};

/// One point's state. In each frame call find(), then settle().
class Track {
 public:
  Track() = default;
  Track(const Frame& first, const Vector2& point, const MatchOptions& options);

  /// Looks for the point on its own. With a `hint`, which is how far a neighbour missed its
  /// prediction, it looks there before it searches widely.
  void find(const FramePair& frames, const std::optional<Vector2>& hint);

  /// Checks the find against the neighbours, renews the template or looks for a lost point if need
  /// be, and moves on to this frame.
  void settle(const FramePair& frames, const Consensus& neighbours, const Crowd& crowd);

  [[nodiscard]] const Observation& observation() const { return observation_; }
  [[nodiscard]] bool is_lost() const { return !observation_.ok(); }
  /// At constant velocity.
  [[nodiscard]] Vector2 prediction() const { return position_ + velocity_; }
  /// Between find() and settle().
  [[nodiscard]] const Match& match() const { return match_; }
  [[nodiscard]] bool is_convincing() const;
  [[nodiscard]] Surprise surprise() const;
  [[nodiscard]] std::optional<ParallaxEvidence> parallax(int index) const;

 private:
  bool try_at(const FramePair& frames, const Vector2& start);
  void search_widely(const FramePair& frames, Search& search, const Vector2& guess);
  void try_suggestion(const FramePair& frames, const Vector2& place);
  void consider_renewal(const FramePair& frames, const Vector2& expected);
  [[nodiscard]] bool leads_back(const FramePair& frames, const Vector2& expected) const;
  [[nodiscard]] Status verify(const FramePair& frames, const Vector2& expected, bool surprising,
                              std::optional<double> typical) const;
  [[nodiscard]] Status confirm(const FramePair& frames, const Consensus& neighbours,
                               const Crowd& crowd);
  void look_for_lost(const FramePair& frames, const Vector2& expected,
                     std::optional<double> typical);
  void accept(const FramePair& frames, const ParallaxModel& model);
  void lose(const FramePair& frames, const Vector2& expected, Status reason);

  Reference reference_;
  Observation observation_;
  Warp warp_;         ///< From the reference to the last frame where the point was seen.
  Vector2 position_;  ///< While the point is lost, where it is thought to be.
  Vector2 velocity_ = Vector2::Zero();
  std::optional<double> unexplained_;  ///< When the point was last seen unobstructed.
  int frames_lost_ = 0;

  Match match_;
  std::vector<Vector2> tried_;
};

}  // namespace rigscope::patch
