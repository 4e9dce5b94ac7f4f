#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

/// Whether the sample at `start` is much further from the origin than the track moves in a step,
/// judged from the samples beyond it in `direction`.
bool jumps_from(const VectorChannels& track, std::size_t start, std::ptrdiff_t direction) {
  constexpr std::size_t steps_examined = 8;
  constexpr double jump_steps = 10;  // A judgement: no body moves so much further in one frame.
  const auto at = [&](std::size_t axis, std::size_t i) {
    return i < track.xyz[axis]->values.size() ? track.xyz[axis]->values[i] : missing_value;
  };
  const double distance = std::hypot(at(0, start), at(1, start), at(2, start));
  double step = 0;
  for (std::size_t i = start, count = 0; count < steps_examined; i += direction, ++count) {
    const std::size_t next = i + direction;
    if (at(0, next) == 0 && at(1, next) == 0 && at(2, next) == 0) break;
    step = std::fmax(
        step, std::hypot(at(0, next) - at(0, i), at(1, next) - at(1, i), at(2, next) - at(2, i)));
  }
  return step > 0 && distance > jump_steps * step;
}

std::vector<std::size_t> samples_at_origin(const VectorChannels& track) {
  const auto [x, y, z] = track.xyz;
  std::vector<std::size_t> samples;
  for (auto zero = x->values.begin();
       (zero = std::find(zero, x->values.end(), 0.0)) != x->values.end(); ++zero) {
    const std::size_t i = zero - x->values.begin();
    if (y->values[i] == 0 && z->values[i] == 0) samples.push_back(i);
  }
  return samples;
}

}  // namespace

void blank_zero_positions(std::span<Channel> channels) {
  for (std::size_t i = 0; i < channels[0].values.size(); ++i) {
    if (channels[0].values[i] != 0 || channels[1].values[i] != 0 || channels[2].values[i] != 0)
      continue;
    for (Channel& channel : channels) channel.values[i] = missing_value;
  }
}

void blank_jumps_to_zero(Recording& recording) {
  for (const Role role : {Role::marker, Role::position}) {
    for (const VectorChannels& track : find_vectors(recording, role)) {
      const std::vector<std::size_t> gaps = samples_at_origin(track);
      const auto is_jump = [&](std::size_t i) {
        return jumps_from(track, i - 1, -1) || jumps_from(track, i + 1, 1);
      };
      if (std::ranges::none_of(gaps, is_jump)) continue;
      for (Channel& channel : recording.channels) {
        if (channel.group != track.group || channel.clock != track.xyz[0]->clock ||
            (channel.role != role && channel.role != Role::orientation))
          continue;
        for (const std::size_t i : gaps) channel.values[i] = missing_value;
      }
      recording.warnings.push_back(
          fmt::format("{} jumps to exactly 0, 0, 0 in {} rows; they are gaps",
                      track.group.empty() ? "the position" : track.group, gaps.size()));
    }
  }
}

}  // namespace rigscope::reading
