#include "rigscope/recording/recording.hpp"

#include <map>
#include <set>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope {

std::vector<VectorChannels> find_vectors(const Recording& recording, Role role) {
  std::vector<VectorChannels> vectors;
  std::map<std::pair<std::string_view, const Clock*>, std::size_t> index_of;
  for (const Channel& channel : recording.channels) {
    if (channel.role != role || channel.component < 'w' || channel.component > 'z') continue;
    const auto [entry, is_new] =
        index_of.try_emplace({channel.group, channel.clock.get()}, vectors.size());
    if (is_new) vectors.push_back({.group = channel.group});
    VectorChannels& vector = vectors[entry->second];
    const Channel*& place =
        channel.component == 'w' ? vector.w : vector.xyz[channel.component - 'x'];
    if (place == nullptr) place = &channel;
  }
  std::erase_if(vectors, [role](const VectorChannels& vector) {
    const auto [x, y, z] = vector.xyz;
    return !x || !y || !z || (role == Role::orientation && !vector.w);
  });
  return vectors;
}

std::vector<std::size_t> match_channels(const Recording& recording, std::string_view pattern) {
  const auto& channels = recording.channels;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (channels[i].name == pattern) return {i};
  }
  for (const std::string& wanted :
       {lower_case(pattern), lower_case(reading::split_unit(pattern).name)}) {
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < channels.size(); ++i) {
      const Channel& channel = channels[i];
      if (matches_wildcard(wanted, lower_case(channel.name)) ||
          (!channel.group.empty() && matches_wildcard(wanted, lower_case(channel.group)))) {
        found.push_back(i);
      }
    }
    if (!found.empty()) return found;
  }

  throw InputError("{}: no channel matches '{}'. The channels are {}", recording.source, pattern,
                   list_some(values_of(channels, &Channel::name), 12));
}

void keep_channels(Recording& recording, std::string_view patterns) {
  const std::vector<std::size_t> matches = reading::match_list(recording, patterns);
  const std::set<std::size_t> indices(matches.begin(), matches.end());
  recording.channels =
      values_of(indices, [&](std::size_t i) { return std::move(recording.channels[i]); });
}

std::string_view role_name(Role role) {
  constexpr std::array names{"unknown",       "marker",   "gyro",
                             "accelerometer", "position", "orientation"};
  return names.at(static_cast<std::size_t>(role));
}

std::array<Channel, 3> vector_channels(const std::string& label, const std::string& unit,
                                       Role role) {
  const auto along = [&](char axis) {
    return Channel{label + '.' + axis, unit, role, label, axis};
  };
  return {along('x'), along('y'), along('z')};
}

}  // namespace rigscope
