#include "rigscope/fusion/filter/replay.hpp"

#include <algorithm>

#include "rigscope/fusion/filter/tracker.hpp"

namespace rigscope {
namespace {

using namespace fusion;

/// Samples between saved states.
constexpr std::size_t stretch = 1024;

struct Checkpoint {
  Tracker tracker;
  FixCursor cursor;
};

FilterRun forward(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                  const Mounting& mounting, const FilterOptions& options,
                  std::vector<Checkpoint>* checkpoints, const Progress& progress) {
  Checkpoint now{Tracker(mounting, options),
                 FixCursor(fixes, mounting.clock, samples.empty() ? 0 : samples.front().time)};
  FilterRun run;
  run.points.reserve(samples.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (i % stretch == 0) {
      progress("filtering", i, samples.size());
      if (checkpoints != nullptr) checkpoints->push_back(now);
    }
    now.tracker.advance(samples[i], now.cursor.take_until(samples[i].time), {&run.innovations});
    run.points.push_back(now.tracker.point());
  }
  return run;
}

/// The filter as it was at one sample.
struct Filtered {
  std::optional<Belief> belief;
  Vector3 rate;
  Journal journal;  ///< Since the sample before.
};

/// The filter was lost from the first of the rejections that ended in each restart.
void invalidate_before_restarts(FilterRun& run) {
  const auto& seen = run.innovations;
  for (std::size_t last = 0; last < seen.size(); ++last) {
    if (!seen[last].restarted) continue;
    std::size_t first = last;
    while (first > 0 && seen[first].any_rejected()) --first;
    auto point = std::ranges::upper_bound(run.points, seen[first].time, {}, &TrackPoint::time);
    for (; point != run.points.end() && point->time < seen[last].time; ++point)
      point->valid = false;
  }
}

}  // namespace

FilterRun run_filter(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                     const Mounting& mounting, const FilterOptions& options,
                     const Progress& progress) {
  return forward(samples, fixes, mounting, options, nullptr, progress);
}

FilterRun run_smoother(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                       const Mounting& mounting, const FilterOptions& options,
                       const Progress& progress) {
  std::vector<Checkpoint> checkpoints;
  FilterRun run = forward(samples, fixes, mounting, options, &checkpoints, progress);
  Adjoint later;
  std::vector<Filtered> filtered(stretch);
  for (; !checkpoints.empty(); checkpoints.pop_back()) {
    auto& [tracker, cursor] = checkpoints.back();
    const std::size_t first = (checkpoints.size() - 1) * stretch;
    const std::size_t count = std::min(stretch, samples.size() - first);
    progress("smoothing", samples.size() - first - count, samples.size());
    for (std::size_t i = 0; i < count; ++i) {
      const ImuSample& sample = samples[first + i];
      filtered[i].journal.clear();
      tracker.advance(sample, cursor.take_until(sample.time), {nullptr, &filtered[i].journal});
      filtered[i].belief = tracker.settled_belief();
      filtered[i].rate = tracker.rate();
    }
    for (std::size_t i = count; i-- > 0;) {
      if (filtered[i].belief) {
        TrackPoint point =
            describe(later.smoothed(*filtered[i].belief), filtered[i].rate, mounting, options);
        point.time = run.points[first + i].time;
        run.points[first + i] = point;
      }
      for (auto entry = filtered[i].journal.rbegin(); entry != filtered[i].journal.rend(); ++entry)
        std::visit([&later](const auto& step) { later.step_back(step); }, *entry);
    }
  }
  invalidate_before_restarts(run);
  return run;
}

}  // namespace rigscope
