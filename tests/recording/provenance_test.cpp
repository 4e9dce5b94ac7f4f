#include "rigscope/recording/provenance.hpp"

#include <fmt/core.h>

#include <random>
#include <sstream>

#include "recording/checks.hpp"
#include "rigscope/recording/write.hpp"

namespace rigscope::test {
namespace {

/// 100 rows of a time from `first` on, and then `values`.
Recording ticking(const std::string& header, double first, double step, const std::string& values,
                  const ReadOptions& options = {}) {
  return parse(
      lines(header, 100, [&](int i) { return fmt::format("{:.8f},{}", first + i * step, values); }),
      options);
}

double rate_of(const Recording& recording) { return recording.channels[0].clock->rate_hz; }

TEST(Provenance, WhatNoReaderMarkedIsAGuessAndWarns) {
  Recording recording = parse("t,a [V]\n0,1\n0.1,2\n");
  EXPECT_TRUE(recording.warnings.empty());
  recording.channels[0].unit_source = Provenance::none;
  recording.channels[0].role = Role::gyro;
  reading::account_for_guesses({}, recording);
  EXPECT_EQ(recording.channels[0].unit_source, Provenance::guess);
  EXPECT_TRUE(warns(recording, "taken as V"));
  EXPECT_TRUE(warns(recording, "taken as gyro"));
}

TEST(Provenance, FlagsSettleEveryGuess) {
  const std::string text = lines("time,ax,ay,az,Toe X,Toe Y,Toe Z", 50,
                                 [](int i) { return fmt::format("{},0,0,1,1,2,3", 10 * i); });
  const Recording guessed = parse(text);
  EXPECT_EQ(guessed.warnings.size(), 3);
  EXPECT_EQ(guessed.channels[0].unit, "g");
  EXPECT_EQ(guessed.channels[0].clock->rate_source, Provenance::guess);
  const Recording given =
      parse(text, {.time_unit = "ms", .units = {"a?=g"}, .roles = {"none=Toe*"}});
  EXPECT_EQ(join(given.warnings, ""), "");
  EXPECT_EQ(given.channels[0].unit_source, Provenance::flag);
  EXPECT_EQ(given.channels[0].clock->rate_source, Provenance::flag);
}

TEST(Provenance, GravityChecksUnitsAndRoles) {
  const Recording stated = ticking("t,ax [g],ay [g],az [g]", 0, 0.01, "0,0,9.8");
  EXPECT_EQ(stated.channels[0].unit, "g");
  EXPECT_TRUE(warns(stated, "--unit 'ax,ay,az=m/s^2'"));
  EXPECT_TRUE(warns(ticking("t,x,y,z", 0, 0.01, "0,0,9.8"), "--role accelerometer=x,y,z"));
  for (const auto& [size, unit] : {std::pair{-1.0, "g"}, {9.8, "m/s^2"}}) {
    const std::string text = lines("time,seconds_elapsed,z,y,x", 50, [value = size](int i) {
      return fmt::format("{},{},{},0,0", 1700000000000000000 + i * 10000000LL, i / 100.0, value);
    });
    const Recording phone = parse_recording(text, "AccelerometerUncalibrated.csv");
    EXPECT_EQ(phone.channels[0].unit, unit);
    EXPECT_TRUE(warns(phone, "rather than"));
  }
}

TEST(TimeUnit, IsChosenByACredibleRateAndBothReadingsAreTold) {
  const Recording imu = ticking("time,ax,ay,az", 1000, 1, "0,0,9.8");
  EXPECT_EQ(rate_of(imu), 1000);
  EXPECT_TRUE(warns(imu, "In s it would be 1 Hz"));
  EXPECT_TRUE(warns(ticking("time,v", 0, 1, "1"), "as frame numbers it needs --rate"));
  EXPECT_EQ(join(ticking("time,v", 0, 1, "1", {.rate_hz = 120}).warnings, ""), "");
  EXPECT_EQ(rate_of(ticking("t,gx,gy,gz", 1.03e15, 1e7, "0,0,0")), 100);
  EXPECT_TRUE(warns(ticking("time,v", 1.7e15, 1e7, "1"), "In us it would be 0.1 Hz"));
  EXPECT_EQ(rate_of(ticking("time,v", 1.7e12, 1e4, "1")), 0.1);
  EXPECT_EQ(rate_of(ticking("# Sample rate: 1000 Hz\ntime,v", 0, 1000, "1")), 1000);
}

TEST(TimeUnit, MayBeModifiedJulianDays) {
  for (const double seconds : {1, 10, 60, 300, 3600, 86400}) {
    const Recording clock = ticking("", 60000, seconds / 86400, "1e-12");
    EXPECT_NEAR(rate_of(clock) * seconds, 1, 1e-5);
    EXPECT_TRUE(warns(clock, "in d"));
  }
  EXPECT_EQ(rate_of(ticking("", 60000, 0.01, "1")), 100);
  EXPECT_NEAR(rate_of(ticking("MJD,x", 60000, 5, "1")), 1 / (5 * 86400.0), 1e-15);
}

TEST(TimeColumn, NeedNotBeTheFirst) {
  const auto row = [](int i) { return fmt::format("{},{},{}", i * i % 7, i % 3, 0.02 * i); };
  for (const char* header : {"", "a,b,clock [s]", "a,b,Time since start"}) {
    const Recording table = parse(lines(header, 50, row));
    EXPECT_NEAR(rate_of(table), 50, 1e-9);
    EXPECT_EQ(table.channels.size(), 2);
  }
  EXPECT_NEAR(
      rate_of(parse(lines("", 50, [](int i) { return fmt::format("{},{},1", i, 0.02 * i); }))), 50,
      1e-9);
}

TEST(UnevenStamps, AreKeptAndWrittenBack) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    const bool keyframes = seed % 2 == 0;
    std::vector<double> times{100};
    for (int i = 1; i < (keyframes ? 60 : 2000); ++i) {
      const double step = keyframes ? 0.001 + std::exponential_distribution(1.5)(random)
                                    : std::uniform_real_distribution(0.005, 0.015)(random);
      times.push_back(times.back() + step + (i == 30 ? 20 : 0));
    }
    const std::string text = lines("t,v", int(times.size()),
                                   [&](int i) { return fmt::format("{:.5f}1,{}", times[i], i); });
    const Recording recording = parse(text);
    EXPECT_TRUE(warns(recording, "--stamps arrival"));
    EXPECT_EQ(recording.channels[0].clock->timing.gaps, 1);
    std::ostringstream written;
    write_csv(recording, written);
    EXPECT_EQ(written.str(), text) << seed;
    EXPECT_TRUE(parse(text, {.stamps = StampMeaning::arrival}).channels[0].clock->timing.bursty);
  }
}

TEST(UnevenStamps, AreNotDelaysAboutAnEvenClock) {
  std::mt19937 random(1);
  double arrived = 0;
  const std::string text = lines("t,v", 2000, [&](int i) {
    arrived = std::max(arrived + 0.003, 0.01 * i + std::exponential_distribution(100.0)(random));
    return fmt::format("{:.6f},{}", arrived, i);
  });
  EXPECT_FALSE(parse(text).channels[0].clock->timing.uneven);
  EXPECT_TRUE(parse(text, {.stamps = StampMeaning::exact}).channels[0].clock->timing.uneven);
}

TEST(Limits, AreTheOnesThatTheirMessagesName) {
  const auto jump = [](int lost) {
    return parse(fmt::format("t,a,b\n0,1,1\n1,1,1\n2,1,1\n{},1,1\n{},1,1\n{},1,1\n", lost + 3,
                             lost + 4, lost + 5));
  };
  EXPECT_EQ(jump((1 << 22) + 600).channels[0].clock->timing.lost_rows, (1 << 22) + 600);
  EXPECT_ERROR(jump((1 << 22) + 601), InputError, "8,388,608");
  const auto titled = [](int count) {
    return parse(lines("", count, [](int) { return std::string("title"); }) +
                 "0,1\n0.1,2\n0.2,3\n");
  };
  EXPECT_EQ(titled(10000).channels.size(), 1);
  EXPECT_ERROR(titled(10001), InputError, "limit of 10,000 lines");
  EXPECT_ERROR(parse("HIERARCHY\nROOT Hips\n"), InputError, "BVH");
  EXPECT_ERROR(parse("PAR1\x15\x04"), InputError, "Parquet");
}

}  // namespace
}  // namespace rigscope::test
