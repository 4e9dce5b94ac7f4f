#include "rigscope/patch/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string_view>

namespace rigscope::patch {
namespace {

// Bins of the natural logarithm, from e^-30 to e^30.
constexpr double bins_per_unit = 200;
constexpr double log_reach = 30;
constexpr auto bin_count = static_cast<std::size_t>(2 * log_reach * bins_per_unit);

constexpr std::array<std::string_view, status_names.size()> advice{
    "", "left the image.",
    "were hidden, as far as the frames show. If nothing covered them, record at a higher "
    "frame rate or raise --search.",
    "have too little contrast in some direction. Try a larger --patch, or add texture or light.",
    "did not converge on a place that is sure to a pixel. Blur, a long jump, a bending surface or "
    "two motions at the point cause this; try a shorter exposure or a higher frame rate."};

}  // namespace

void RunningMedian::add(double value) {
  if (!(value > 0)) return;
  counts_.resize(bin_count);
  const double bin = (std::log(value) + log_reach) * bins_per_unit;
  ++counts_[static_cast<std::size_t>(std::clamp(bin, 0.0, bin_count - 1.0))];
  ++total_;
}

double RunningMedian::value() const {
  std::size_t below = 0;
  for (std::size_t bin = 0; bin < counts_.size(); ++bin) {
    below += counts_[bin];
    if (2 * below >= total_)
      return std::exp((static_cast<double>(bin) + 0.5) / bins_per_unit - log_reach);
  }
  return missing_value;
}

void Summary::add(std::span<const Observation> observations) { add(observations, {}); }

void Summary::add(std::span<const Observation> observations, std::span<const std::size_t> ids) {
  const std::size_t frame = frames++;
  for (std::size_t i = 0; i < observations.size(); ++i) {
    const Observation& seen = observations[i];
    const std::size_t id = ids.empty() ? i : ids[i];
    if (id >= points.size()) points.resize(id + 1, {.start = seen.position, .first_frame = frame});
    PointSummary& point = points[id];
    point.status = seen.status;
    if (seen.ok()) {
      ++point.frames_ok;
      point.last_ok_frame = frame;
      point.last_ok = seen;
    }
    if (frame == point.first_frame) continue;
    ++statuses[static_cast<std::size_t>(seen.status)];
    if (!seen.ok()) continue;
    for (const int axis : {0, 1}) deviation.add(std::sqrt(seen.covariance(axis, axis)));
    offset_deviation.add(seen.range_offset_deviation);
    for (const Channel c : both_channels) noise[c].add(seen.noise[c]);
    with_range += static_cast<std::size_t>(seen.tied.has_value());
    tied += static_cast<std::size_t>(seen.tied.value_or(false));
    if (!seen.traces) continue;
    for (std::size_t e = 0; e < traces.size(); ++e) traces[e].add((*seen.traces)[e]);
    ++compared;
    homogeneous += static_cast<std::size_t>(test_homogeneity(*seen.traces).accepted);
  }
}

std::vector<std::string> Summary::findings() const {
  // Well above the 1% and 5% of the matches that the two tests reject by chance.
  constexpr std::size_t most_percent_free = 20, most_percent_uneven = 10;
  std::vector<std::string> found;
  for (std::size_t s = 1; s < status_names.size(); ++s) {
    const auto lost = std::ranges::count(points, static_cast<Status>(s), &PointSummary::status);
    if (lost > 0)
      found.push_back(
          fmt::format("By the last frame, {} of {} points {}", lost, points.size(), advice[s]));
  }
  if (100 * (with_range - tied) > most_percent_free * with_range) {
    found.push_back(fmt::format(
        "The range offset was free of the scale in {}% of the matches. A surface that tilts or "
        "stretches does that, and so does range along the ray that is taken for z-depth.",
        100 * (with_range - tied) / with_range));
  }
  if (100 * (compared - homogeneous) > most_percent_uneven * compared) {
    found.push_back(
        fmt::format("The covariance estimators disagree in {}% of the matches, so the noise is "
                    "uneven or correlated.",
                    100 * (compared - homogeneous) / compared));
  }
  return found;
}

}  // namespace rigscope::patch
