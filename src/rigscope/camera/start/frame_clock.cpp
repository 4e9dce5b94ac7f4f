#include "rigscope/camera/start/frame_clock.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::camera {

FrameClock::FrameClock(const std::vector<std::string>& labels) : ticks(labels.size()) {
  constexpr double longest_gap = 1e6;   // In ticks.
  constexpr double most_stride = 1000;  // A longer step is a time stamp's.
  const std::vector<double> steps = differences(values_of(labels, [](const std::string& label) {
    return parse_number(label).value_or(missing_value);
  }));
  const bool are_rising = std::ranges::all_of(steps, [](double step) { return step > 0; });
  const double usual = median(steps);
  for (std::size_t i = 0; i < steps.size(); ++i)
    ticks[i + 1] =
        ticks[i] + (are_rising ? std::lround(std::clamp(steps[i] / usual, 1.0, longest_gap)) : 1);
  if (are_rising && usual <= most_stride && usual == std::floor(usual))
    frames_per_tick = static_cast<int>(usual);
}

BoardViews with_tick_offsets(BoardViews views, const std::vector<long>& offsets) {
  const std::vector<long> ticks = FrameClock(views.frames).ticks;
  std::map<long, std::string> labels;
  for (std::size_t f = 0; f < ticks.size(); ++f) labels[ticks[f]] = views.frames[f];
  const std::optional<double> first = parse_number(views.frames.front());
  const std::optional<double> last = parse_number(views.frames.back());
  const auto tick_of = [&](const BoardView& view) {
    return ticks[view.frame] + offsets[view.camera];
  };
  for (const BoardView& view : views.views) {
    const long tick = tick_of(view);
    labels.try_emplace(tick,
                       first && last
                           ? fmt::format("{:.15g}", *first + (*last - *first) * tick / ticks.back())
                           : fmt::format("{}{:+}", views.frames[view.frame], offsets[view.camera]));
  }
  std::vector<long> moved;
  views.frames.clear();
  for (const auto& [tick, label] : labels) {
    moved.push_back(tick);
    views.frames.push_back(label);
  }
  for (BoardView& view : views.views)
    view.frame = std::ranges::lower_bound(moved, tick_of(view)) - moved.begin();
  return views;
}

}  // namespace rigscope::camera
