#include <fmt/core.h>

#include <array>
#include <functional>
#include <random>

#include "recording/checks.hpp"

namespace rigscope::test {
namespace {

constexpr int ticks = 4000;

/// Each row's value is its tick, so a row in the wrong place shows.
Recording stamped(const std::function<double(int)>& steps, const std::function<bool(int)>& lost,
                  const ReadOptions& options = {}) {
  std::string text = "t,tick\n";
  for (int tick = 0; tick < ticks; ++tick) {
    if (!lost(tick)) text += fmt::format("{:.6f},{}\n", steps(tick) / 100, tick);
  }
  return parse(text, options);
}

bool never(int /*tick*/) { return false; }
bool three_gaps(int tick) {
  return tick == 700 || (tick >= 1500 && tick < 1505) || (tick >= 2500 && tick < 2800);
}

void expect_rows_on_their_ticks(const Recording& recording, const std::function<bool(int)>& lost) {
  std::vector<double> expected;
  for (int tick = 0; tick < ticks; ++tick) expected.push_back(lost(tick) ? gap : tick);
  EXPECT_TRUE(holds(recording.channels[0], expected));
  const Clock& clock = *recording.channels[0].clock;
  EXPECT_NEAR(clock.rate_hz, 100, 0.01);
  EXPECT_NEAR(clock.time(ticks - 1), (ticks - 1) / 100.0, 0.01);
}

double uniform(std::mt19937& random) { return double(random()) / double(std::mt19937::max()); }

TEST(Timing, KeepsLostRowsAsMissingSamples) {
  const Recording recording = stamped([](int tick) { return tick; }, three_gaps);
  expect_rows_on_their_ticks(recording, three_gaps);
  EXPECT_EQ(recording.channels[0].clock->rate_hz, 100);
  EXPECT_TRUE(recording.channels[0].clock->times.empty());
  EXPECT_TRUE(warns(recording, "306 rows lost in 3 gaps"));
}

TEST(Timing, FindsEveryLostRowUnderJitter) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    std::mt19937 random(seed);
    const double share = std::array{0.0, 0.01, 0.1}[seed % 3];
    std::vector<bool> lost(ticks);
    for (int tick = 1; tick + 1 < ticks; ++tick) lost[tick] = uniform(random) < share;
    const auto is_lost = [&](int tick) -> bool { return lost[tick]; };
    const Recording recording =
        stamped([&](int tick) { return tick + 0.5 * uniform(random); }, is_lost);
    expect_rows_on_their_ticks(recording, is_lost);
    EXPECT_NEAR(recording.channels[0].clock->timing.jitter_s, 0.005 / std::sqrt(12), 1e-4);
    EXPECT_TRUE(warns(recording, "jitter"));
  }
}

TEST(Timing, DoesNotTakeHeavyLossForBursts) {
  std::mt19937 random(1);
  std::vector<bool> lost(ticks);
  for (int tick = 1; tick + 1 < ticks; ++tick) lost[tick] = uniform(random) < 0.65;
  const auto is_lost = [&](int tick) -> bool { return lost[tick]; };
  expect_rows_on_their_ticks(stamped([](int tick) { return tick; }, is_lost), is_lost);
}

TEST(Timing, DoesNotTakeAStallForLoss) {
  const auto stalled = [](int tick) {
    return tick >= 1000 && tick < 1040 ? 1040 - (1040 - tick) * 0.01 : tick;
  };
  const Recording recording = stamped(stalled, three_gaps);
  expect_rows_on_their_ticks(recording, three_gaps);
  EXPECT_NEAR(recording.channels[0].clock->time(1020), 10.2, 1e-6);
}

TEST(Timing, TellsLossFromBurstsOfAnySize) {
  for (const int burst : {2, 5, 10, 50}) {
    for (const double spacing : {0.0, 0.1}) {
      SCOPED_TRACE(fmt::format("bursts of {}, {} apart", burst, spacing));
      const auto delivered = [&](int tick) {
        return tick - tick % burst + burst + tick % burst * spacing;
      };
      expect_rows_on_their_ticks(stamped(delivered, never), never);
      const Recording lossy = stamped(delivered, three_gaps);
      EXPECT_EQ(lossy.channels[0].clock->timing.lost_rows, 306);
      EXPECT_TRUE(lossy.channels[0].clock->timing.bursty);
      EXPECT_TRUE(warns(lossy, "bursty"));
    }
  }
}

TEST(Timing, FollowsADriftingClock) {
  const Recording recording =
      stamped([](int tick) { return tick + 3 * std::sin(tick * pi / ticks); }, three_gaps);
  EXPECT_EQ(recording.channels[0].clock->timing.lost_rows, 306);
  EXPECT_NEAR(recording.channels[0].clock->time(2000), 20.03, 1e-5);
}

TEST(Timing, SeesThroughRoundedStamps) {
  for (const double rate : {120.0, 300.0, 400.0, 2000.0}) {
    std::string text = "t,v\n";
    for (int i = 0; i < ticks; ++i) text += fmt::format("{:.3f},{}\n", i / rate, i);
    const Recording recording = parse(text);
    EXPECT_NEAR(recording.channels[0].clock->rate_hz, rate, 1e-5 * rate);
    EXPECT_EQ(recording.channels[0].values.size(), ticks);
  }
}

TEST(Timing, LetsTheRateSettleWhatRoundingLeavesOpen) {
  std::string text = "t,v\n";
  for (int i = 0; i < ticks; ++i) text += fmt::format("{:.3f},{}\n", i / 800.0, i);
  EXPECT_TRUE(warns(parse(text), "give --rate"));
  EXPECT_EQ(parse(text, {.rate_hz = 800}).channels[0].values.size(), ticks);
}

TEST(Timing, MendsRepeatedAndBackwardStamps) {
  const auto read = [](const std::string& rows) {
    return parse("t,v\n" + replaced(rows, " ", "\n") + "\n");
  };
  const Recording repeated = read("0,0 1,1 2,2 2,2 3,3 4,4");
  EXPECT_TRUE(holds(repeated.channels[0], {0, 1, 2, 3, 4}));
  EXPECT_TRUE(warns(repeated, "1 row with a repeated time"));
  EXPECT_TRUE(holds(read("0,0 1,1 2,2 2,3 4,4 5,5").channels[0], {0, 1, 2, 3, 4, 5}));
  const Recording swapped = read("0,0 1,1 2,2 4,4 3,3 5,5 6,6 7,7 8,8 9,9");
  EXPECT_TRUE(holds(swapped.channels[0], {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}));
  EXPECT_TRUE(warns(swapped, "backward"));
}

TEST(Timing, FollowsOnAfterAClockReset) {
  const Recording recording = stamped([](int tick) { return tick % 2500; }, never);
  expect_rows_on_their_ticks(recording, never);
  EXPECT_TRUE(warns(recording, "set back"));
}

TEST(Timing, LeavesOutAWildStamp) {
  const Recording recording =
      stamped([](int tick) { return tick == 700 ? 0 : 1.7e11 + tick; }, never);
  expect_rows_on_their_ticks(recording, [](int tick) { return tick == 700; });
  const Recording first = stamped([](int tick) { return tick == 0 ? 0 : 1.7e11 + tick; }, never);
  EXPECT_EQ(first.channels[0].values.size(), ticks - 1);
  EXPECT_NEAR(first.channels[0].clock->rate_hz, 100, 1e-4);
}

TEST(Timing, RefusesAJumpThatWouldFillTheMemory) {
  EXPECT_ERROR(stamped([](int tick) { return tick < 2000 ? tick : tick + 1e10; }, never),
               InputError, "before data row 2001");
}

}  // namespace
}  // namespace rigscope::test
