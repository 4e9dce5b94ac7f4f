#include "rigscope/fusion/files/sensor_logs.hpp"

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/inertial/files/sensor_tables.hpp"

namespace rigscope {
namespace {

using namespace inertial;

VectorChannels choose_body(const Recording& recording, const std::string& body) {
  std::vector<VectorChannels> bodies = find_vectors(recording, Role::position);
  const bool rigid = !bodies.empty();
  if (!rigid || !body.empty()) {
    for (const VectorChannels& marker : find_vectors(recording, Role::marker))
      bodies.push_back(marker);
  }
  if (bodies.empty() && recording.channels.size() == 3)
    bodies = find_vectors(recording, Role::unknown);
  if (bodies.empty()) {
    throw InputError(
        "{}: found no position among {}. Name the columns t,x,y,z with optional qw,qx,qy,qz, or "
        "name the role, as in position=X,Y,Z",
        recording.source, channel_list(recording));
  }
  std::vector<std::string> names;
  for (const VectorChannels& candidate : bodies) {
    // A trajectory's bare x, y, z come before its other vectors.
    if (lower_case(candidate.group) == lower_case(body)) return candidate;
    names.push_back(candidate.group);
  }
  if (body.empty() && bodies.size() == 1) return bodies.front();
  throw InputError("{}: {}; choose one of {} with --body", recording.source,
                   body.empty() ? "it tracks several points" : "it has no '" + body + "'",
                   list_some(names, 12));
}

}  // namespace

OpticalRecording optical_from_recording(const Recording& recording, const std::string& body) {
  const VectorChannels position = choose_body(recording, body);
  const Channel& x = *position.xyz[0];
  std::optional<VectorChannels> orientation;
  for (const VectorChannels& candidate : find_vectors(recording, Role::orientation)) {
    if (candidate.group == position.group && candidate.w->clock == x.clock) orientation = candidate;
  }
  std::optional<Triple> deviation = named_triple(recording, position.group + ".s", x);
  if (!deviation) deviation = named_triple(recording, "s", x);
  const double to_position_unit =
      deviation ? conversion_factor((*deviation)[0]->unit, x.unit).value_or(1) : 1;

  OpticalRecording result{{recording.source, {}, x.unit}};
  for (const Channel* channel : position.xyz) result.channels.push_back(channel->name);
  std::vector<Fix>& fixes = result.track.fixes;
  for (std::size_t i = 0; i < x.values.size(); ++i) {
    Fix fix{time_of(x, i), value_of(position.xyz, i)};
    if (!fix.position.allFinite() || (!fixes.empty() && fix.time <= fixes.back().time)) continue;
    if (orientation) {
      const Vector3 v = value_of(orientation->xyz, i);
      const Quaternion q(orientation->w->values[i], v.x(), v.y(), v.z());
      if (std::abs(q.norm() - 1) < fusion::quaternion_tolerance) fix.orientation = q.normalized();
    }
    if (deviation) {
      const Vector3 sd = value_of(*deviation, i) * to_position_unit;
      if (sd.allFinite() && sd.minCoeff() > 0) fix.deviation = sd;
    }
    fixes.push_back(fix);
  }
  if (fixes.size() < 2)
    throw InputError(recording.source + ": fewer than two rows have a position");
  return result;
}

OpticalRecording read_optical_file(const std::string& path, ReadOptions options,
                                   const std::string& body, std::vector<std::string>& warnings) {
  options.wanted_role = Role::position;
  return optical_from_recording(read_noting(path, options, warnings), body);
}

}  // namespace rigscope
