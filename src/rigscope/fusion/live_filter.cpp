#include "rigscope/fusion/live_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rigscope/fusion/filter/replay.hpp"
#include "rigscope/fusion/filter/tracker.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/fusion/monitor/clock_follower.hpp"
#include "rigscope/fusion/monitor/stamp_guards.hpp"
#include "rigscope/fusion/option_declarations.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// Samples between saved trackers: the most that a late fix replays needlessly.
constexpr std::size_t stride = 8;
/// Fixes that are kept beyond the history, for the clocks to be matched on.
constexpr std::size_t spare_fixes = 4096;

bool usable(const Fix& fix) {
  return std::isfinite(fix.time) && fix.position.allFinite() &&
         (!fix.orientation || std::abs(fix.orientation->norm() - 1) < quaternion_tolerance) &&
         (!fix.deviation || (fix.deviation->allFinite() && fix.deviation->minCoeff() > 0));
}

bool usable(const ImuSample& in_si) {
  constexpr double fastest = 1e3, hardest = 1e4;  // rad/s, m/s²; beyond any IMU's range.
  return std::isfinite(in_si.time) && in_si.gyro.norm() < fastest && in_si.accel.norm() < hardest;
}

}  // namespace

struct LiveFilter::State {
  [[nodiscard]] const ImuSample& sample(std::size_t index) const {
    return samples[index % samples.size()];
  }
  /// The first sample that can still be replayed, with the one before it still in the ring.
  [[nodiscard]] std::size_t oldest() const {
    const std::size_t stretches = received / stride + 2;
    return stretches > saved.size() ? (stretches - saved.size()) * stride : 0;
  }
  /// Fixes up to this time belong to a sample before `index`.
  [[nodiscard]] double horizon(std::size_t index) const {
    return index > 0 ? sample(index - 1).time + FixCursor::slack
                     : sample(0).time - FixCursor::slack;
  }
  [[nodiscard]] std::vector<TimedFix>::iterator first_after(double time) {
    // It is nearly always among the last few.
    auto fix = fixes.end();
    for (int i = 0; i < 8 && fix != fixes.begin(); ++i, --fix) {
      if (fix[-1].time <= time) return fix;
    }
    return std::ranges::upper_bound(fixes.begin(), fix, time, {}, &Fix::time);
  }

  /// Runs the tracker up to the last sample received.
  void catch_up() {
    if (processed == received) return;
    std::span<const TimedFix> pending(first_after(horizon(processed)), fixes.end());
    for (; processed < received; ++processed) {
      if (processed % stride == 0) saved[processed / stride % saved.size()] = tracker;
      tracker.advance(sample(processed), pending);
    }
  }

  /// Whether the sample can be used. It may move the IMU's clock.
  bool admit(const ImuSample& raw) {
    using enum SampleStampGuard::Verdict;
    if (!usable(mounting.to_si(raw))) {
      sample_stamps.miss();
      notices.add(Notice::Kind::bad_sample);
      return false;
    }
    const auto [verdict, seconds] = sample_stamps.judge(raw.time);
    if (verdict == restarted) {
      clocks.restart_imu_clock(raw.time, notices.steady_time + seconds.value_or(0));
    } else if (seconds) {
      notices.add(Notice::Kind::imu_stamp_jumped, *seconds);
    }
    return verdict != out_of_line;
  }

  /// The same for a fix, and the optical clock.
  bool admit(const Fix& raw) {
    using enum FixStampGuard::Verdict;
    if (!usable(raw)) {
      notices.add(Notice::Kind::bad_fix);
      return false;
    }
    if (received == 0) return true;
    if (clocks.retimed()) fix_stamps = {};
    const double now = notices.steady_time;
    const double time = clocks.steady_time(raw.time);
    const FixStampGuard::Verdict verdict = fix_stamps.judge(time, now, horizon(oldest()));
    if (verdict == restarted)
      clocks.restart_fix_clock(raw.time, now - fix_stamps.lag().value_or(0));
    if (verdict != out_of_line) return clocks.steady_time(raw.time) > horizon(oldest());
    // The first fixes may well be older than the first sample.
    if (now - time > 1 || time > now) notices.add(Notice::Kind::fix_stamp_jumped, now - time);
    return time > now;  // It does no harm before its time.
  }

  /// Makes the next catch_up() start before this time.
  void rewind(double time) {
    if (processed == 0 || time > horizon(processed)) return;
    do {
      processed = (processed - 1) / stride * stride;
    } while (time <= horizon(processed));
    tracker = saved[processed / stride % saved.size()];
  }

  Mounting mounting;
  FilterOptions options;
  std::size_t history;
  Notices notices;
  SampleStampGuard sample_stamps;
  FixStampGuard fix_stamps;
  ClockFollower clocks{mounting, notices};
  Tracker tracker{mounting, options};
  /// Rings: of the tracker before every `stride`th sample, and of the samples in SI.
  std::vector<Tracker> saved = std::vector(history / stride + 3, tracker);
  std::vector<ImuSample> samples = std::vector<ImuSample>(saved.size() * stride);
  std::vector<TimedFix> fixes;  ///< In order of time. It never outgrows its capacity.
  std::size_t received = 0;
  std::size_t processed = 0;
  std::size_t dropped = 0;
  bool warned = false;  ///< Of the present contradiction.
};

LiveFilter::LiveFilter(const Mounting& mounting, const FilterOptions& options, std::size_t history)
    : state_(new State{mounting, options, history}) {
  state_->fixes.reserve(2 * state_->samples.size() + spare_fixes);
  check_options(options);
}
LiveFilter::LiveFilter(LiveFilter&&) noexcept = default;
LiveFilter& LiveFilter::operator=(LiveFilter&&) noexcept = default;
LiveFilter::~LiveFilter() = default;

bool LiveFilter::accepts(const ImuSample& sample) const {
  return std::isfinite(sample.time) && sample.gyro.allFinite() && sample.accel.allFinite() &&
         state_->sample_stamps.is_later(sample.time);
}

TrackPoint LiveFilter::add_sample(const ImuSample& sample) {
  State& s = *state_;
  s.catch_up();
  if (!s.admit(sample)) {
    TrackPoint last = point();
    last.time += s.sample_stamps.missed_time();
    last.set_reason(Reason::bad_sample);
    return last;
  }
  s.samples[s.received++ % s.samples.size()] = s.clocks.add_sample(sample);
  s.catch_up();
  s.clocks.check(s.fixes, s.tracker.imu_noise(), s.fix_stamps.lag());
  const TrackPoint now = point();
  if (const auto trouble = s.tracker.trouble(); trouble && !std::exchange(s.warned, true))
    s.notices.add(*trouble);
  s.warned = s.warned && now.reason >= Reason::contradicted;
  return now;
}

bool LiveFilter::add_fix(const Fix& fix) {
  State& s = *state_;
  if (s.fixes.size() == s.fixes.capacity()) {
    // Before the first sample, only the newest fixes can matter.
    const auto needed = s.received > 0 ? s.first_after(s.horizon(s.oldest())) : s.fixes.begin() + 1;
    s.fixes.erase(s.fixes.begin(), std::min(needed, s.fixes.begin() + std::ssize(s.fixes) / 2));
  }
  if (!s.admit(fix) || s.fixes.size() == s.fixes.capacity()) {
    ++s.dropped;
    return false;
  }
  Fix unit = fix;
  if (unit.orientation) unit.orientation->normalize();
  const TimedFix placed = s.clocks.place(unit);
  if (placed.retimed)
    s.fixes.erase(s.first_after(placed.time), s.fixes.end());  // Of the old clock.
  s.fixes.insert(s.first_after(placed.time), placed);
  s.rewind(placed.time);
  return true;
}

TrackPoint LiveFilter::point() {
  State& s = *state_;
  s.catch_up();
  TrackPoint point = s.tracker.point();
  s.clocks.finish(point, s.tracker.at_rest(), s.options);
  return point;
}

std::optional<Notice> LiveFilter::take_notice() { return state_->notices.take(); }

LiveFilter::Counts LiveFilter::counts() {
  state_->catch_up();
  const FilterHealth& health = state_->tracker.health();
  return {state_->received, health.fixes,    health.rejected,
          state_->dropped,  health.restarts, health.diverged()};
}

}  // namespace rigscope
