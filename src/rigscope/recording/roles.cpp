#include <algorithm>
#include <array>
#include <map>

#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

constexpr std::string_view separators = "._ :-/";

/// Where a name has its axis: "Acc_X" and "q0", "x_acc", or "acc_x_raw".
enum class AxisPlace { last, first, within };

struct Component {
  std::string stem;
  char axis = 0;
};

/// A quaternion's numbers start with w.
Component split_component(const std::string& name, AxisPlace place) {
  const std::string lower = lower_case(name);
  if (lower.empty()) return {};
  if (place == AxisPlace::first) {
    if (lower[0] < 'w' || lower[0] > 'z') return {};
    return {name.substr(std::min(name.find_first_not_of(separators, 1), name.size())), lower[0]};
  }
  if (place == AxisPlace::within) {
    for (std::size_t cut = name.size(); cut-- > 2;) {
      if (separators.find(name[cut]) == std::string_view::npos || lower[cut - 1] < 'w' ||
          lower[cut - 1] > 'z')
        continue;
      return {split_component(name.substr(0, cut), AxisPlace::last).stem + name.substr(cut),
              lower[cut - 1]};
    }
    return {};
  }
  char axis = lower.back();
  if (axis >= '0' && axis <= '3' && lower.size() >= 2 && lower[lower.size() - 2] == 'q') {
    axis = static_cast<char>('w' + (axis - '0'));
  }
  if (axis < 'w' || axis > 'z') return {};
  const std::string stem = name.substr(0, name.size() - 1);
  return {stem.substr(0, stem.find_last_not_of(separators) + 1), axis};
}

/// A stem such as "gyro_dps", as its name and the unit that it ends with.
NameAndUnit split_unit_ending(const std::string& stem) {
  constexpr std::array<std::pair<std::string_view, const char*>, 17> endings{{{"_g", "g"},
                                                                              {"_mg", "mg"},
                                                                              {"_m_s2", "m/s^2"},
                                                                              {"_mps2", "m/s^2"},
                                                                              {"_ms2", "m/s^2"},
                                                                              {"_mss", "m/s^2"},
                                                                              {"_dps", "deg/s"},
                                                                              {"_deg_s", "deg/s"},
                                                                              {"_degs", "deg/s"},
                                                                              {"_degps", "deg/s"},
                                                                              {"_mdps", "mdeg/s"},
                                                                              {"_rad_s", "rad/s"},
                                                                              {"_rads", "rad/s"},
                                                                              {"_radps", "rad/s"},
                                                                              {"_mm", "mm"},
                                                                              {"_cm", "cm"},
                                                                              {"_m", "m"}}};
  const std::string lower = '_' + lower_case(stem);
  for (const auto& [ending, unit] : endings) {
    if (lower.ends_with(ending))
      return {stem.substr(0, std::max(stem.size(), ending.size()) - ending.size()), unit};
  }
  return {stem, ""};
}

bool mentions_any(const std::string& key, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](auto word) { return key.find(word) != std::string::npos; });
}

/// Nothing for a name that does not tell.
std::optional<Role> role_by_name(const std::string& stem) {
  const std::string lower = lower_case(stem);
  const std::string key = name_key(stem);
  const std::string first = lower.substr(0, lower.find_first_of(separators));
  const std::string last = lower.substr(lower.find_last_of(separators) + 1);
  if (is_one_of(key, "p t pos") || first == "p" || last == "pos" || stem.ends_with(".T") ||
      mentions_any(key, {"position", "translation"})) {
    return Role::position;
  }
  if (mentions_any(key, {"bias", "free", "cov", "std", "sigma", "mag", "angularacc"}))
    return Role::unknown;
  if (is_one_of(key, "g w omega graw") || first == "w" ||
      mentions_any(key, {"gyr", "angularvel", "angvel", "angularrate", "rotationrate"})) {
    return Role::gyro;
  }
  if (first == "a" || mentions_any(key, {"acc"})) return Role::accelerometer;
  // "ref_gx" is a rate table's input, and "tip.sx" a deviation.
  const bool other = key.size() < 2 || first == "ref" || stem.ends_with(".s");
  if (other || mentions_any(key, {"vel", "angle", "euler", "force", "torque", "moment", "grav",
                                  "rot", "compass", "element", "orient"}))
    return Role::unknown;
  return std::nullopt;
}

struct Meaning {
  Role role = Role::unknown;
  Provenance source = Provenance::file;
};

/// A vector with a name that says nothing else, and no unit that does, is guessed to be a marker.
Meaning meaning_of(const std::string& stem, const Channel& x, const std::string& unit_name,
                   Meaning bare) {
  const auto unit = find_unit(unit_name);
  const Dimension dimension = unit ? unit->dimension : Dimension::none;
  // "b_w" and "b_a" are EuRoC's biases; the others are parts of what an accelerometer senses.
  const std::string key = name_key(stem);
  const bool derived = lower_case(stem).starts_with("b_") ||
                       mentions_any(key, {"bias", "std", "sigma", "freeacc"}) ||
                       key.starts_with("free") || key.starts_with("grav");
  if (dimension == Dimension::angular_rate) return {derived ? Role::unknown : Role::gyro};
  if (dimension == Dimension::acceleration) return {derived ? Role::unknown : Role::accelerometer};
  const bool is_length = dimension == Dimension::length;
  if (!unit_name.empty() && !is_length) {
    const Role role = role_by_name(stem).value_or(Role::unknown);
    return stem.empty()
               ? Meaning{bare.role == Role::position ? Role::unknown : bare.role, bare.source}
               : Meaning{role == Role::position ? Role::unknown : role};
  }
  if (stem.empty()) return is_length ? Meaning{Role::position} : bare;
  // "A.x" is how markers are named, whereas "ax" and "a_x" are an accelerometer's.
  const bool as_marker = x.name == stem + ".x";
  if (!is_length && as_marker && stem.size() == 1) return {Role::marker};
  std::optional<Role> role = role_by_name(stem);
  // "imu1_gx" and "/imu/ax" have the usual names behind their sensor's.
  const std::string last = lower_case(x.name.substr(x.name.find_last_of(separators) + 1));
  if (!role && (last == "gx" || last == "ax"))
    role = last == "gx" ? Role::gyro : Role::accelerometer;
  if (is_length && role != Role::position)
    return {key.size() == 1 && stem == key && !as_marker ? Role::unknown : Role::marker};
  return role ? Meaning{*role}
              : Meaning{Role::marker, as_marker ? Provenance::file : Provenance::guess};
}

/// A unit at the end of a name counts only if the rest of the name agrees: "acc_g", but not
/// "pos_g".
NameAndUnit unit_in_stem(const std::string& stem, Role bare_role) {
  NameAndUnit parts = split_unit_ending(stem);
  if (parts.unit.empty()) return parts;
  const Role role =
      parts.name.empty() ? bare_role : role_by_name(parts.name).value_or(Role::unknown);
  const char* const like = role == Role::gyro            ? "rad/s"
                           : role == Role::accelerometer ? "g"
                           : role == Role::position      ? "m"
                                                         : "";
  const bool is_axis_name = parts.name.empty() && stem.size() == 1;  // "mx" is a magnetometer's.
  return !is_axis_name && conversion_factor(parts.unit, like) ? parts : NameAndUnit{stem, ""};
}

void group_components(std::vector<Channel>& channels, AxisPlace place, Meaning bare,
                      const std::string& sensor) {
  constexpr std::size_t absent = std::string::npos;
  std::map<std::string, std::array<std::size_t, 4>> stems;  // The columns of w, x, y and z.
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (channels[i].component != 0 || channels[i].role_source != Provenance::none) continue;
    const auto [stem, axis] = split_component(channels[i].name, place);
    if (axis == 0) continue;
    auto& places =
        stems.try_emplace(stem, std::array{absent, absent, absent, absent}).first->second;
    places[axis - 'w'] = std::min(places[axis - 'w'], i);
  }
  for (auto& [stem, places] : stems) {
    const std::span<std::size_t> xyz = std::span(places).subspan(1);
    if (std::ranges::count(xyz, absent) > 0) continue;
    const Channel& x = channels[xyz[0]];
    const bool has_w = places[0] != absent;
    const NameAndUnit named = x.unit.empty() && !has_w
                                  ? unit_in_stem(stem.empty() ? sensor : stem, bare.role)
                                  : NameAndUnit{stem, ""};
    Meaning meaning =
        has_w ? Meaning{Role::orientation}
              : meaning_of(stem.empty() ? stem : named.name, x, x.unit + named.unit, bare);
    if (place == AxisPlace::within && meaning.source == Provenance::guess) meaning = {};
    for (std::size_t k = 0; k < 4; ++k) {
      if (places[k] == absent) continue;
      Channel& channel = channels[places[k]];
      channel.role = meaning.role;
      channel.role_source = meaning.source;
      channel.group = stem;
      channel.component = static_cast<char>('w' + k);
      if (named.unit.empty()) continue;
      channel.unit = named.unit;
      channel.unit_source = Provenance::file;
    }
    std::array moved{std::move(channels[xyz[0]]), std::move(channels[xyz[1]]),
                     std::move(channels[xyz[2]])};
    std::ranges::sort(xyz);
    for (std::size_t k = 0; k < 3; ++k) channels[xyz[k]] = std::move(moved[k]);
  }
}

}  // namespace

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
    if (body == positions.end())
      body = positions.find(group.substr(0, group.find_last_of(separators)) + ".T");
    if (body == positions.end() && positions.size() == 1 && orientations.size() == 1)
      body = positions.begin();
    if (body == positions.end()) continue;
    for (Channel* channel : quaternion) channel->group = body->first;
    for (Channel* channel : body->second) {
      channel->role = Role::position;
      if (channel->role_source == Provenance::guess) channel->role_source = Provenance::file;
    }
  }
}

std::optional<Role> role_of_sensor(const std::string& name) {
  const std::string last = name.substr(name.find_last_of("./") + 1);
  return name_key(last).size() < 3 ? std::nullopt : role_by_name(split_unit_ending(last).name);
}

void recognise_vectors(std::vector<Channel>& channels, Role bare_role, Provenance bare_source,
                       const std::string& sensor) {
  for (const AxisPlace place : {AxisPlace::last, AxisPlace::first, AxisPlace::within})
    group_components(channels, place, {bare_role, bare_source}, sensor);
  pair_orientations(channels);
  // A table may hold one axis of a gyro, which its name and its unit both show.
  for (Channel& channel : channels) {
    if (channel.component != 0 || channel.unit.empty() || channel.role_source != Provenance::none)
      continue;
    if (role_by_name(channel.name) != Role::gyro || !conversion_factor(channel.unit, "rad/s"))
      continue;
    const auto is_gyro_vector = [](const Channel& other) {
      return other.role == Role::gyro && other.component != 0;
    };
    if (std::ranges::any_of(channels, is_gyro_vector)) return;
    channel.role = Role::gyro;
    channel.group = channel.name;
    channel.role_source = Provenance::file;
  }
}

}  // namespace rigscope::reading
