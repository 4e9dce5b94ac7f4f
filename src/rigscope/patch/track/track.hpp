#pragma once

#include <optional>
#include <vector>

#include "rigscope/patch/track/neighbours.hpp"
#include "rigscope/patch/track/reference.hpp"
#include "rigscope/patch/track/search.hpp"

namespace rigscope::patch {

inline constexpr double good_fit =
    0.05;  ///< Match::unexplained, a correlation of 0.95: look no further.
inline constexpr double unobstructed =
    0.85;  ///< The share of inliers from which a template may be taken.
inline constexpr double clear_misfit =
    1.2;  ///< Match::misfit, which noise alone passes about once in a hundred.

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
  double mismatch = 0;  ///< The median Centre::mismatch() of some matches; 0 if there are too few.
  double share_misfit = 0;  ///< Of the matches; 0 if there are too few.
};

/// One point's state. In each frame call find(), then settle().
class Track {
 public:
  Track() = default;
  Track(const Frame& first, int index, const Vector2& point, const MatchOptions& options);

  /// Looks for the point on its own. With a `hint`, which is how far a neighbour missed its
  /// prediction, it looks there before it searches widely.
  void find(const FramePair& frames, const std::optional<Vector2>& hint);

  /// Checks the find against the neighbours, renews the template or looks for a lost point if need
  /// be, and moves on to this frame.
  void settle(const FramePair& frames, const Consensus& neighbours, const Crowd& crowd);

  [[nodiscard]] const Observation& observation() const {
    return withheld_.ok() ? observation_ : withheld_;
  }
  [[nodiscard]] bool is_lost() const { return !observation_.ok(); }
  [[nodiscard]] int frames_lost() const { return frames_lost_; }
  /// At constant velocity.
  [[nodiscard]] Vector2 prediction() const { return position_ + velocity_; }
  /// Between find() and settle().
  [[nodiscard]] const Match& match() const { return match_; }
  [[nodiscard]] bool is_convincing() const;
  [[nodiscard]] Surprise surprise() const;
  /// Centre::mismatch() of the match, or missing.
  [[nodiscard]] double mismatch(const Frame& frame);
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
  [[nodiscard]] bool follow_centre(const FramePair& frames, const Crowd& crowd, double to_beat);
  void replace_match(const CentreFit& fit, const Crowd& crowd);
  [[nodiscard]] Status check_centre(const FramePair& frames, const Crowd& crowd, double doubt);
  [[nodiscard]] Status refine(const FramePair& frames, const Crowd& crowd, Status status);
  void accept(const FramePair& frames);
  void lose(const FramePair& frames, const Vector2& expected, Status reason);

  Reference reference_;
  Observation observation_;
  /// Not ok while the point is too unsure to be reported, though it is still followed.
  Observation withheld_;
  Warp warp_;         ///< From the reference to the last frame where the point was seen.
  Vector2 position_;  ///< While the point is lost, where it is thought to be.
  Vector2 velocity_ = Vector2::Zero();
  double approach_ = 0;                ///< The range offset's change per frame.
  std::optional<double> unexplained_;  ///< When the point was last seen unobstructed.
  int frames_lost_ = 0;

  Match match_;
  Match reported_;  ///< With parallax and the centre allowed for, which no start should be.
  std::vector<Vector2> tried_;
};

}  // namespace rigscope::patch
