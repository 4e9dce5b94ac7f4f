
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/inertial/files/sensor_tables.hpp"

namespace rigscope {
namespace {

using namespace inertial;

/// The values of a channel at increasing times, between the samples that it has.
class Resampler {
 public:
  explicit Resampler(const Channel& channel) {
    for (const double value : channel.values)
      known_.emplace_back(time_of(channel, known_.size()), value);
    std::erase_if(known_, [](const auto& sample) { return !std::isfinite(sample.second); });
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
    far += robust_sd(channel->values);
    noise += robust_sd(differences(channel->values));
  }
  return far / noise;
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
  throw InputError(
      "{}: found no {} among {}. Name the columns t,gx,gy,gz,ax,ay,az, give the other sensor's "
      "file too, or name the roles, as in gyro=X,Y,Z and accelerometer=X,Y,Z",
      recordings.front().source, found.gyro ? "accelerometer" : "gyro",
      channel_list(recordings.front()));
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
  constexpr double reach_steps = 1.01;  // Bridges one lost sample, with slack for jitter.
  const double reach = reach_steps / accel[0]->clock->rate_hz;
  std::optional<Resampler> temperature;
  for (const Recording& recording : recordings) {
    const auto warm = [](auto& c) { return lower_case(c.name).find("temp") != std::string::npos; };
    const auto channel = std::ranges::find_if(recording.channels, warm);
    if (!temperature && channel != recording.channels.end()) temperature.emplace(*channel);
  }
  const std::optional<Triple> rates = named_triple(recordings.front(), "ref_g", *gyro[0]);
  const std::optional<Triple> loads = named_triple(recordings.front(), "ref_a", *gyro[0]);
  const double to_rate = conversion_factor(rates ? (*rates)[0]->unit : "", "rad/s").value_or(1);
  const double to_force = conversion_factor(loads ? (*loads)[0]->unit : "", "m/s^2").value_or(1);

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

void write_imu_csv(const ImuSession& session, std::ostream& out) {
  const ImuLog& log = session.log;
  std::string header = "t" + vector_header("g", log.gyro_unit, "rad/s") +
                       vector_header("a", log.accel_unit, "m/s^2");
  if (!log.temperatures.empty()) header += ",temperature";
  if (!session.inputs.empty()) header += ",ref_gx,ref_gy,ref_gz,ref_ax,ref_ay,ref_az";
  write_rows(out, header + '\n', log.samples, [&](std::string& text, const ImuSample& sample) {
    const auto i = &sample - log.samples.data();
    append(text, sample.time, time_decimals);
    append(text, sample.gyro);
    append(text, sample.accel);
    if (!log.temperatures.empty()) append(text += ',', log.temperatures[i], 3);
    if (!session.inputs.empty()) {
      append(text, session.inputs[i].gyro);
      append(text, session.inputs[i].accel);
    }
    text += '\n';
  });
}

}  // namespace rigscope
