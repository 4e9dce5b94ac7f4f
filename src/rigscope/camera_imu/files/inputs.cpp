#include "rigscope/camera_imu/files/inputs.hpp"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>

#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera_imu/files/timed_views.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/fusion/files/still_noise.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope {
namespace {

/// Kalibr's keys, at the top of the file or under `imu0`.
void read_kalibr_noise(const std::string& text, const std::string& path, StillNoise& still) try {
  const YAML::Node file = YAML::Load(text.substr(text.starts_with("%YAML:") ? text.find('\n') : 0));
  if (!file.IsMap()) throw InputError("{}: it is neither a noise result nor an imu.yaml", path);
  const YAML::Node keys = file["imu0"] ? file["imu0"] : file;
  using enum NoiseTerm;
  for (const auto& [key, term] : {std::pair{"gyroscope_noise_density", gyro},
                                  {"gyroscope_random_walk", gyro_walk},
                                  {"accelerometer_noise_density", accel},
                                  {"accelerometer_random_walk", accel_walk}}) {
    const std::optional<double> value = parse_number(keys[key].as<std::string>(""));
    if (!value || *value < 0) throw InputError("{}: it needs a number for {}", path, key);
    still.noise.sd[term] = *value;
  }
} catch (const YAML::Exception& error) {
  throw InputError("{}: {}", path, error.what());
}

void read_imu(const CameraImuFiles& files, CameraImuData& data) {
  std::vector<ImuRecording> recordings;
  std::vector<std::string> warnings;
  try {
    recordings = read_imu_files(files.imu, files.imu_reading, warnings);
  } catch (const InputError& error) {
    throw InputError(with_flags_of("imu", error.what()));
  }
  for (const std::string& warning : warnings)
    data.warnings.push_back(with_flags_of("imu", warning));
  if (recordings.size() != 1) {
    throw InputError("--imu takes one recording, or a gyro's and an accelerometer's");
  }
  data.imu = std::move(recordings.front().session.log);
  if (files.imu_noise.empty()) return;
  const std::string text = read_text_file(files.imu_noise);
  if (trim(text).starts_with('{')) {
    read_imu_noise(files.imu_noise, recordings.front().channels, {}, data.still);
  } else {
    read_kalibr_noise(text, files.imu_noise, data.still);
  }
}

/// The cameras' sources. One without a name takes that of the rig's camera in its place.
std::vector<CameraSource> find_sources(const CameraImuFiles& files, const Rig& rig) {
  const std::string bag = is_bag(files.imu.front()) ? files.imu.front() : "";
  std::vector<std::string> topics;
  if (!bag.empty()) {
    for (const BagTopic& topic : read_sensor_messages(bag).topics) {
      if (topic.type.ends_with("Image") && topic.messages > 0) topics.push_back(topic.name);
    }
  }
  std::vector<std::string> texts = files.cameras.empty() ? topics : files.cameras;
  if (texts.empty()) throw InputError("name the cameras' recordings with --camera NAME=SOURCE");
  for (std::size_t i = 0; i < texts.size(); ++i) {
    auto [name, source] = split_named(texts[i]);
    if (name.empty() && texts.size() > rig.cameras.size() && !rig.cameras.empty()) {
      throw InputError("say which of the rig's cameras took {}, with --camera NAME=SOURCE", source);
    }
    if (name.empty()) name = rig.cameras.empty() ? fmt::format("cam{}", i) : rig.cameras[i].name;
    const bool is_topic =
        std::ranges::count(topics, source) + std::ranges::count(topics, "/" + source) > 0;
    texts[i] = fmt::format("{}={}{}", name, is_topic ? bag + ":" : "", source);
  }
  return find_camera_sources(texts);
}

Rig rig_of_topics(const std::vector<CameraSource>& sources) {
  Rig rig;
  for (const CameraSource& source : sources) {
    const std::optional<CameraInfoMessage> info = camera_info_for(source);
    if (!info) throw InputError("camera '{}' has no CameraInfo topic; give --rig", source.name);
    rig.cameras.push_back({source.name, lens_of(*info, is_rectified_topic(source.files.front()))});
  }
  return rig;
}

/// A camera that was not recorded keeps its place in the rig, unless the rig gives it none.
void drop_unplaced_cameras(const std::vector<CameraSource>& sources, CameraImuData& data) {
  const std::size_t first = data.rig.index_of(sources.front().name);
  std::vector<std::string> kept;
  for (std::size_t c = 0; c < data.rig.cameras.size(); ++c) {
    const std::string& name = data.rig.cameras[c].name;
    if (std::ranges::count(sources, name, &CameraSource::name) > 0 ||
        data.rig.baseline(first, c).first > 0) {
      kept.push_back(name);
    } else {
      data.warnings.push_back(
          fmt::format("camera '{}' has no views and no pose in the rig, and was left out", name));
    }
  }
  if (kept.size() < data.rig.cameras.size()) data.rig = data.rig.subset(kept);
}

}  // namespace

CameraImuData read_camera_imu_files(const CameraImuFiles& files, const Progress& progress,
                                    const std::function<void(const std::string&)>& on_input) {
  check_board(files.board);
  if (files.imu.empty()) throw InputError("give the IMU's recording with --imu");
  CameraImuData data{.board = files.board};
  if (!files.rig.empty()) data.rig = import_rigs(files.rig);
  const std::vector<CameraSource> sources = find_sources(files, data.rig);
  for (const CameraSource& source : sources) {
    if (on_input && !source.open) std::ranges::for_each(source.files, on_input);
  }
  if (files.rig.empty()) data.rig = rig_of_topics(sources);
  drop_unplaced_cameras(sources, data);
  read_imu(files, data);
  for (const CameraSource& source : sources) {
    camera_imu::add_timed_views(source, data.rig.index_of(source.name), files.rate_hz, progress,
                                data);
  }
  return data;
}

}  // namespace rigscope
