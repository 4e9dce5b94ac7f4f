#include "rigscope/fusion/live_filter.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/filter/replay.hpp"
#include "rigscope/fusion/filter/tracker.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/fusion/option_declarations.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// Samples between saved trackers: the most that a late fix replays needlessly.
constexpr std::size_t stride = 16;

bool usable(const Fix& fix) {
  return std::isfinite(fix.time) && fix.position.allFinite() &&
         (!fix.orientation || std::abs(fix.orientation->norm() - 1) < quaternion_tolerance) &&
         (!fix.deviation || (fix.deviation->allFinite() && fix.deviation->minCoeff() > 0));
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
  /// The first of the fixes that belong to sample `index` or a later one.
  [[nodiscard]] std::vector<Fix>::iterator first_fix_for(std::size_t index) {
    return std::ranges::partition_point(fixes,
                                        [&](const Fix& fix) { return precedes(fix, index); });
  }
  [[nodiscard]] bool precedes(const Fix& fix, std::size_t index) const {
    const double limit =
        index > 0 ? sample(index - 1).time + FixCursor::slack : sample(0).time - FixCursor::slack;
    return mounting.clock.imu_time(fix.time) <= limit;
  }

  /// Runs the tracker up to the last sample received.
  void catch_up() {
    if (processed == received) return;
    FixCursor cursor({first_fix_for(processed), fixes.end()}, mounting.clock, -infinity);
    for (; processed < received; ++processed) {
      if (processed % stride == 0) saved[processed / stride % saved.size()] = tracker;
      tracker.advance(sample(processed), cursor.take_until(sample(processed).time));
    }
  }

  Mounting mounting;
  FilterOptions options;
  std::size_t history;
  Tracker tracker{mounting, options};
  /// Rings: of the tracker before every `stride`th sample, and of the samples.
  std::vector<Tracker> saved = std::vector(history / stride + 3, tracker);
  std::vector<ImuSample> samples = std::vector<ImuSample>(saved.size() * stride);
  std::vector<Fix> fixes;  ///< In order of time. It never outgrows its capacity.
  std::size_t received = 0;
  std::size_t processed = 0;
  std::size_t dropped = 0;
};

LiveFilter::LiveFilter(const Mounting& mounting, const FilterOptions& options, std::size_t history)
    : state_(new State{mounting, options, history}) {
  state_->fixes.reserve(2 * state_->samples.size());
  check_options(options);
}
LiveFilter::LiveFilter(LiveFilter&&) noexcept = default;
LiveFilter& LiveFilter::operator=(LiveFilter&&) noexcept = default;
LiveFilter::~LiveFilter() = default;

bool LiveFilter::accepts(const ImuSample& sample) const {
  return std::isfinite(sample.time) && sample.gyro.allFinite() && sample.accel.allFinite() &&
         (state_->received == 0 || sample.time > state_->sample(state_->received - 1).time);
}

TrackPoint LiveFilter::add_sample(const ImuSample& sample) {
  if (!accepts(sample)) throw InputError("an IMU sample is not finite, or not later than the last");
  State& s = *state_;
  s.catch_up();
  s.samples[s.received++ % s.samples.size()] = sample;
  return point();
}

bool LiveFilter::add_fix(const Fix& fix) {
  State& s = *state_;
  const bool started = s.received > 0;
  if (s.fixes.size() == s.fixes.capacity()) {
    // Before the first sample, only the newest fixes can matter.
    s.fixes.erase(s.fixes.begin(), started ? s.first_fix_for(s.oldest()) : s.fixes.begin() + 1);
  }
  if (!usable(fix) || s.fixes.size() == s.fixes.capacity() ||
      (started && s.precedes(fix, s.oldest()))) {
    ++s.dropped;
    return false;
  }
  Fix& stored = *s.fixes.insert(std::ranges::upper_bound(s.fixes, fix.time, {}, &Fix::time), fix);
  if (stored.orientation) stored.orientation->normalize();
  if (s.processed > 0 && s.precedes(fix, s.processed)) {
    do {
      s.processed = (s.processed - 1) / stride * stride;
    } while (s.precedes(fix, s.processed));
    s.tracker = s.saved[s.processed / stride % s.saved.size()];
  }
  return true;
}

TrackPoint LiveFilter::point() {
  state_->catch_up();
  return state_->tracker.point();
}

LiveFilter::Counts LiveFilter::counts() {
  state_->catch_up();
  const FilterHealth& health = state_->tracker.health();
  return {state_->received, health.fixes,    health.rejected,
          state_->dropped,  health.restarts, health.diverged()};
}

}  // namespace rigscope
