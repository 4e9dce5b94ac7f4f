#include <fmt/core.h>

#include "recording/checks.hpp"

namespace rigscope::test {
namespace {

TEST(Ulog, GivesTheImuUnlessATopicIsChosen) {
  const Recording imu = parse(samples::ulog(3));
  EXPECT_TRUE(holds(*find_vectors(imu, Role::gyro).at(0).xyz[0], {0, 1, 2}));
  EXPECT_EQ(imu.channels[0].clock->rate_hz, 250);
  EXPECT_TRUE(warns(imu, "nest, sensor_accel:0, sensor_accel:1"));
  const Recording both = parse(samples::ulog(3), {.topics = {"sensor_accel"}});
  EXPECT_TRUE(holds(*find_vectors(both, Role::accelerometer).at(1).xyz[0], {2, 2, 2}));
  EXPECT_EQ(both.channels[0].clock->start_ns, 4'999'000'000);
  EXPECT_EQ(names(parse(samples::ulog(3), {.topics = {"sensor_accel:1"}})), "x y z");
  const Recording nest = parse(samples::ulog(2), {.topics = {"nest"}});
  EXPECT_EQ(names(nest), "eggs[0].size eggs[1].size");
  EXPECT_TRUE(holds(nest.channels[1], {-8, -8}));
}

TEST(FlightLogs, ReadOnAfterDamageAndUpToACut) {
  for (const auto make : {samples::ulog, samples::ardupilot_binary}) {
    std::string log = make(20);
    log.insert(make(10).size(), "\x07\x01\x02 noise");
    log.resize(log.size() - 2);
    const Recording recording = parse(log);
    EXPECT_EQ(recording.channels[0].values.size(), 20);
    EXPECT_EQ(recording.channels[0].values[15], 15);
    EXPECT_TRUE(warns(recording, "skipped 9 bytes"));
    EXPECT_TRUE(warns(recording, "cut off"));
  }
}

TEST(ArduPilot, SplitsItsImusInBinaryAndInText) {
  for (const std::string& log : {samples::ardupilot_binary(3), samples::ardupilot_text(3)}) {
    const Recording imus = parse(log);
    EXPECT_TRUE(holds(*find_vectors(imus, Role::accelerometer).at(1).xyz[2], {10, 10, 10}));
    EXPECT_EQ(channel(imus, "I0.GyrX").unit, "rad/s");
    EXPECT_EQ(imus.channels[0].clock->rate_hz, 100);
    EXPECT_TRUE(holds(channel(parse(log, {.topics = {"IMU:I0"}}), "AccZ"), {9.5, 9.5, 9.5}));
    EXPECT_TRUE(holds(channel(parse(log, {.topics = {"ATT"}}), "Roll"), {1.25, 1.25, 1.25}));
  }
}

TEST(ArduPilot, PassesOverAKindOfMessageThatLostItsName) {
  std::string log = samples::ardupilot_binary(3);
  const std::size_t channels = parse(log).channels.size();
  log[log.find("ATT")] = '\0';
  EXPECT_EQ(parse(log).channels.size(), channels);
}

TEST(Npy, KeepsLongStampsAndRefusesWhatItCannotHold) {
  std::string records;
  for (const int i : {0, 1, 2})
    records += samples::bytes_of(samples::first_stamp_ns + i * 5'000'000) +
               samples::bytes_of(float(i), true);
  const Recording table = parse(samples::npy("[('t', '<M8[ns]'), ('v', '>f4')]", "(3,)", records));
  EXPECT_TRUE(holds(channel(table, "v"), {0, 1, 2}));
  EXPECT_EQ(table.channels[0].clock->start_ns, samples::first_stamp_ns);
  EXPECT_ERROR(parse(samples::npy("'<f8'", "(4294967296, 4294967296)", "")), InputError,
               "limit of 1 GiB");
  EXPECT_ERROR(parse(samples::npy("'<f8'", "(5,)", "abc")), InputError, "cut off");
  EXPECT_ERROR(parse(samples::npy("'|O'", "(5,)", "")), InputError, "Python objects");
}

TEST(Zip, GivesEachTableItsClockAndPrefersTheAccelerometerWithGravity) {
  const auto table = [](const char* unit, double step, double z) {
    return lines(fmt::format("Time (s),x ({0}),y ({0}),z ({0})", unit), 30,
                 [&](int i) { return fmt::format("{},0,0,{}", i * step, z); });
  };
  const std::string archive = samples::zip({{"run/Accelerometer.csv", table("m/s^2", 0.01, 0.1)},
                                            {"run/Gyroscope.csv", table("rad/s", 0.02, 1)},
                                            {"run/Total.csv", table("m/s^2", 0.01, 9.8)},
                                            {"run/meta/time.csv", "a,b\n1,2\n"},
                                            {"run/notes.txt", "hello"}});
  const Recording phone = parse(archive);
  EXPECT_EQ(phone.channels.size(), 9);
  EXPECT_EQ(find_vectors(phone, Role::gyro).at(0).xyz[0]->clock->rate_hz, 50);
  EXPECT_EQ(find_vectors(phone, Role::accelerometer).at(0).group, "Total");
  EXPECT_TRUE(warns(phone, "left out notes"));
  EXPECT_EQ(names(parse(archive, {.topics = {"gyro*"}})), "x y z");
}

TEST(Zip, CannotExpandWithoutBound) {
  const std::string blanks = "1\n" + std::string(24 << 20, ' ');
  std::string bomb = samples::zip({{"a.csv", blanks}});
  EXPECT_ERROR(parse(bomb), InputError, "200 times its size");
  EXPECT_ERROR(parse(samples::zip({{"a.zip", bomb}})), InputError, "within a zip");
  EXPECT_ERROR(parse(samples::xlsx(R"(<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>)")),
               InputError, "200 times its size");
}

TEST(Workbook, TellsDatesFromNumbersAndKeepsEmptyCells) {
  const Recording sheet = parse(samples::xlsx(
      R"(<row r="1"><c r="A1" t="s"><v>0</v></c><c r="C1" t="s"><v>1</v></c></row>)"
      R"(<row r="2"><c r="A2" s="1"><v>45000.5</v></c><c r="C2"><f>1+1</f><v>2</v></c></row>)"
      R"(<row r="3"><c r="A3" s="1"><v>45000.50001157407</v></c></row>)"
      R"(<row r="4"><c r="A4" s="1"><v>45000.50002314815</v></c><c r="C4"><v>4</v></c></row>)"));
  EXPECT_TRUE(holds(channel(sheet, "x"), {2, gap, 4}));
  EXPECT_EQ(sheet.channels[0].clock->start_ns, 1678881600'000'000'000);
  EXPECT_EQ(join(sheet.warnings, ""), "");
}

TEST(Zstd, PassesOverSkippableFrames) {
  const std::string skippable = "\x50\x2A\x4D\x18" + samples::bytes_of(std::uint32_t{3}) + "abc";
  const std::string first = samples::compress("t,v\n0,1\n", "zstd");
  EXPECT_TRUE(
      holds(parse(skippable + first + skippable + samples::compress("1,2\n", "zstd")).channels[0],
            {1, 2}));
  EXPECT_TRUE(warns(parse(first + "lost start", {.rate_hz = 1}), "cut off"));
}

}  // namespace
}  // namespace rigscope::test
