#include "recording/checks.hpp"
#include "rigscope/recording/sensor_messages.hpp"

namespace rigscope::test {
namespace {

using namespace samples;

std::vector<std::string> every_container(const std::vector<Record>& ros1,
                                         const std::vector<Record>& ros2) {
  return {ros1_bag(ros1), ros1_bag(ros1, "bz2"), ros1_bag(ros1, "lz4"), mcap(ros2, "none"),
          mcap(ros2),     mcap(ros2, "zstd"),    mcap(ros2, "lz4"),     db3(ros2)};
}

std::vector<std::string> full_bags() {
  std::vector<std::string> bags = every_container(every_type(false, 3), every_type(true, 3));
  bags.push_back(mcap(every_type(true, 3, true)));
  bags.push_back(compress(db3(every_type(true, 3)), "zstd"));
  return bags;
}

TEST(Bag, ReadsEveryTypeFromEveryContainerByItsHeaderStamps) {
  const Scratch scratch;
  for (const std::string& bag : full_bags()) {
    const std::string path = scratch.write("no extension?", bag);
    for (const std::string topic :
         {"/pose", "covariance", "/point", "/transform", "/odom", "/tf:wand"}) {
      SCOPED_TRACE(bag.substr(1, 6) + topic);
      const Recording recording = read_recording(path, {.topics = {topic}});
      const Channel& x = *find_vectors(recording, Role::position).at(0).xyz[0];
      EXPECT_TRUE(holds(x, {0, 1, 2}));
      EXPECT_EQ(x.clock->start_ns, first_stamp_ns);
      EXPECT_EQ(x.clock->rate_hz, 100);
      EXPECT_TRUE(topic == "/point" ||
                  holds(*find_vectors(recording, Role::orientation).at(0).w, {0.8, 0.8, 0.8}));
      EXPECT_TRUE(recording.warnings.empty());
    }
    const Recording several = parse(bag, {.topics = {"/imu", "/odom", "/scan"}});
    EXPECT_TRUE(holds(channel(several, "/imu.linear_acceleration.z"), {6, 6, 6}));
    EXPECT_TRUE(holds(channel(several, "/odom.twist.angular.z"), {9, 9, 9}));
    EXPECT_TRUE(holds(channel(several, "/scan.range1"), {gap, gap, gap}));
    EXPECT_EQ(find_vectors(several, Role::orientation).size(),
              1);  // The IMU says that it has none.
  }
}

TEST(Bag, ListsItsTopicsUnlessOneIsPlainlyMeant) {
  const std::vector<Record> all = every_type(true, 3);
  EXPECT_ERROR(parse(mcap(all)), InputError, "/odom  (nav_msgs/Odometry, 3 messages)");
  EXPECT_ERROR(parse(mcap(all), {.topics = {"/image"}}), InputError, "/imu");
  EXPECT_ERROR(parse(mcap(only(all, "/tf"))), InputError, "/tf:wand");
  EXPECT_EQ(parse(mcap(all), {.wanted_role = Role::gyro}).channels[0].name, "angular_velocity.x");
  std::vector<Record> plain = all;
  std::erase_if(plain, [](const Record& r) {
    return r.topic != "/point" && r.topic != "/tf" && r.topic != "/image";
  });
  EXPECT_EQ(names(parse(mcap(plain))), "point.x point.y point.z");
}

TEST(Bag, ReadsWhatIsWholeAfterAPowerLoss) {
  const Scratch scratch;
  for (const std::string& bag : every_container(only(every_type(false, 100), "/pose"),
                                                only(every_type(true, 100), "/pose"))) {
    for (const std::string& zeros : {std::string(), std::string(4096, '\0')}) {
      SCOPED_TRACE(bag.substr(1, 6) + std::to_string(zeros.size()));
      const Recording cut =
          read_recording(scratch.write("cut", bag.substr(0, bag.size() * 2 / 3) + zeros));
      EXPECT_TRUE(warns(cut, "cut off"));
      const std::vector<double>& x = cut.channels[0].values;
      EXPECT_GE(x.size(), 50);
      EXPECT_LT(x.size(), 80);
      EXPECT_EQ(x[49], 49);
      if (bag.starts_with("SQLite")) continue;  // A page does not show that its end was zeroed.
      EXPECT_EQ(channel(cut, "orientation.w").values.back(), 0.8);
    }
  }
}

TEST(Bag, ReadsTheOpenChunkOfABagThatWasNeverClosed) {
  for (const std::string codec : {"none", "lz4"}) {
    std::string bag = ros1_bag(only(every_type(false, 5), "/pose"), codec);
    bag.replace(bag.find("index_pos=") + 10, 8, 8, '\0');
    bag.replace(bag.find("size=") + 5, 8, 8, '\0');
    const Recording recording = parse(bag);
    EXPECT_TRUE(holds(recording.channels[0], {0, 1, 2, 3, 4}));
    EXPECT_TRUE(warns(recording, "that are whole were read"));
  }
}

TEST(Bag, SkipsADamagedChunkAndKeepsItsPlace) {
  std::string bag = mcap(only(every_type(true, 30), "/point"), "zstd");
  bag[bag.find("zstd", bag.find("zstd") + 1) - 5] ^= 1;  // The second chunk's checksum.
  const Recording recording = parse(bag);
  EXPECT_TRUE(warns(recording, "checksum"));
  EXPECT_EQ(recording.channels[0].values.size(), 30);
  EXPECT_EQ(recording.channels[0].clock->timing.lost_rows, 10);
}

TEST(Bag, RefusesSizesPastTheLimits) {
  std::string bag = ros1_bag(only(every_type(false, 3), "/pose"), "bz2");
  bag.replace(bag.find("size=") + 5, 4, bytes_of(std::uint32_t{4'000'000'000}));
  EXPECT_ERROR(parse(bag), InputError, "limit of 1024 MiB");
  bag.replace(bag.find("size=") + 5, 4, bytes_of(std::uint32_t{10}));
  EXPECT_ERROR(parse(bag), InputError, "more than 10 bytes");
  EXPECT_ERROR(parse("#ROSBAG V2.0\n\xFF\xFF\xFF\x7F"), InputError, "limit");
  EXPECT_ERROR(parse("\x89MCAP0\r\n\x03" + bytes_of(std::uint64_t{1} << 40)), InputError,
               "limit of 256 MiB");
}

TEST(Bag, FallsBackOnRecordingTimesAndSkipsShortMessages) {
  std::vector<Record> records(
      4, {"/point", "geometry_msgs/PointStamped", Message(true, 0).doubles({1, 2, 3}).bytes()});
  records[0].data = compress(records[0].data, "zstd");
  records[2].data.pop_back();
  const Recording recording = parse(db3(records));
  EXPECT_TRUE(holds(recording.channels[0], {1, 1, gap, 1}));
  EXPECT_EQ(recording.channels[0].clock->rate_hz, 1000);
  EXPECT_TRUE(warns(recording, "skipped 1 message"));
}

TEST(Bag, JoinsTheFilesOfAFolderWithoutMetadata) {
  const Scratch scratch;
  const std::vector<Record> records = only(every_type(true, 4), "/point");
  scratch.write("run_9.db3", db3({records[0], records[1]}));
  scratch.write("run_10.db3", db3({records[2], records[3]}));
  const Recording recording = read_recording(scratch.path());
  EXPECT_TRUE(holds(recording.channels[0], {0, 1, 2, 3}));
  EXPECT_TRUE(recording.warnings.empty());
  EXPECT_TRUE(is_bag(scratch.path()));
}

Record imu_record(int index, const std::string& frame, double gyro, double gyro_covariance = 0) {
  const std::vector<double> nine(9, 0.0);
  Message message(true, Message::no_header);
  message.header(first_stamp_ns + index * 10'000'000LL, frame).doubles({0, 0, 0, 1}).doubles(nine);
  message.doubles({gyro, 0, 0})
      .doubles(std::vector(9, gyro_covariance))
      .doubles({0, 0, 9.8})
      .doubles(nine);
  return {"/imu", "sensor_msgs/Imu", message.bytes()};
}

TEST(Bag, SplitsTheSensorsOfOneTopicByTheirFrames) {
  const std::string bag = mcap(
      {imu_record(0, "a", 1), imu_record(0, "b", 2), imu_record(1, "a", 1), imu_record(1, "b", 2)});
  EXPECT_TRUE(holds(*find_vectors(parse(bag), Role::gyro).at(1).xyz[0], {2, 2}));
  EXPECT_TRUE(holds(channel(parse(bag, {.topics = {"/imu:a"}}), "angular_velocity.x"), {1, 1}));
  const Recording renamed = parse(mcap({imu_record(0, "b", 1), imu_record(1, "a", 2)}));
  EXPECT_TRUE(holds(channel(renamed, "angular_velocity.x"), {1, 2}));
  EXPECT_TRUE(warns(renamed, "frame_id changes"));
}

TEST(Bag, LeavesOutWhatACovarianceOfMinusOneDisowns) {
  const Recording zeros = parse(mcap({imu_record(0, "a", 0, -1), imu_record(1, "a", 0, -1)}));
  EXPECT_TRUE(find_vectors(zeros, Role::gyro).empty());
  EXPECT_TRUE(warns(zeros, "left out"));
  EXPECT_TRUE(
      warns(parse(mcap({imu_record(0, "a", 1, -1), imu_record(1, "a", 2, -1)})), "were kept"));
}

TEST(Bag, ReadsBareVectorsButPrefersTheImuBesideThem) {
  std::vector<Record> records;
  for (const int i : {0, 1}) {
    const std::string vector =
        Message(true, first_stamp_ns + i).doubles({1, 2, 3}).doubles(std::vector(9, 0.0)).bytes();
    records.push_back({"/mag", "sensor_msgs/MagneticField", compress(vector, "zstd")});
    records.push_back({"/gyro", "geometry_msgs/Vector3Stamped", vector});
    records.push_back(imu_record(i, "a", 5));
  }
  EXPECT_TRUE(holds(channel(parse(mcap(records)), "angular_velocity.x"), {5, 5}));
  EXPECT_EQ(channel(parse(mcap(only(records, "/mag"))), "magnetic_field.y").unit, "T");
  EXPECT_TRUE(warns(parse(mcap(records), {.topics = {"/gyro"}}), "taken as gyro"));
}

TEST(Bag, MatchesBeamsByTheirAngles) {
  std::vector<Record> records;
  for (const int beams : {101, 105, 103}) {
    Message scan(true, first_stamp_ns + std::ssize(records));
    const float step = 1.0F / float(beams - 1);
    for (const float value : {0.0F, 1.0F, step, 0.0F, 0.0F, 0.1F, 30.0F}) scan.add(value);
    scan.add(std::uint32_t(beams));
    for (int i = 0; i < beams; ++i) scan.add(2 + step * float(i));
    records.push_back({"/scan", "sensor_msgs/LaserScan", scan.bytes()});
  }
  const Recording recording = parse(mcap(records));
  EXPECT_TRUE(holds(channel(recording, "range75"), {2.75, 2.75, 2.75}, 1e-6));
  EXPECT_TRUE(warns(recording, "interpolated"));
}

TEST(Bag, ReadsOnAfterAnyDamagedChunk) {
  for (const char* compression : {"", "zstd"}) {
    std::string bag = mcap(only(every_type(true, 30), "/point"), compression);
    bag[110] ^= 1;  // In the first chunk, which declares the topic.
    const Recording recording = parse(bag);
    EXPECT_EQ(recording.channels[0].values.front(), 10);
    EXPECT_EQ(recording.channels[0].values.size(), 20);
    EXPECT_TRUE(warns(recording, "skipped the chunk"));
  }
  std::string bag = ros1_bag(only(every_type(false, 30), "/point"));
  bag.replace(bag.find("size=", bag.find("size=") + 1) + 13, 4, "\xFF\xFF\xFF\x7F");
  EXPECT_EQ(parse(bag).channels[0].clock->timing.lost_rows, 10);
}

TEST(Bag, NamesEveryPartOfAFolderThatItDoesNotRead) {
  const Scratch scratch;
  const std::vector<Record> records = only(every_type(true, 4), "/point");
  const std::string first = db3({records[0], records[1]});
  scratch.write("run_0.db3", first);
  scratch.write("run_0.db3.zstd", compress(first, "zstd"));
  scratch.write("run_2.db3", db3({records[2], records[3]}));
  scratch.write("run_3.db3", "");
  scratch.write("run_4.db3", first.substr(0, 100));
  scratch.write("metadata.yaml", "relative_file_paths:\n  - run_0.db3.zstd\n  - run_9.db3\n");
  const Recording recording = read_recording(scratch.path());
  EXPECT_TRUE(holds(recording.channels[0], {0, 1, 2, 3}));
  for (const char* fragment : {"run_1.db3 is missing", "run_3.db3 is cut off",
                               "run_4.db3 was skipped", "run_9.db3 is missing"})
    EXPECT_TRUE(warns(recording, fragment));
}

TEST(SensorMessages, StreamsScansAndImages) {
  const Scratch scratch;
  for (const std::string& bag : full_bags()) {
    std::vector<ScanMessage> scans;
    std::string images;
    const BagSummary summary = read_sensor_messages(
        scratch.write("bag", bag),
        {.on_scan = [&](const ScanMessage& scan) { scans.push_back(scan); },
         .on_image =
             [&](const ImageMessage& image) {
               if (image.stamp_ns == first_stamp_ns)
                 images += image.encoding + std::to_string(image.width) + std::string(image.data);
             }});
    EXPECT_EQ(summary.topics.size(), 10);
    EXPECT_EQ(images, "mono83abcdefjpeg0xyz");
    ASSERT_EQ(scans.size(), 3);
    EXPECT_EQ(scans[1].stamp_ns, first_stamp_ns + 10'000'000);
    EXPECT_EQ(scans[1].angle_min, -1);
    EXPECT_TRUE(holds({.values = scans[1].ranges}, {1.5, gap, 2.5}));
  }
  EXPECT_ERROR(read_sensor_messages(scratch.path("bag"), {.topics = {"/lidar"}}), InputError,
               "/scan");
}

}  // namespace
}  // namespace rigscope::test
