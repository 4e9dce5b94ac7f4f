#pragma once

#include <array>
#include <map>
#include <optional>

#include "rigscope/camera/track/spot_matching.hpp"

namespace rigscope {

/// What speaks for two cameras' trails being one marker, over all the frames in which they met.
struct Evidence {
  std::size_t frames = 0;
  std::size_t first_frame = 0;
  std::size_t last_frame = 0;
  /// The first and last frames in which both were clearly round. Trails stray at their ends.
  std::optional<std::pair<std::size_t, std::size_t>> clear_frames;
  double weight = 0;
  // Means over the frames, weighted towards the rounder ones.
  double roundness = 0;  ///< Less where the cameras disagree on its size.
  double contrast = 0;
  double level = 0;
  double radius_m = 0;
  double radius_px = 0;
  double cameras = 0;
  double miss_px = 0;
  double travel_px = 0;   ///< The furthest that it got from where it was first seen.
  std::size_t steps = 0;  ///< The frames in which it had moved on: each is a new test of its rays.
  bool is_fixed = true;   ///< At last, it was part of the still background.
  bool is_resting_place = false;  ///< A moving marker began or ended here.
  bool shares_a_trail = false;    ///< One of its trails is a moving marker's at another time.
  Vector3 first_position;
  Vector3 last_step;

  [[nodiscard]] bool has_moved() const;
  /// Whether it has moved, and is round enough to be taken for a marker on its own account.
  [[nodiscard]] bool is_moving_marker() const;
  /// From 0 to 1. It levels off with time, so that a short flight can beat a long loiter.
  [[nodiscard]] double merit() const;
  [[nodiscard]] bool resembles(const Evidence& marker) const;
};

/// Gathers the evidence on all matches of followed spots. It keeps a bounded amount.
class EvidenceBook {
 public:
  void add(const Rig& rig, const SpotLists& spots, const std::vector<SpotMatch>& matches,
           std::size_t frame);
  /// The best for any two of the match's spots; nothing unless they are followed.
  [[nodiscard]] std::optional<Evidence> on(const Rig& rig, const SpotLists& spots,
                                           const SpotMatch& match) const;
  /// What the marker looks like: the one that the user pointed at, or else the best that moves.
  [[nodiscard]] const Evidence* marker() const {
    return marker_ ? &entries_.at(*marker_) : nullptr;
  }
  /// Whether anything moved that is nearly round enough for a marker.
  [[nodiscard]] bool has_doubtful_mover() const;
  void point_at(const SpotLists& spots, const SpotMatch& match);

  /// Ends the gathering. The same frames can then be judged again, by all that is known.
  void close();
  [[nodiscard]] bool is_closed() const { return is_closed_; }
  [[nodiscard]] bool is_empty() const { return entries_.empty(); }
  [[nodiscard]] std::size_t frames() const { return frames_; }

 private:
  using Key = std::array<int, 4>;  ///< A camera and its trail, twice.
  [[nodiscard]] std::optional<Key> best_key(const SpotLists& spots, const SpotMatch& match) const;
  void forget(std::size_t frame);

  std::map<Key, Evidence> entries_;
  std::optional<Key> marker_;
  std::size_t frames_ = 0;
  bool is_pointed_at_ = false;
  bool is_closed_ = false;
};

/// The width of a pixel at a point of the world.
[[nodiscard]] double metres_per_pixel(const Camera& camera, const Vector3& point);

}  // namespace rigscope
