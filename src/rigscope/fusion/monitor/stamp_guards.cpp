#include "rigscope/fusion/monitor/stamp_guards.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rigscope::fusion {

SampleStampGuard::Finding SampleStampGuard::judge(double stamp) {
  constexpr double plain_jump = 0.25;  // s; beyond any burst of lost or repeated samples.
  constexpr double lost_steps = 2.5, jitters = 6;  // One lost sample passes.
  constexpr double share = 0.05;                   // Of the newest step in the running means.
  const double dt = stamp - last_.value_or(stamp);
  const double longest =
      step_ > 0 ? (lost_steps + missed_) * step_ + jitters * jitter_ : plain_jump;
  const bool in_line = !last_ || (dt > 0 && dt <= longest);
  const bool follows_odd = odd_ && stamp > *odd_ && stamp < *odd_ + plain_jump;
  Finding finding;
  if (in_line) {
    if (odd_ && *odd_ > stamp && *odd_ - *last_ <= plain_jump) finding.seconds = *odd_ - *last_;
  } else if (follows_odd && dt < -plain_jump) {
    finding = {Verdict::restarted, step_ > 0 ? missed_time() + step_ : stamp - *odd_};
  } else if (!follows_odd || dt <= 0) {
    odd_ = stamp;
    ++missed_;
    return {Verdict::out_of_line, dt <= 0 || dt > plain_jump ? std::optional(dt) : std::nullopt};
  }
  if (dt > 0) {
    const double step = std::min(dt / (missed_ + 1), 2 * longest);
    if (step_ == 0) step_ = step;
    jitter_ += share * (std::abs(step - step_) - jitter_);
    step_ += share * (step - step_);
  }
  last_ = stamp;
  odd_.reset();
  missed_ = 0;
  return finding;
}

FixStampGuard::Verdict FixStampGuard::judge(double time, double now, double oldest) {
  constexpr double earliest = 10;    // s; fixes may come in a batch before their samples.
  constexpr double lag_jump = 1;     // s; more than a fix's way to us changes by.
  constexpr double usual_lag = 0.5;  // s; more is no latency, but a clock that was wrong.
  constexpr int convincing = 3;      // Fixes in a row, with samples between them.
  const double lag = now - time;
  // A gap moves the time alone, and a batch the lag alone; a jump of the clock moves both.
  const bool jumped = lag_ && std::abs(lag - *lag_) > lag_jump && std::abs(time - time_) > lag_jump;
  if (!jumped && time > oldest && lag > -earliest) {
    lag_ = lag;
    time_ = time;
    odd_count_ = 0;
    return Verdict::in_line;
  }
  if (std::abs(lag - std::exchange(odd_lag_, lag)) > lag_jump / 2) odd_count_ = 0;
  if (now > std::exchange(odd_arrival_, now) || odd_count_ == 0) ++odd_count_;
  if (odd_count_ < convincing) return Verdict::out_of_line;
  if (!lag_ || std::abs(*lag_) > usual_lag) lag_ = 0;
  time_ = now - *lag_;
  odd_count_ = 0;
  return Verdict::restarted;
}

}  // namespace rigscope::fusion
