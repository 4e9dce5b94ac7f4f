// Faults of the fixes and of the clocks, laid over a live run.

#include <algorithm>
#include <functional>

#include "fusion/rig.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/live_filter.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::contains;

struct LiveRun {
  std::vector<TrackPoint> points;
  std::string notices;
  double worst_valid = 0;  ///< In tolerances.

  /// Rows are counted in seconds of true time, at 100 a second.
  [[nodiscard]] double valid_share(double from, double to) const {
    return std::count_if(points.begin() + std::lround(100 * from),
                         points.begin() + std::lround(100 * to), [](auto& p) { return p.valid; }) /
           (100 * (to - from));
  }
};

using FixFault = std::function<void(Fix&)>;
using SampleFault = std::function<void(ImuSample&, double true_time)>;

class LiveFaults : public testing::TestWithParam<bool> {
 protected:
  struct Rig {
    ToolSimulation tool;
    Mounting mounting = fit_mounting(tool.imu, tool.optical).mounting;
  };
  static const Rig& rig() {
    const auto make = [](bool posed) {
      return Rig{simulate_tool({.duration = 30,
                                .optical_rate_hz = 25,
                                .motion = {.reach = 0.12},
                                .with_orientation = posed})};
    };
    static const std::array rigs{make(false), make(true)};
    return rigs.at(GetParam() ? 1 : 0);
  }

  static LiveRun play(const FixFault& spoil_fix, const SampleFault& spoil_sample = {}) {
    const ToolSimulation& tool = rig().tool;
    LiveFilter filter(rig().mounting, {.angle_tolerance = 2 * degree});
    LiveRun run;
    auto fix = tool.optical.fixes.begin();
    for (std::size_t i = 0; i < tool.imu.samples.size(); ++i) {
      const Fix& truth = tool.truth.fixes[i];
      for (; fix != tool.optical.fixes.end() && fix->time <= truth.time - 0.015; ++fix) {
        Fix given = *fix;
        if (spoil_fix) spoil_fix(given);
        filter.add_fix(given);
      }
      ImuSample sample = tool.imu.samples[i];
      if (spoil_sample) spoil_sample(sample, truth.time);
      const TrackPoint& point = run.points.emplace_back(filter.add_sample(sample));
      EXPECT_EQ(point.valid, point.reason == Reason::none);
      while (const auto notice = filter.take_notice()) run.notices += notice->message() + "\n";
      if (!point.valid) continue;
      run.worst_valid =
          std::max({run.worst_valid, (point.position - truth.position).norm() / 1e-3,
                    point.orientation.angularDistance(*truth.orientation) / (2 * degree)});
    }
    return run;
  }

  /// From 12 to 15 s: longer than the IMU alone can bridge.
  static void expect_spell_refused(const FixFault& fault, const char* words) {
    const LiveRun run = play([&](Fix& fix) {
      if (fix.time > 12 && fix.time < 15) fault(fix);
    });
    EXPECT_LT(run.worst_valid, 5);
    EXPECT_EQ(run.valid_share(12.3, 15), 0);
    EXPECT_GE(run.points[1400].reason, Reason::contradicted);
    EXPECT_GT(run.valid_share(GetParam() ? 17.5 : 24, 30), 0.99);
    EXPECT_TRUE(contains(run.notices, words));
  }
};
INSTANTIATE_TEST_SUITE_P(Live, LiveFaults, testing::Bool());

TEST_P(LiveFaults, NoneCostsNothing) {
  const LiveRun run = play({});
  EXPECT_EQ(run.notices, "");
  EXPECT_TRUE(
      std::ranges::none_of(run.points, [](auto& p) { return p.reason >= Reason::contradicted; }));
  EXPECT_GT(run.valid_share(5, 30), 0.99);
}

TEST_P(LiveFaults, FrozenOrZeroedFixesAreNotBelieved) {
  const Fix held = rig().tool.optical.fixes[300];
  expect_spell_refused(
      [&](Fix& fix) {
        fix = {fix.time, held.position, held.orientation};
      },
      "frozen");
  expect_spell_refused([](Fix& fix) { fix.position.setConstant(1); }, "frozen");
  Random random(1);
  expect_spell_refused(
      [&](Fix& fix) {
        fix = {fix.time, held.position + random_vector(random, 1e-4), held.orientation};
      },
      "contradict");
}

TEST_P(LiveFaults, AnotherBodyIsNotBelievedThoughItMovesAlike) {
  expect_spell_refused([](Fix& fix) { fix.position.y() += 0.03; }, "contradict");
  if (GetParam())
    expect_spell_refused(
        [](Fix& fix) {
          *fix.orientation *= exp_quaternion({0, 0, pi});
        },
        "contradict");
}

TEST_P(LiveFaults, ExactlyRepeatedFixesAtRestAreValid) {
  const LiveRun run = play([](Fix& fix) {
    if (fix.time < 2) fix.position.setZero();
  });
  EXPECT_EQ(run.notices, "");
  EXPECT_LT(run.points[190].position_sd.norm(), 1e-3);
}

TEST_P(LiveFaults, ANewDelayIsFound) {
  const LiveRun run = play([](Fix& fix) { fix.time += fix.time > 12 ? 0.04 : 0; });
  EXPECT_LT(run.worst_valid, 5);
  EXPECT_GT(run.valid_share(20, 30), 0.95);
  EXPECT_TRUE(contains(run.notices, "the optical delay has changed by +"));
  EXPECT_NEAR(run.points.back().time, rig().tool.truth.fixes.back().time, 3e-3);
}

TEST_P(LiveFaults, ANewDriftIsFollowed) {
  const LiveRun run = play({}, [](ImuSample& sample, double time) { sample.time += 1e-3 * time; });
  EXPECT_LT(run.worst_valid, 5);
  EXPECT_GT(run.valid_share(20, 30), 0.95);
  EXPECT_NEAR(run.points.back().time, rig().tool.truth.fixes.back().time, 3e-3);
}

TEST_P(LiveFaults, AWildStampCostsItsOwnRow) {
  for (const double jump : {1000.0, -1000.0, 0.1, missing_value}) {
    const LiveRun run =
        play([=](Fix& fix) { fix.time += std::abs(fix.time - 16) < 0.01 ? jump : 0; },
             [=](ImuSample& s, double time) { s.time += std::abs(time - 12) < 0.004 ? jump : 0; });
    EXPECT_EQ(run.points[1200].reason, Reason::bad_sample) << jump;
    EXPECT_NEAR(run.points[1200].time, 12, 2e-3);
    EXPECT_GT(run.valid_share(12.01, 30), 0.99) << jump;
    EXPECT_NE(run.notices, "");
  }
}

TEST_P(LiveFaults, RestartedClocksAreFoundAgain) {
  for (const auto& [imu, optical] :
       {std::pair{-12.0, -12.0}, {-500.0, 0.0}, {0.0, 3e4}, {800.0, 0.0}}) {
    const LiveRun run =
        play([jump = optical](Fix& fix) { fix.time += fix.time > 12 ? jump : 0; },
             [jump = imu](ImuSample& s, double time) { s.time += time > 12 ? jump : 0; });
    EXPECT_LT(run.worst_valid, 5) << imu;
    EXPECT_GT(run.valid_share(GetParam() ? 16 : 24, 30), 0.95) << imu;
    EXPECT_NEAR(run.points.back().time, rig().tool.truth.fixes.back().time + optical, 3e-3) << imu;
  }
}

TEST_P(LiveFaults, TheClockOfANewDayIsFound) {
  for (const double shift : {0.4, -3.0, 86400.0}) {
    const LiveRun run = play({}, [=](ImuSample& sample, double) { sample.time += shift; });
    EXPECT_GT(run.valid_share(GetParam() ? 10 : 20, 30), 0.95) << shift;
    EXPECT_NEAR(run.points.back().time, rig().tool.truth.fixes.back().time, 3e-3) << shift;
    EXPECT_TRUE(contains(run.notices, "found anew"));
  }
}

}  // namespace
}  // namespace rigscope
