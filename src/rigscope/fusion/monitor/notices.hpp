#pragma once

#include <array>
#include <optional>

#include "rigscope/fusion/trajectory.hpp"

namespace rigscope::fusion {

/// A queue that does not allocate, and that a lasting fault cannot flood.
class Notices {
 public:
  Notices() { last_.fill(-infinity); }

  /// Of the last row, which the notices take as their own.
  double row_time = 0;
  double steady_time = 0;

  void add(Notice::Kind kind, double value = 0);
  [[nodiscard]] std::optional<Notice> take();

 private:
  std::array<Notice, 16> ring_;
  std::size_t taken_ = 0;
  std::size_t added_ = 0;
  /// The steady time of the last of each kind.
  std::array<double, static_cast<std::size_t>(Notice::Kind::contradicted) + 1> last_{};
};

}  // namespace rigscope::fusion
