#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/recording/names.hpp"

namespace rigscope::reading {
namespace {

std::pair<std::string, std::string> split_assignment(const std::string& text,
                                                     std::string_view form) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError("'{}' is not {}", text, form);
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

Role parse_role(const std::string& name) {
  if (lower_case(name) == "none") return Role::unknown;
  if (lower_case(name) == "accel" || lower_case(name) == "acc") return Role::accelerometer;
  for (const Role role :
       {Role::marker, Role::gyro, Role::accelerometer, Role::position, Role::orientation}) {
    if (lower_case(name) == role_name(role)) return role;
  }
  throw InputError(
      "'{}' is not a role: use marker, gyro, accelerometer, position, orientation or none", name);
}

void assign_role(const std::string& assignment, Recording& recording) {
  const auto [name, patterns] = split_assignment(assignment, "ROLE=X,Y,Z");
  const Role role = parse_role(name);
  const std::vector<std::size_t> indices = match_list(recording, patterns);
  const std::string_view axes = role == Role::orientation ? "wxyz" : "xyz";
  auto& channels = recording.channels;
  // An inertial sensor may have one axis only.
  const bool is_one_axis =
      indices.size() == 1 && (role == Role::gyro || role == Role::accelerometer);
  if (role == Role::unknown || is_one_axis) {
    for (const std::size_t i : indices) {
      channels[i].role = role;
      channels[i].role_source = Provenance::flag;
      if (is_one_axis && channels[i].group.empty()) channels[i].group = channels[i].name;
    }
    return;
  }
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
    channel.role_source = Provenance::flag;
    channel.group = kept;
    if (!by_pattern || channel.component == 0) channel.component = axes[k];
  }
}

}  // namespace

void apply_overrides(const ReadOptions& options, Recording& recording) {
  for (const std::string& assignment : options.units) {
    const auto [patterns, unit] = split_assignment(assignment, "CHANNELS=UNIT");
    for (const std::size_t i : match_list(recording, patterns)) {
      recording.channels[i].unit = tidy_unit(unit);
      recording.channels[i].unit_source = Provenance::flag;
    }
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
