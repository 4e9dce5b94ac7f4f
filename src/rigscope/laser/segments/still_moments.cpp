#include "rigscope/laser/segments/still_moments.hpp"

#include <algorithm>

#include "rigscope/core/constants.hpp"

namespace rigscope::laser {
namespace {

/// The mean distance between the corners that both have.
double drift(const TimedCorners& a, const TimedCorners& b) {
  constexpr int fewest_shared = 4;  // As many as fix a board's pose.
  double sum = 0;
  int shared = 0;
  for (const Corner& corner : a.corners) {
    const auto other = std::ranges::lower_bound(b.corners, corner.id, {}, &Corner::id);
    if (other == b.corners.end() || other->id != corner.id) continue;
    sum += (other->pixel - corner.pixel).norm();
    ++shared;
  }
  return shared < fewest_shared ? infinity : sum / shared;
}

}  // namespace

std::vector<StillMoment> find_still_moments(std::span<const TimedCorners> samples,
                                            double drift_px) {
  constexpr double same_pose_drifts = 5;  // A board that crept no farther is no new view.
  std::vector<StillMoment> moments;
  for (std::size_t first = 0; first < samples.size(); ++first) {
    std::size_t last = first;
    while (last + 1 < samples.size() && drift(samples[first], samples[last + 1]) <= drift_px)
      ++last;
    const StillMoment moment{samples[first].time, samples[last].time, (first + last) / 2};
    if (moment.end - moment.start < shortest_still_moment) continue;
    first = last;
    if (moments.empty() || drift(samples[moments.back().middle], samples[moment.middle]) >
                               same_pose_drifts * drift_px) {
      moments.push_back(moment);
    } else if (moment.end - moment.start > moments.back().end - moments.back().start) {
      moments.back() = moment;
    }
  }
  return moments;
}

}  // namespace rigscope::laser
