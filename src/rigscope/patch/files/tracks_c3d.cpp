#include "rigscope/patch/files/tracks_c3d.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::patch {
namespace {

std::vector<std::string> point_labels(std::size_t points) {
  std::vector<std::string> labels;
  for (std::size_t i = 0; i < points; ++i) labels.push_back("P" + std::to_string(i));
  return labels;
}

}  // namespace

TracksC3d::TracksC3d(const std::string& path, std::size_t points, double rate_hz)
    : file_(path, point_labels(points), rate_hz) {}

void TracksC3d::add(const TrackedFrame& frame) {
  constexpr std::size_t most_dropped_frames = 1000;
  std::vector<std::optional<Vector3>> positions;
  for (const auto& location : frame.locations) {
    positions.push_back(location ? std::optional(location->position) : std::nullopt);
  }
  file_.add(frame.time, positions, most_dropped_frames);
}

std::optional<double> rate_of(const std::vector<double>& times) {
  const std::vector<double> periods = differences(times);
  const double usual = median(periods);
  if (!(usual > 0)) return std::nullopt;
  // Stamps jitter, so the whole span is divided by the number of frames it should hold.
  double slots = 0;
  for (const double period : periods) slots += std::max(1.0, std::round(period / usual));
  return slots / (times.back() - times.front());
}

}  // namespace rigscope::patch
