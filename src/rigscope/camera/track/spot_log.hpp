#pragma once

#include <cstdio>
#include <memory>
#include <span>

#include "rigscope/camera/tracking.hpp"

namespace rigscope::camera {

struct SpotFrame {
  double time_s = 0;
  std::vector<Spot> spots;
};

/// What a spot has in common with itself in other frames: its trail or label, or −1.
[[nodiscard]] inline int identity_of(const Spot& spot) {
  return spot.trail >= 0 ? spot.trail : spot.marker;
}

/// One camera's spots, in a temporary file, so that a recording can be gone through again without
/// decoding it or holding it in memory.
class SpotLog {
 public:
  SpotLog();
  /// A frame that is not later than the last is left out. All are added before any is read.
  void add(const SpotFrame& frame);
  void rewind();
  [[nodiscard]] std::optional<SpotFrame> next();

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] double last_time_s() const { return last_time_s_; }
  /// The usual step among the first frames; nothing with fewer than two.
  [[nodiscard]] std::optional<double> period_s() const;

 private:
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::size_t size_ = 0;
  double last_time_s_ = 0;
  std::vector<double> first_steps_;
};

/// A spot between frames, on the polynomial through it in up to two frames on either side.
struct Interpolated {
  Spot spot;
  Vector2 velocity;  ///< Pixels a second.
};
/// `frames` are consecutive. Nothing unless both frames around the time have the spot.
[[nodiscard]] std::optional<Interpolated> interpolate(std::span<const SpotFrame> frames,
                                                      int identity, double time_s);

/// All cameras' spots at common instants: the first camera's frames, and where that has none,
/// another's.
class Instants {
 public:
  Instants(std::span<SpotLog> logs, std::vector<ClockOffset> clocks, double period_s);

  bool advance();
  [[nodiscard]] double time_s() const { return time_s_; }
  [[nodiscard]] SpotLists spots() const;

 private:
  /// The time of a camera's first frame after `time_s`, or infinity.
  double next_after(std::size_t camera, double time_s);

  std::span<SpotLog> logs_;
  std::vector<ClockOffset> clocks_;
  double period_s_;
  double time_s_;
  std::vector<std::vector<SpotFrame>> near_;  ///< Each camera's frames around the instant.
};

}  // namespace rigscope::camera
