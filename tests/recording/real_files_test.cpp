#include <nlohmann/json.hpp>

#include "recording/checks.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::test {
namespace {

using nlohmann::json;

/// The first of the three channels that an entry describes.
std::size_t first_channel(const Recording& recording, const json& entry) {
  if (entry.contains("field"))
    return match_channels(recording, entry["field"].get<std::string>() + ".x")[0];
  if (entry["label"].is_null()) return 3 * entry["marker_index"].get<std::size_t>();
  const std::string label = split(entry["label"].get<std::string>(), ',')[0];
  return match_channels(recording, label == "position" ? "tx" : label)[0];
}

void check_entry(const std::string& file, const json& entry) {
  ReadOptions options{.needs_rate = false};
  if (entry.contains("field")) options.topics = {entry["label"].get<std::string>()};
  const Recording recording = read_recording(data_path("recordings/" + file), options);
  const std::size_t first = first_channel(recording, entry);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Channel& actual = recording.channels.at(first + axis);
    const Moments summary = moments(actual.values);
    const double mean = entry["mean_xyz"][axis];
    EXPECT_NEAR(summary.mean, mean, 1e-7 * std::abs(mean) + 1e-12);
    // The entries count the file's rows, whereas a channel also has a place for each lost one.
    const std::size_t rows = actual.values.size() - actual.clock->timing.lost_rows;
    EXPECT_EQ(rows, entry["frames"].get<std::size_t>());
    EXPECT_EQ(rows - summary.count, entry["missing_frames"].get<std::size_t>());
    EXPECT_EQ(actual.unit, entry["units"].is_null() ? "" : replaced(entry["units"], "mete", "m"));
  }
  // The entries' rates are one over the median step. This file's steps are 1.3 s and 1.4 s, and
  // only their mean gives its duration.
  const double rate = file == "tum/georeferenced.tum" ? 999 / 1348.8
                      : entry["rate_hz"].is_null()    ? 0
                                                      : entry["rate_hz"].get<double>();
  EXPECT_NEAR(recording.channels[first].clock->rate_hz, rate, 2e-3 * rate);
  if (!entry.contains("n_markers")) return;
  std::size_t points = 0;
  for (const Channel& each : recording.channels) {
    const bool counts = recording.format == "Motive CSV" ? each.role == Role::marker
                                                         : each.role != Role::orientation;
    points += counts && each.name == each.group + ".x" && each.clock == recording.channels[0].clock
                  ? 1
                  : 0;
  }
  EXPECT_EQ(points, entry["n_markers"].get<std::size_t>());
}

TEST(RealFiles, MatchWhatOtherReadersFound) {
  REQUIRE_DATA();
  const json expected = json::parse(read_bytes(data_path("recordings/expected.json")));
  ASSERT_GE(expected.size(), 40);
  for (const auto& item : expected.items()) {
    SCOPED_TRACE(item.key());
    check_entry(item.key(), item.value());
    if (!item.value().contains("message_counts")) continue;
    std::map<std::string, std::size_t> counts;
    for (const BagTopic& topic :
         read_sensor_messages(data_path("recordings/" + item.key())).topics) {
      counts[topic.name] = topic.messages;
      counts["(all topics)"] += topic.messages;
    }
    for (const auto& count : item.value()["message_counts"].items())
      EXPECT_EQ(counts[count.key()], count.value().get<std::size_t>());
  }
}

TEST(RealFiles, ZerosInAViconC3dAreGaps) {
  REQUIRE_DATA();
  const Recording trial =
      read_recording(data_path("recordings/c3d/org17_vicon_128analog_still.c3d"));
  std::size_t missing = 0;
  for (const VectorChannels& marker : find_vectors(trial, Role::marker))
    missing += 4038 - moments(marker.xyz[0]->values).count;
  EXPECT_EQ(missing, 8405);
}

TEST(RealFiles, LateDeliveryIsNotLossButDropoutsAre) {
  REQUIRE_DATA();
  const Recording gyro = read_recording(data_path("noise/mpu6050/gyroscope.csv"));
  EXPECT_TRUE(gyro.channels[0].clock->timing.bursty);
  EXPECT_EQ(gyro.channels[0].values.size(), 65067);
  EXPECT_NEAR(gyro.channels[0].clock->rate_hz, 99.3, 0.05);
  const Recording poses = read_recording(data_path("fusion/tumvi-room4/mocap0.csv"));
  EXPECT_EQ(poses.channels[0].clock->timing.gaps, 36);
  EXPECT_EQ(poses.channels[0].clock->start_ns, 1520531124177875537);
}

TEST(RealFiles, PlainLogsNeedNoColumnFlags) {
  REQUIRE_DATA();
  for (const char* file : {"imu/thermal/imu_raw_data.csv", "imu/six-faces/annotated_session.csv",
                           "imu/six-faces/example_ferraris_session.csv", "fusion/broad-02/imu.csv",
                           "fusion/tumvi-room4/imu0.csv"}) {
    const Recording log = read_recording(data_path(file), {.needs_rate = false});
    EXPECT_EQ(find_vectors(log, Role::gyro).size(), 1) << file;
    EXPECT_EQ(find_vectors(log, Role::accelerometer).size(), 1) << file;
  }
  EXPECT_NEAR(read_recording(data_path("imu/thermal/imu_raw_data.csv")).channels[0].clock->rate_hz,
              2, 0.03);
  EXPECT_NEAR(
      read_recording(data_path("imu/xsens-positions/xsens_acc.txt")).channels[0].clock->rate_hz,
      100, 0.03);
  EXPECT_EQ(read_recording(data_path("noise/stable32-phase/PHASE.DAT"), {.rate_hz = 1})
                .channels[0]
                .values.size(),
            1001);
}

}  // namespace
}  // namespace rigscope::test
