#include <algorithm>
#include <cmath>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/noise/study/channel.hpp"

namespace rigscope::noise {
namespace {

// These are judgements, set above what a poor sensor shows at rest.
constexpr double still_length = 2e-3;       // m.
constexpr double still_angle = 2 * degree;  // Or that each second.
constexpr double still_acceleration = 0.3;  // m/s².
constexpr double motion_reach = 30;     // In s and in samples; at longer τ, drift looks the same.
constexpr double clear_rise = 2;        // The factor by which a curve has clearly risen, ...
constexpr double steep_rise = 15;       // ... and by which it shows motion in any unit.
constexpr double handling_bump = 20;    // Times the usual deviation.
constexpr double handled_share = 0.15;  // Of the time.
// A curve that rises steeply, but no faster than a random walk's, needs less shaking than that.
constexpr double restless_bump = 5;
constexpr double restless_share = 0.05;
constexpr double shared_rise = 4;  // What a channel needs when another of its sensor moves.

/// More than any still sensor shows, in the channel's unit; infinite if that is unknown.
double motion_threshold(const std::string& unit_name) {
  const auto unit = find_unit(unit_name);
  if (!unit) return infinity;
  switch (unit->dimension) {
    case Dimension::length:
      return still_length / unit->to_si;
    case Dimension::angle:
    case Dimension::angular_rate:
      return still_angle / unit->to_si;
    case Dimension::acceleration:
      return still_acceleration / unit->to_si;
    default:
      return infinity;
  }
}

/// The τ short enough to tell motion from drift.
std::size_t points_in_reach(const Curve& allan) {
  return std::ranges::upper_bound(allan.tau, motion_reach * std::max(1.0, allan.tau[0])) -
         allan.tau.begin();
}

/// The most that the curve rises within that reach.
double rise(const Curve& allan) {
  double lowest = infinity;
  double most = 1;
  for (const double dev : std::span(allan.dev).first(points_in_reach(allan))) {
    lowest = std::min(lowest, dev);
    most = std::max(most, dev / lowest);
  }
  return most;
}

double shaken_share(const ChannelNoise& channel, double least_bump) {
  double shaken = 0;
  for (const NoiseEvent& event : channel.timeline.events) {
    if (event.kind == NoiseEvent::Kind::bump && event.size.value > least_bump)
      shaken += event.to - event.from;
  }
  return shaken / channel.duration();
}

}  // namespace

// No noise in the model raises the Allan deviation faster than √τ; smooth motion raises it as τ.
bool is_moving(const ChannelNoise& channel) {
  const Curve& allan = channel.allan;
  const double threshold = motion_threshold(channel.unit);
  double lowest = infinity;
  double lowest_per_root_tau = infinity;
  for (std::size_t i = 0; i < points_in_reach(allan); ++i) {
    const double per_root_tau = 1 / std::sqrt(allan.tau[i]);
    lowest = std::min(lowest, allan.dev[i]);
    lowest_per_root_tau = std::min(lowest_per_root_tau, allan.dev[i] * per_root_tau);
    const bool is_smooth = allan.low[i] * per_root_tau > clear_rise * lowest_per_root_tau;
    if ((is_smooth && allan.dev[i] > steep_rise * lowest) ||
        (allan.dev[i] > threshold && allan.dev[i] > clear_rise * lowest))
      return true;
  }
  // Or it is handled for much of the time, and rests in between.
  return shaken_share(channel, handling_bump) > handled_share ||
         (rise(allan) > steep_rise && shaken_share(channel, restless_bump) > restless_share);
}

void spread_motion(std::vector<ChannelNoise>& channels) {
  const std::vector<ChannelStatus> own = values_of(channels, &ChannelNoise::status);
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (own[i] != ChannelStatus::moving || channels[i].group.empty()) continue;
    const bool is_inertial = is_imu(channels[i]);
    for (ChannelNoise& other : channels) {
      if (other.status != ChannelStatus::still) continue;
      const bool is_sibling = other.group == channels[i].group;
      // A logger's other sensors are carried along with its IMU, unlike other markers.
      const bool may_follow =
          is_sibling || (is_inertial && (is_imu(other) || other.role == Role::unknown));
      if ((is_sibling && is_inertial) ||
          (may_follow && rise(other.allan) > shared_rise && shaken_share(other, 0) > 0))
        other.status = ChannelStatus::moving;
    }
  }
}

}  // namespace rigscope::noise
