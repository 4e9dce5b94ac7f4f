#include "rigscope/fusion/monitor/notices.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace rigscope {
namespace {

std::string what_happened(Notice::Kind kind, double value) {
  using enum Notice::Kind;
  switch (kind) {
    case bad_sample:
      return "an IMU sample is incomplete or beyond any sensor's range; its row is not valid";
    case bad_fix:
      return "a fix is incomplete, or its quaternion or deviations are impossible; left out";
    case imu_stamp_jumped:
      return fmt::format("an IMU stamp jumps by {:+.4f} s; its row is not valid", value);
    case imu_clock_restarted:
      return "the IMU's clock has restarted; move the tool, so that the clocks can be matched";
    case fix_stamp_jumped:
      return fmt::format("a fix is stamped {:.3f} s {} the IMU's time", std::abs(value),
                         value > 0 ? "before" : "after");
    case clock_lost:
      return "the fixes are on another clock; move the tool, so that the clocks can be matched";
    case clock_found:
      return fmt::format("the clock offset was found anew: IMU time less optical time is {:.4f} s",
                         value);
    case delay_changed:
      return fmt::format("the optical delay has changed by {:+.1f} ms; followed", 1e3 * value);
    case clock_drifted:
      return fmt::format("the clocks have drifted {:+.1f} ms from the mounting's; followed",
                         1e3 * value);
    case frozen:
      return "the fixes are frozen; no row is valid until they follow the IMU again";
    case contradicted:
      break;
  }
  return "the fixes contradict the IMU; no row is valid until they follow it again";
}

}  // namespace

std::string Notice::message() const {
  return fmt::format("at {:.3f} s, {}", time, what_happened(kind, value));
}

void fusion::Notices::add(Notice::Kind kind, double value) {
  constexpr double shortest_pause = 1;  // s; about as fast as a person reads.
  double& last = last_.at(static_cast<std::size_t>(kind));
  if (steady_time < last + shortest_pause) return;
  last = steady_time;
  ring_[added_++ % ring_.size()] = {kind, row_time, value};
  if (added_ - taken_ > ring_.size()) ++taken_;
}

std::optional<Notice> fusion::Notices::take() {
  if (taken_ == added_) return std::nullopt;
  return ring_[taken_++ % ring_.size()];
}

}  // namespace rigscope
