#include <rapidcheck.h>

#include <sstream>

#include "recording/checks.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope::test {
namespace {

using samples::C3d;

/// The parameters go in front, so that they win over the sample's own.
Recording parse_with(C3d file, const std::vector<samples::C3dParameter>& parameters) {
  file.parameters.insert(file.parameters.begin(), parameters.begin(), parameters.end());
  return parse(file.bytes());
}

TEST(C3d, ReadsEveryProcessorAndStorageType) {
  for (const int processor : {84, 85, 86}) {
    for (const bool is_float : {false, true}) {
      const Recording trial = parse_with({.processor = processor,
                                          .is_float = is_float,
                                          .frames = 3,
                                          .analog_channels = 2,
                                          .analog_samples = 2,
                                          .last_frame = 3},
                                         {{"ANALOG:SCALE", 4, {1, 0.25}},
                                          {"ANALOG:OFFSET", 2, {0, 100}},
                                          {"ANALOG:GEN_SCALE", 4, {-2}},
                                          {"ANALOG:LABELS", -1, {}, {"F"}}});
      EXPECT_EQ(names(trial), "A.x A.y A.z B.x B.y B.z F analog2");
      EXPECT_TRUE(holds(channel(trial, "A.x"), {0.5, gap, 1.5}));
      EXPECT_TRUE(holds(channel(trial, "B.y"), {-1, -1, -1}));
      EXPECT_TRUE(holds(channel(trial, "analog2"), {0, -0.5, -1, -1.5, -2, -2.5}));
      EXPECT_EQ(channel(trial, "F").clock->rate_hz, 200);
      EXPECT_TRUE(trial.warnings.empty());
    }
  }
}

TEST(C3d, FindsALongFilesLengthInEachOfItsPlaces) {
  const C3d file{.is_float = false, .points = 1, .frames = 100001, .last_frame = 65535};
  const std::vector<std::vector<samples::C3dParameter>> statements{
      {{"TRIAL:ACTUAL_START_FIELD", 2, {1, 0}},
       {"TRIAL:ACTUAL_END_FIELD", 2, {100001 - 65536, 1}},
       {"POINT:FRAMES", 2, {65535}}},
      {{"POINT:LONG_FRAMES", 4, {100001}}, {"POINT:FRAMES", 2, {65535}}},
      {{"POINT:FRAMES", 4, {100001}}}};
  for (const auto& statement : statements) {
    const Recording trial = parse_with(file, statement);
    EXPECT_EQ(trial.channels[0].values.size(), 100001);
    EXPECT_TRUE(trial.warnings.empty());
  }
  const Recording unstated = parse_with(file, {{"POINT:FRAMES", 2, {65535}}});
  EXPECT_EQ(unstated.channels[0].values.size(), 100001);
  EXPECT_TRUE(warns(unstated, "holds 100,001"));
}

TEST(C3d, ChecksTheStatedLengthAgainstTheSize) {
  const Recording cut =
      parse(C3d{.frames = 50, .last_frame = 50}.bytes().substr(0, 1024 + 32 * 20 + 7));
  EXPECT_EQ(cut.channels[0].values.size(), 20);
  EXPECT_TRUE(warns(cut, "cut off"));
  const Recording trailed = parse(C3d{}.bytes() + std::string(2000, 'x'));
  EXPECT_EQ(trailed.channels[0].values.size(), 5);
  EXPECT_TRUE(warns(trailed, "after the last frame"));
  EXPECT_EQ(parse_with({}, {{"POINT:LONG_FRAMES", 4, {4e9}}}).channels[0].values.size(), 5);
  EXPECT_EQ(
      parse_with({.last_frame = 0}, {{"POINT:FRAMES", 4, {4.9999}}}).channels[0].values.size(), 5);
  EXPECT_EQ(parse(C3d{.last_frame = 0}.bytes()).channels[0].values.size(), 5);
  EXPECT_EQ(parse(C3d{.first_frame = 0, .last_frame = 4}.bytes()).channels[0].values.size(), 5);
  EXPECT_EQ(parse(samples::compress(C3d{}.bytes(), "gzip")).channels[0].values.size(), 5);
  for (const std::size_t size : {100, 600, 1030})
    EXPECT_ERROR(parse(C3d{}.bytes().substr(0, size)), InputError, "cut off");
}

TEST(C3d, ReconcilesScaleAndRate) {
  const Recording differing =
      parse_with({.is_float = false}, {{"POINT:SCALE", 4, {0.1}}, {"POINT:RATE", 4, {59.94}}});
  EXPECT_EQ(differing.channels[0].values[0], 0.5);
  EXPECT_EQ(differing.channels[0].clock->rate_hz, 59.94);
  EXPECT_TRUE(warns(differing, "POINT:SCALE"));
  EXPECT_TRUE(warns(differing, "POINT:RATE"));
  EXPECT_EQ(parse_with({.is_float = false, .header_scale = 0}, {{"POINT:SCALE", 4, {2}}})
                .channels[0]
                .values[0],
            2);
  EXPECT_ERROR(parse(C3d{.header_rate = 0}.bytes()), InputError, "--rate");
  const Recording twice = parse_with({}, {{"POINT:RATE", 4, {100}}, {"POINT:RATE", 4, {50}}});
  EXPECT_EQ(twice.channels[0].clock->rate_hz, 100);
  EXPECT_TRUE(warns(twice, "twice"));
}

TEST(C3d, NamesEveryPoint) {
  const Recording trial =
      parse_with({.points = 258}, {{"POINT:LABELS", -1, {}, std::vector<std::string>(255, "M")},
                                   {"POINT:LABELS2", -1, {}, {"Knee", "M_2"}},
                                   {"POINT:ANGLES", -1, {}, {"Knee"}},
                                   {"POINT:UNITS", -1, {}, {"mete"}}});
  ASSERT_EQ(trial.channels.size(), 3 * 258);
  EXPECT_EQ(find_vectors(trial, Role::marker).size(), 257);
  EXPECT_EQ(trial.channels[3].name, "M_3.x");
  EXPECT_EQ(channel(trial, "Knee.x").unit, "deg");
  EXPECT_EQ(channel(trial, "point258.x").unit, "m");
}

TEST(C3d, TakesZerosAndNanForGaps) {
  std::string bytes = C3d{}.bytes();
  bytes.replace(1024 + 2 * 32, 12, 12, '\0');
  bytes.replace(1024 + 3 * 32 + 4, 4, samples::bytes_of(float(gap)));
  EXPECT_TRUE(holds(parse(bytes).channels[0], {0.5, gap, gap, gap, 2.5}));
}

Recording markers(std::size_t count, const std::vector<double>& values, double rate_hz = 120) {
  Recording recording;
  const auto clock = std::make_shared<const Clock>(Clock{.rate_hz = rate_hz});
  for (std::size_t i = 0; i < count; ++i) {
    for (Channel axis : vector_channels("M" + std::to_string(i), "mm", Role::marker)) {
      axis.clock = clock;
      axis.values = values;
      recording.channels.push_back(std::move(axis));
    }
  }
  return recording;
}

std::string written(const Recording& recording,
                    std::vector<std::string> (*write)(const Recording&, std::ostream&)) {
  std::ostringstream out;
  write(recording, out);
  return out.str();
}

TEST(Writers, GiveBackWhatTheyWereGiven) {
  EXPECT_TRUE(rc::check([](const std::vector<std::int16_t>& numbers) {
    std::vector<double> values{1, 2};
    for (const std::int16_t number : numbers)
      values.push_back(number % 7 == 0 ? gap : number / 64.0);
    const Recording original =
        markers(*rc::gen::inRange(1, 4), values, *rc::gen::inRange(1, 2000) / 2.0);
    for (const auto write : {write_c3d, write_csv}) {
      const Recording copy = parse(written(original, write));
      RC_ASSERT(names(copy) == names(original));
      RC_ASSERT(bool(holds(copy.channels.back(), values)));
      RC_ASSERT(copy.channels[0].unit == "mm");
      RC_ASSERT(copy.channels[0].role == Role::marker);
      RC_ASSERT(std::abs(copy.channels[0].clock->rate_hz / original.channels[0].clock->rate_hz -
                         1) < 1e-6);
    }
  }));
}

TEST(Writers, CsvKeepsEveryBitOfAValue) {
  EXPECT_TRUE(rc::check([](double number, std::int8_t exponent) {
    const std::vector<double> values{number, std::ldexp(number, exponent), 0.1, 1e15 + 0.5};
    Recording recording = markers(1, values);
    recording.channels.resize(1);
    RC_ASSERT(bool(holds(parse(written(recording, write_csv)).channels[0], values)));
  }));
}

TEST(Writers, C3dHoldsManyPointsManyFramesAndAnalogChannels) {
  EXPECT_EQ(parse(written(markers(300, {1, 2}), write_c3d)).channels.back().name, "M299.z");
  const Recording lengthy = parse(written(markers(1, std::vector<double>(70000, 1.5)), write_c3d));
  EXPECT_EQ(lengthy.channels[0].values.size(), 70000);
  EXPECT_TRUE(lengthy.warnings.empty());
  const Recording devices = parse(written(parse(samples::nexus), write_c3d));
  EXPECT_TRUE(holds(channel(devices, "Wand.x"), {7.5, 7.5}));
  EXPECT_TRUE(holds(channel(devices, "EMG.VL"), {0.1, 0.2, 0.3, 0.4}, 1e-7));
}

TEST(Writers, SayWhatTheFormatCannotHold) {
  std::ostringstream out;
  EXPECT_TRUE(
      contains(join(write_c3d(markers(1, {5e6 + 0.01, 5e6 + 0.02}), out), ""), "lose detail"));
  EXPECT_TRUE(contains(join(write_csv(parse(samples::nexus), out), ""), "another clock"));
}

TEST(Writers, CsvKeepsLabelsAsTextAndStampsWhole) {
  const Recording original =
      parse("time [ns],=cmd(),\"a,\"\"b\"\n1403715523912143104,1,2\n1403715523917143104,3,4\n");
  const std::string text = written(original, write_csv);
  EXPECT_EQ(text, "t,'=cmd(),\"a,\"\"b\"\n1403715523.912143104,1,2\n1403715523.917143104,3,4\n");
  EXPECT_EQ(names(parse(text)), "=cmd() a,\"b");
}

}  // namespace
}  // namespace rigscope::test
