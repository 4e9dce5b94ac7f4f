#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

constexpr std::string_view separators = "._ :-/";

struct Component {
  std::string stem;
  char axis = 0;
};

/// "Acc_X", "gx", "x_acc" and "q0" name a component; a quaternion's numbers start with w.
Component split_component(const std::string& name, bool axis_first) {
  const std::string lower = lower_case(name);
  if (lower.empty()) return {};
  if (axis_first) {
    if (lower[0] < 'x' || lower[0] > 'z') return {};
    return {name.substr(std::min(name.find_first_not_of(separators, 1), name.size())), lower[0]};
  }
  char axis = lower.back();
  if (axis >= '0' && axis <= '3' && lower.size() >= 2 && lower[lower.size() - 2] == 'q') {
    axis = static_cast<char>('w' + (axis - '0'));
  }
  if (axis < 'w' || axis > 'z') return {};
  const std::string stem = name.substr(0, name.size() - 1);
  return {stem.substr(0, stem.find_last_not_of(separators) + 1), axis};
}

/// A vector with a name that says nothing else, and no unit that does, is a marker.
Role role_by_name(const std::string& stem, bool has_unit, bool is_length) {
  const std::string lower = lower_case(stem);
  const std::string key = name_key(stem);
  const std::string first = lower.substr(0, lower.find_first_of(separators));
  const std::string last = lower.substr(lower.find_last_of(separators) + 1);
  const auto mentions = [&](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words,
                               [&](auto word) { return key.find(word) != std::string::npos; });
  };
  if (is_one_of(key, "p t pos") || first == "p" || last == "pos" ||
      mentions({"position", "translation"})) {
    return has_unit && !is_length ? Role::unknown : Role::position;
  }
  if (is_length) return key.size() == 1 && stem == key ? Role::unknown : Role::marker;
  if (mentions({"bias", "free", "cov", "std", "sigma", "mag", "angularacc"})) return Role::unknown;
  if (is_one_of(key, "g w omega") || first == "w" ||
      mentions({"gyr", "angularvel", "angularrate", "rotationrate"})) {
    return Role::gyro;
  }
  if (first == "a" || mentions({"acc"})) return Role::accelerometer;
  const bool other = key.size() < 2 || mentions({"vel", "angle", "euler", "force", "grav", "rot"});
  return other || has_unit ? Role::unknown : Role::marker;
}

Role role_of(const std::string& stem, const Channel& x, bool has_w, Role bare_role) {
  if (has_w) return Role::orientation;
  const auto unit = find_unit(x.unit);
  const Dimension dimension = unit ? unit->dimension : Dimension::none;
  // "b_w" and "b_a" are EuRoC's biases; the others are parts of what an accelerometer senses.
  const std::string key = name_key(stem);
  const bool derived = lower_case(stem).starts_with("b_") ||
                       key.find("bias") != std::string::npos || key.starts_with("free") ||
                       key.starts_with("grav");
  if (dimension == Dimension::angular_rate) return derived ? Role::unknown : Role::gyro;
  if (dimension == Dimension::acceleration) return derived ? Role::unknown : Role::accelerometer;
  const bool is_length = dimension == Dimension::length;
  if (stem.empty()) return is_length ? Role::position : x.unit.empty() ? bare_role : Role::unknown;
  // "A.x" is how markers are named, whereas "ax" and "a_x" are an accelerometer's.
  if (x.unit.empty() && stem.size() == 1 && x.name == stem + ".x") return Role::marker;
  const Role role = role_by_name(stem, !x.unit.empty(), is_length);
  return role == Role::unknown && is_length && x.name == stem + ".x" ? Role::marker : role;
}

void group_components(std::vector<Channel>& channels, bool axis_first, Role bare_role) {
  constexpr std::size_t absent = std::string::npos;
  std::map<std::string, std::array<std::size_t, 4>> stems;  // The columns of w, x, y and z.
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const auto [stem, axis] = split_component(channels[i].name, axis_first);
    if (axis == 0 || channels[i].component != 0) continue;
    auto& places =
        stems.try_emplace(stem, std::array{absent, absent, absent, absent}).first->second;
    places[axis - 'w'] = std::min(places[axis - 'w'], i);
  }
  for (auto& [stem, places] : stems) {
    const std::span<std::size_t> xyz = std::span(places).subspan(1);
    if (std::ranges::count(xyz, absent) > 0) continue;
    const Role role = role_of(stem, channels[xyz[0]], places[0] != absent, bare_role);
    for (std::size_t k = 0; k < 4; ++k) {
      if (places[k] == absent) continue;
      Channel& channel = channels[places[k]];
      channel.role = role;
      channel.group = stem;
      channel.component = static_cast<char>('w' + k);
    }
    std::array moved{std::move(channels[xyz[0]]), std::move(channels[xyz[1]]),
                     std::move(channels[xyz[2]])};
    std::ranges::sort(xyz);
    for (std::size_t k = 0; k < 3; ++k) channels[xyz[k]] = std::move(moved[k]);
  }
}

/// "Tool.qx" belongs with "Tool.x", and a table's only quaternion with its only position.
void pair_orientations(std::vector<Channel>& channels) {
  std::map<std::string, std::vector<Channel*>> positions;
  std::map<std::string, std::vector<Channel*>> orientations;
  for (Channel& channel : channels) {
    if (channel.role == Role::orientation) orientations[channel.group].push_back(&channel);
    if (channel.role == Role::position || channel.role == Role::marker) {
      positions[channel.group].push_back(&channel);
    }
  }
  for (const auto& [group, quaternion] : orientations) {
    auto body = positions.find(group.substr(0, group.find_last_of(separators)));
    if (body == positions.end() && positions.size() == 1 && orientations.size() == 1)
      body = positions.begin();
    if (body == positions.end()) continue;
    for (Channel* channel : quaternion) channel->group = body->first;
    for (Channel* channel : body->second) channel->role = Role::position;
  }
}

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

std::pair<std::string, std::string> split_assignment(const std::string& text,
                                                     std::string_view form) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError("'{}' is not {}", text, form);
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

Role parse_role(const std::string& name) {
  if (lower_case(name) == "accel" || lower_case(name) == "acc") return Role::accelerometer;
  for (const Role role :
       {Role::marker, Role::gyro, Role::accelerometer, Role::position, Role::orientation}) {
    if (lower_case(name) == role_name(role)) return role;
  }
  throw InputError("'{}' is not a role: use marker, gyro, accelerometer, position or orientation",
                   name);
}

void assign_role(const std::string& assignment, Recording& recording) {
  const auto [name, patterns] = split_assignment(assignment, "ROLE=X,Y,Z");
  const Role role = parse_role(name);
  const std::vector<std::size_t> indices = match_list(recording, patterns);
  const std::string_view axes = role == Role::orientation ? "wxyz" : "xyz";
  auto& channels = recording.channels;
  const auto on_other_clock = [&](std::size_t i) {
    return channels[i].clock != channels[indices[0]].clock;
  };
  if (indices.size() != axes.size() || std::ranges::any_of(indices, on_other_clock)) {
    throw InputError("{}: '{}' names {} channels, but {} on one clock are needed", recording.source,
                     assignment, indices.size(), axes.size());
  }
  // The user's choice replaces the file's, except that there can be many markers.
  for (Channel& channel : channels) {
    if (channel.role == role && role != Role::marker) channel.role = Role::unknown;
  }
  const bool by_pattern = patterns.find(',') == std::string::npos;
  const std::string group = role == Role::marker ? channels[indices[0]].name : "";
  const std::string kept = channels[indices[0]].group.empty() ? group : channels[indices[0]].group;
  for (std::size_t k = 0; k < axes.size(); ++k) {
    Channel& channel = channels[indices[k]];
    channel.role = role;
    channel.group = kept;
    if (!by_pattern || channel.component == 0) channel.component = axes[k];
  }
}

}  // namespace

void recognise_vectors(std::vector<Channel>& channels, Role bare_role) {
  group_components(channels, false, bare_role);
  group_components(channels, true, bare_role);
  pair_orientations(channels);
}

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
        if (channel.group != track.group ||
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

void apply_overrides(const ReadOptions& options, Recording& recording) {
  for (const std::string& assignment : options.units) {
    const auto [patterns, unit] = split_assignment(assignment, "CHANNELS=UNIT");
    for (const std::size_t i : match_list(recording, patterns))
      recording.channels[i].unit = tidy_unit(unit);
  }
  for (const std::string& assignment : options.roles) assign_role(assignment, recording);
  if (!options.roles.empty()) pair_orientations(recording.channels);
}

std::vector<std::size_t> match_list(const Recording& recording, std::string_view patterns) {
  std::vector<std::size_t> indices;
  for (const std::string& pattern : split(patterns, ','))
    std::ranges::copy(match_channels(recording, trim(pattern)), std::back_inserter(indices));
  return indices;
}

}  // namespace rigscope::reading
