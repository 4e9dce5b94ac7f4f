#include "rigscope/fusion/files/sensor_logs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/units.hpp"

namespace rigscope {
namespace {

using Triple = std::array<const Channel*, 3>;

double time_of(const Channel& channel, std::size_t index) {
  return static_cast<double>(channel.clock->start_ns) / 1e9 + channel.clock->time(index);
}

Vector3 value_of(const Triple& xyz, std::size_t index) {
  return {xyz[0]->values[index], xyz[1]->values[index], xyz[2]->values[index]};
}

std::string channel_list(const Recording& recording) {
  std::vector<std::string> names;
  for (const Channel& channel : recording.channels) names.push_back(channel.name);
  return list_some(names, 12);
}

/// The channels PREFIXx, PREFIXy and PREFIXz on the clock of `like`.
std::optional<Triple> named_triple(const Recording& recording, const std::string& prefix,
                                   const Channel& like) {
  Triple xyz{};
  for (const Channel& channel : recording.channels) {
    for (int axis = 0; axis < 3; ++axis) {
      if (channel.clock == like.clock &&
          lower_case(channel.name) == lower_case(prefix) + "xyz"[axis]) {
        xyz[axis] = &channel;
      }
    }
  }
  if (std::ranges::count(xyz, nullptr) > 0) return std::nullopt;
  return xyz;
}

/// What takes a value in one unit to another, or 1 if either is unknown.
double factor_to(const Triple& xyz, const std::string& unit) {
  return conversion_factor(xyz[0]->unit, unit).value_or(1);
}

/// The values of a channel at increasing times, between the samples that it has.
class Resampler {
 public:
  explicit Resampler(const Channel& channel) {
    for (std::size_t i = 0; i < channel.values.size(); ++i) {
      if (std::isfinite(channel.values[i]))
        known_.emplace_back(time_of(channel, i), channel.values[i]);
    }
  }

  /// Missing where the nearest sample is more than `reach` seconds away.
  double at(double time, double reach) {
    if (known_.empty()) return missing_value;
    while (next_ + 1 < known_.size() && known_[next_].first < time) ++next_;
    const auto [t1, v1] = known_[next_];
    const auto [t0, v0] = known_[next_ > 0 ? next_ - 1 : 0];
    if (std::min(std::abs(time - t0), std::abs(time - t1)) > reach) return missing_value;
    return t1 > t0 && time < t1 ? v0 + (v1 - v0) * (time - t0) / (t1 - t0) : v1;
  }

 private:
  std::vector<std::pair<double, double>> known_;
  std::size_t next_ = 0;
};

/// The sensors that one file holds.
struct Sensors {
  std::optional<Triple> gyro;
  std::optional<Triple> accel;
  std::optional<Triple> unnamed;  ///< The only vector of a file that does not say what it is.
};

Sensors find_sensors(const Recording& recording) {
  const auto first_of = [&recording](Role role) -> std::optional<Triple> {
    for (const VectorChannels& vector : find_vectors(recording, role)) {
      if (!lower_case(vector.group).starts_with("ref")) return vector.xyz;
    }
    return std::nullopt;
  };
  Sensors sensors{first_of(Role::gyro), first_of(Role::accelerometer)};
  if (sensors.gyro || sensors.accel) return sensors;
  const std::vector<Channel>& all = recording.channels;
  if (all.size() == 6 && all[0].component == 0) {  // No header: t,gx,gy,gz,ax,ay,az.
    return {Triple{all.data(), &all[1], &all[2]}, Triple{&all[3], &all[4], &all[5]}};
  }
  std::optional<Triple> only = first_of(Role::unknown);
  if (!only) only = first_of(Role::position);
  const std::string file = lower_case(std::filesystem::path(recording.source).filename().string());
  const auto mentions = [&file](const char* word) { return file.find(word) != std::string::npos; };
  (mentions("gyr") ? sensors.gyro : mentions("acc") ? sensors.accel : sensors.unnamed) = only;
  return sensors;
}

/// How far a vector typically is from its median, against its noise. An accelerometer that is
/// moved from position to position stays far away; a gyro comes back.
double wandering(const Triple& xyz) {
  double far = 0;
  double noise = 0;
  for (const Channel* channel : xyz) {
    std::vector<double> steps;
    for (std::size_t i = 1; i < channel->values.size(); ++i) {
      steps.push_back(channel->values[i] - channel->values[i - 1]);
    }
    far += robust_sd(channel->values);
    noise += robust_sd(std::move(steps));
  }
  return far / noise;
}

const Channel* find_temperature(const std::vector<Recording>& recordings) {
  for (const Recording& recording : recordings) {
    for (const Channel& channel : recording.channels) {
      if (lower_case(channel.name).find("temp") != std::string::npos) return &channel;
    }
  }
  return nullptr;
}

std::pair<Triple, Triple> choose_sensors(const std::vector<Recording>& recordings) {
  Sensors found;
  std::vector<Triple> unnamed;
  for (const Recording& recording : recordings) {
    const Sensors sensors = find_sensors(recording);
    if (!found.gyro) found.gyro = sensors.gyro;
    if (!found.accel) found.accel = sensors.accel;
    if (sensors.unnamed) unnamed.push_back(*sensors.unnamed);
  }
  if (unnamed.size() == 2 && wandering(unnamed[0]) < wandering(unnamed[1])) {
    std::swap(unnamed[0], unnamed[1]);
  }
  if (!found.accel && !unnamed.empty()) found.accel = unnamed.front();
  if (!found.gyro && !unnamed.empty() && found.accel != unnamed.back()) found.gyro = unnamed.back();
  if (found.gyro && found.accel) return {*found.gyro, *found.accel};
  throw InputError(fmt::format(
      "{}: found no {} among {}. Name the columns t,gx,gy,gz,ax,ay,az, give the other sensor's "
      "file too, or name the roles, as in gyro=X,Y,Z and accelerometer=X,Y,Z",
      recordings.front().source, found.gyro ? "accelerometer" : "gyro",
      channel_list(recordings.front())));
}

/// Zeros, on the clock of the other recording.
Recording silent_gyro(const Recording& other) {
  Recording gyro;
  for (Channel& channel : vector_channels("gyro", "", Role::gyro)) {
    channel.clock = other.channels.front().clock;
    channel.values.resize(other.channels.front().values.size());
    gyro.channels.push_back(std::move(channel));
  }
  return gyro;
}

Recording read_noting(const std::string& path, const ReadOptions& options,
                      std::vector<std::string>& warnings) {
  Recording recording = read_recording(path, options);
  for (const std::string& warning : recording.warnings) {
    warnings.push_back(warning.starts_with(recording.source) ? warning
                                                             : recording.source + ": " + warning);
  }
  return recording;
}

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
    throw InputError(fmt::format(
        "{}: found no position among {}. Name the columns t,x,y,z with optional qw,qx,qy,qz, or "
        "name the role, as in position=X,Y,Z",
        recording.source, channel_list(recording)));
  }
  std::vector<std::string> names;
  for (const VectorChannels& candidate : bodies) {
    // A trajectory's bare x, y, z come before its other vectors.
    if (lower_case(candidate.group) == lower_case(body)) return candidate;
    names.push_back(candidate.group);
  }
  if (body.empty() && bodies.size() == 1) return bodies.front();
  throw InputError(
      fmt::format("{}: {}; choose one of {} with --body", recording.source,
                  body.empty() ? "it tracks several points" : "it has no '" + body + "'",
                  list_some(names, 12)));
}

}  // namespace

ImuRecording imu_from_recordings(const std::vector<Recording>& recordings) {
  const auto [gyro, accel] = choose_sensors(recordings);
  ImuRecording result;
  ImuLog& log = result.session.log;
  for (const Recording& recording : recordings) {
    if (recording.source.empty()) continue;
    log.source += (log.source.empty() ? "" : " and ") + recording.source;
  }
  log.gyro_unit = gyro[0]->unit;
  log.accel_unit = accel[0]->unit;
  for (const Triple& xyz : {gyro, accel}) {
    for (const Channel* channel : xyz) result.channels.push_back(channel->name);
  }
  std::vector<Resampler> forces;
  if (gyro[0]->clock != accel[0]->clock) {
    for (const Channel* channel : accel) forces.emplace_back(*channel);
  }
  const double reach = 1.01 / accel[0]->clock->rate_hz;
  std::optional<Resampler> temperature;
  if (const Channel* channel = find_temperature(recordings)) temperature.emplace(*channel);
  const std::optional<Triple> rates = named_triple(recordings.front(), "ref_g", *gyro[0]);
  const std::optional<Triple> loads = named_triple(recordings.front(), "ref_a", *gyro[0]);
  const double to_rate = rates ? factor_to(*rates, "rad/s") : 1;
  const double to_force = loads ? factor_to(*loads, "m/s^2") : 1;

  log.samples.reserve(gyro[0]->values.size());
  for (std::size_t i = 0; i < gyro[0]->values.size(); ++i) {
    ImuSample sample{time_of(*gyro[0], i), value_of(gyro, i)};
    for (int axis = 0; axis < 3; ++axis) {
      sample.accel[axis] =
          forces.empty() ? accel[axis]->values[i] : forces[axis].at(sample.time, reach);
    }
    if (!sample.gyro.allFinite() || !sample.accel.allFinite()) continue;
    if (!log.samples.empty() && sample.time <= log.samples.back().time) continue;
    if (rates && loads) {
      const ImuSample input{sample.time, value_of(*rates, i) * to_rate,
                            value_of(*loads, i) * to_force};
      if (!input.gyro.allFinite() || !input.accel.allFinite()) continue;
      result.session.inputs.push_back(input);
    }
    log.samples.push_back(sample);
    const double warmth = temperature ? temperature->at(sample.time, infinity) : missing_value;
    if (!std::isnan(warmth)) log.temperatures.push_back(warmth);
  }
  if (log.samples.size() < 2) {
    throw InputError(log.source +
                     ": fewer than two rows have both a gyro and an accelerometer reading");
  }
  return result;
}

std::vector<ImuRecording> read_imu_files(const std::vector<std::string>& paths, ReadOptions options,
                                         std::vector<std::string>& warnings, bool needs_gyro) {
  options.wanted_role = Role::gyro;
  std::vector<ImuRecording> result;
  std::vector<Recording> halves;
  for (const std::string& path : paths) {
    std::vector<Recording> one;
    one.push_back(read_noting(path, options, warnings));
    const Sensors sensors = find_sensors(one.front());
    if (sensors.gyro && sensors.accel) {
      result.push_back(imu_from_recordings(one));
      continue;
    }
    halves.push_back(std::move(one.front()));
    if (halves.size() == 2) result.push_back(imu_from_recordings(std::exchange(halves, {})));
  }
  if (halves.empty()) return result;
  if (!needs_gyro && !find_sensors(halves.front()).gyro)
    halves.push_back(silent_gyro(halves.front()));
  result.push_back(imu_from_recordings(halves));
  return result;
}

OpticalRecording optical_from_recording(const Recording& recording, const std::string& body) {
  const VectorChannels position = choose_body(recording, body);
  const Channel& x = *position.xyz[0];
  std::optional<VectorChannels> orientation;
  for (const VectorChannels& candidate : find_vectors(recording, Role::orientation)) {
    if (candidate.group == position.group && candidate.w->clock == x.clock) orientation = candidate;
  }
  std::optional<Triple> deviation = named_triple(recording, position.group + ".s", x);
  if (!deviation) deviation = named_triple(recording, "s", x);
  const double to_position_unit = deviation ? factor_to(*deviation, x.unit) : 1;

  OpticalRecording result{{recording.source, {}, x.unit}};
  for (const Channel* channel : position.xyz) result.channels.push_back(channel->name);
  std::vector<Fix>& fixes = result.track.fixes;
  for (std::size_t i = 0; i < x.values.size(); ++i) {
    Fix fix{time_of(x, i), value_of(position.xyz, i)};
    if (!fix.position.allFinite() || (!fixes.empty() && fix.time <= fixes.back().time)) continue;
    if (orientation) {
      const Vector3 v = value_of(orientation->xyz, i);
      const Quaternion q(orientation->w->values[i], v.x(), v.y(), v.z());
      if (std::abs(q.norm() - 1) < 0.1) fix.orientation = q.normalized();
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
