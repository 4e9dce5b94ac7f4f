#include "rigscope/fusion/filter/replay.hpp"

#include <algorithm>

#include "rigscope/fusion/filter/tracker.hpp"
#include "rigscope/fusion/monitor/clock_follower.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// Samples between saved states.
constexpr std::size_t stretch = 1024;

/// What the smoother needs to run the filter again.
struct Tape {
  std::vector<TimedFix> fixes;
  std::vector<double> times;                           ///< Of the samples, on the steady clock.
  std::vector<std::pair<Tracker, std::size_t>> saved;  ///< With the fixes used until then.
};

FilterRun forward(const std::vector<ImuSample>& samples, std::span<const Fix> fixes,
                  const Mounting& mounting, const FilterOptions& options, Tape& tape,
                  const Progress& progress) {
  Tracker tracker(mounting, options);
  Notices notices;
  ClockFollower clocks(mounting, notices);
  FilterRun run;
  run.points.reserve(samples.size());
  tape.fixes.reserve(fixes.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const std::size_t used = tape.fixes.size();
    if (i % stretch == 0) {
      progress("filtering", i, samples.size());
      tape.saved.emplace_back(tracker, used);
    }
    const ImuSample sample = clocks.add_sample(samples[i]);
    tape.times.push_back(sample.time);
    for (; !fixes.empty() && clocks.steady_time(fixes[0].time) <= sample.time + FixCursor::slack;
         fixes = fixes.subspan(1)) {
      // After a step of the clock, some fall into time that has been filtered.
      if (i == 0 || clocks.steady_time(fixes[0].time) > tape.times[i - 1])
        tape.fixes.push_back(clocks.place(fixes[0]));
    }
    std::span<const TimedFix> pending = std::span(tape.fixes).subspan(used);
    tracker.advance(sample, pending, {&run.innovations});
    clocks.check(tape.fixes, tracker.imu_noise());
    clocks.finish(run.points.emplace_back(tracker.point()), tracker.at_rest(), options);
    while (const std::optional<Notice> notice = notices.take()) run.notices.push_back(*notice);
  }
  return run;
}

/// The filter as it was at one sample.
struct Filtered {
  std::optional<Belief> belief;
  Vector3 rate;
  Journal journal;  ///< Since the sample before.
};

}  // namespace

FilterRun run_filter(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                     const Mounting& mounting, const FilterOptions& options,
                     const Progress& progress) {
  Tape tape;
  return forward(samples, fixes, mounting, options, tape, progress);
}

FilterRun run_smoother(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                       const Mounting& mounting, const FilterOptions& options,
                       const Progress& progress) {
  Tape tape;
  FilterRun run = forward(samples, fixes, mounting, options, tape, progress);
  Adjoint later;
  std::vector<Filtered> filtered(stretch);
  for (; !tape.saved.empty(); tape.saved.pop_back()) {
    auto& [tracker, used] = tape.saved.back();
    std::span<const TimedFix> pending = std::span(tape.fixes).subspan(used);
    const std::size_t first = (tape.saved.size() - 1) * stretch;
    const std::size_t count = std::min(stretch, samples.size() - first);
    progress("smoothing", samples.size() - first - count, samples.size());
    for (std::size_t i = 0; i < count; ++i) {
      ImuSample sample = mounting.to_si(samples[first + i]);
      sample.time = tape.times[first + i];
      tracker.advance(sample, pending, {nullptr, &filtered[i].journal});
      filtered[i].belief = tracker.settled_belief();
      filtered[i].rate = tracker.rate();
    }
    for (std::size_t i = count; i-- > 0;) {
      if (filtered[i].belief) {
        TrackPoint& before = run.points[first + i];
        TrackPoint point =
            describe(later.smoothed(*filtered[i].belief), filtered[i].rate, mounting, options);
        point.time = before.time;
        if (before.reason >= Reason::contradicted) point.set_reason(before.reason);
        before = point;
      }
      for (Journal& journal = filtered[i].journal; !journal.empty(); journal.pop_back())
        std::visit([&later](const auto& step) { later.step_back(step); }, journal.back());
    }
  }
  return run;
}

}  // namespace rigscope
