#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>

#include "fusion/rig.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/fusion/filter/kalman.hpp"
#include "rigscope/fusion/live_filter.hpp"
#include "support/support.hpp"

namespace {
std::atomic<std::size_t> allocations = 0;
}

// Counted for LiveFilter's promise. Not inlined, or GCC sees free() take what new returned.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace rigscope {
namespace {

using namespace fusion;

using test::score_of;
using test::short_tool;

/// A recording and its fitted mounting.
struct Fitted {
  ToolSimulation tool;
  MountingFit fit;

  explicit Fitted(const ToolOptions& options)
      : tool(simulate_tool(options)), fit(fit_mounting(tool.imu, tool.optical)) {}

  [[nodiscard]] Fusion run(FuseOptions options = {}) const {
    options.mounting = fit;
    return fuse(tool.imu, tool.optical, options);
  }
  [[nodiscard]] double error(const FilterRun& result, std::size_t sample) const {
    return (result.points[sample].position - tool.truth.fixes[sample].position).norm();
  }
  void hide(double from, double to) {
    std::erase_if(tool.optical.fixes,
                  [=](const Fix& fix) { return fix.time > from && fix.time < to; });
  }
};

const Fitted& poses() {
  static const Fitted fitted(short_tool(true));
  return fitted;
}
const Fitted& positions() {
  static const Fitted fitted(short_tool(false));
  return fitted;
}

TEST(Kalman, CovarianceMovesAsTheStateDoes) {
  const ImuSample from{0, {1, -2, 0.5}, {2, 1, 9}};
  const ImuSample to{0.002, {1.01, -2, 0.5}, {2, 1.02, 9}};
  Mounting mounting;
  mounting.noise = {NoiseValues{}};
  Random random(1);
  ErrorVector error;
  for (double& entry : error) entry = random.normal(0, 1e-6);
  Belief belief;
  belief.state.attitude = exp_quaternion({0.5, 1, -2});
  belief.covariance = error * error.transpose();
  Belief truth = belief;
  correct(truth.state, error);
  for (Belief* each : {&belief, &truth}) {
    const auto [a, b] = mounting.compensate(from, to, each->state);
    predict(*each, a, b, mounting);
  }
  const ErrorVector moved = error_between(belief.state, truth.state);
  const ErrorMatrix expected = moved * moved.transpose();
  const ErrorMatrix before = error * error.transpose();
  EXPECT_LT((belief.covariance - expected).norm(), 0.01 * (expected - before).norm());
}

TEST(Filter, IsCausalWithAMounting) {
  Fitted shorter = positions();
  shorter.tool.imu.samples.resize(1500);
  shorter.hide(14.99, infinity);
  const FilterRun whole = positions().run().run;
  const FilterRun part = shorter.run().run;
  for (std::size_t i = 1; i < 1499; ++i)
    ASSERT_EQ(part.points[i].position, whole.points[i].position);
}

TEST(Filter, FollowsAnotherTip) {
  const Vector3 tip(0.05, 0, -0.02);
  ToolSimulation moved = poses().tool;
  for (Fix& fix : moved.truth.fixes) fix.position += *fix.orientation * tip;
  const Score score = score_of(poses().run({.filter = {.tip = tip}}), moved);
  EXPECT_LT(score.position_rms, 7e-4);
  EXPECT_GT(score.coverage, 0.9);
}

TEST(Filter, WeighsFixesByTheirOwnDeviations) {
  ToolSimulation tool = poses().tool;
  Random random(3);
  for (std::size_t i = 0; i < tool.optical.fixes.size(); ++i) {
    const double sd = i % 3 == 1 ? 2e-3 : 0;
    tool.optical.fixes[i].position += random_vector(random, sd);
    tool.optical.fixes[i].deviation = Vector3::Constant(std::hypot(sd, 2e-4));
  }
  const Fusion fusion = fuse(tool.imu, tool.optical);
  EXPECT_NEAR(fusion.fit.mounting.noise.sd[NoiseTerm::stated_deviation], 1, 0.15);
  EXPECT_LT(score_of(fusion, tool).position_rms, 8e-4);
}

TEST(Filter, AllowsForCorrelatedOpticalNoise) {
  ToolSimulation tool = poses().tool;
  Random random(4);
  const double decay = std::exp(-0.1 / 0.7);
  Vector3 error = Vector3::Zero();
  for (Fix& fix : tool.optical.fixes) {
    error = decay * error + random_vector(random, 6e-4 * std::sqrt(1 - square(decay)));
    fix.position += error;
  }
  FuseOptions options{.smooth = true};
  const Score ignoring = score_of(fuse(tool.imu, tool.optical, options), tool);
  options.fit.still.noise.correlated_sd.setConstant(6e-4);
  options.fit.still.noise.correlation_time.setConstant(0.7);
  const Score knowing = score_of(fuse(tool.imu, tool.optical, options), tool);
  EXPECT_LT(ignoring.coverage, 0.8);
  EXPECT_GT(knowing.coverage, 0.9);
  EXPECT_LT(knowing.position_rms, ignoring.position_rms);
}

TEST(Filter, WarnsDuringAnOcclusionAndRecovers) {
  for (Fitted hidden : {poses(), positions()}) {
    hidden.hide(10, 20);
    const FilterRun run = hidden.run({.filter = {.angle_tolerance = 2 * degree}}).run;
    EXPECT_TRUE(run.points[1005].valid);
    EXPECT_FALSE(run.points[1100].valid);
    EXPECT_GT(hidden.error(run, 1990), 5e-3);
    EXPECT_LT(hidden.error(run, 1990), 3 * run.points[1990].position_sd.norm());
    EXPECT_TRUE(run.points[2103].valid);
    EXPECT_LT(hidden.error(run, 2103), 1.2e-3);
    const FilterRun smoothed = hidden.run({.smooth = true}).run;
    EXPECT_LT(hidden.error(smoothed, 1990), 1.5e-3);
    EXPECT_LT(hidden.error(smoothed, 1500), 3 * smoothed.points[1500].position_sd.norm());
  }
}

TEST(Filter, OutlastsSwappedMarkersButFollowsALastingJump) {
  Fitted jumping = poses();
  for (Fix& fix : jumping.tool.optical.fixes) {
    if ((fix.time > 10 && fix.time < 10.55) || fix.time > 20) fix.position.x() += 0.08;
  }
  const Fusion fusion = jumping.run();
  EXPECT_EQ(fusion.innovations.restarts, 1U);
  EXPECT_LT(jumping.error(fusion.run, 1055), 5e-3);
  EXPECT_FALSE(fusion.run.points[1055].valid);
  EXPECT_FALSE(fusion.run.points[2080].valid);
  EXPECT_NEAR(jumping.error(fusion.run, 2500), 0.08, 1.5e-3);
}

TEST(Filter, FindsTheHeadingInAnotherRecording) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Random random(seed);
    ToolOptions options = short_tool(false);
    options.motion.holder.rotation = random_rotation(random);
    options.motion.holder.translation.x() = 0.1;
    options.motion.rest = seed % 2 == 0 ? 2 : 0;
    const ToolSimulation tool = simulate_tool(options);
    const Fusion fusion = fuse(tool.imu, tool.optical, {.mounting = positions().fit});
    EXPECT_FALSE(fusion.run.points[20].valid);
    EXPECT_LT(
        fusion.run.points.back().orientation.angularDistance(*tool.truth.fixes.back().orientation),
        2 * degree);
    const Score score = score_of(fusion, tool);
    EXPECT_LT(score.position_rms, 3e-3);  // Nearly all of it before the heading is found.
    EXPECT_FALSE(score.valid_position_rms > 1e-3);
  }
}

TEST(Filter, AWrongMountingIsNotASuccess) {
  for (const Fitted* rig : {&poses(), &positions()}) {
    for (const FilterKind kind : {FilterKind::error_state, FilterKind::switching}) {
      EXPECT_ERROR(rig->run({.kind = kind, .fit = {.time_offset = 12.9}}), UndeterminedError,
                   "diverged");
    }
    EXPECT_ERROR(rig->run({.fit = {.time_offset = 900}}), UndeterminedError, "no fix");
  }
}

TEST(Filter, FindsTheClockAloneOnANewDay) {
  for (const Fitted* fitted : {&poses(), &positions()}) {
    ToolOptions options = short_tool(fitted == &poses());
    options.clock = {-4321, 3e-3};
    const ToolSimulation tool = simulate_tool(options);
    const Fusion fusion = fuse(tool.imu, tool.optical, {.mounting = fitted->fit});
    const Mounting& found = fusion.fit.mounting;
    EXPECT_NEAR(found.clock.imu_time(15), options.clock.imu_time(15), 1e-3);
    EXPECT_NEAR(found.clock.drift, 3e-3, 4 * fusion.fit.uncertainty.drift);
    EXPECT_EQ(found.lever_arm, fitted->fit.mounting.lever_arm);
    EXPECT_LT(score_of(fusion, tool).position_rms, 1e-3);
  }
}

TEST(Filter, LeansOnTheFixesAfterAShock) {
  Fitted tapped = poses();
  for (std::size_t i = 1503; i < 1506; ++i)
    tapped.tool.imu.samples[i].accel = {5, -20, -45};  // Stalled.
  const FilterRun run = tapped.run().run;
  EXPECT_FALSE(run.points[1508].valid);
  EXPECT_LT(tapped.error(run, 1525), 3e-3);
  for (std::size_t i = 1500; i < 1700; ++i)
    ASSERT_TRUE(!run.points[i].valid || tapped.error(run, i) < 5e-3) << i;
}

TEST(Filter, TheHolderGivesAPoseWithoutFixes) {
  Fitted resting = poses();
  resting.hide(-1, 2.05);
  const Holder holder{Vector3::Zero(), Quaternion::Identity()};
  const FilterRun run = resting.run({.filter = {.holder = holder}}).run;
  EXPECT_TRUE(run.points[195].valid);
  EXPECT_LT(resting.error(run, 195), 3e-4);
  EXPECT_LT(run.points[195].velocity.norm(), 5e-3);
  EXPECT_FALSE(resting.run().run.points[195].has_pose());
}

TEST(Filter, TheButterworthFiltersCostAccuracyButNotHonesty) {
  const double plain = score_of(poses().run(), poses().tool).position_rms;
  for (const FilterOptions& filter :
       {FilterOptions{.tremor_cutoff_hz = 2},
        FilterOptions{.tremor_cutoff_hz = 2, .bias_cutoff_hz = 0.5}}) {
    const Score score = score_of(poses().run({.filter = filter}), poses().tool);
    EXPECT_GT(score.position_rms, 2 * plain);
    EXPECT_LT(score.position_rms, 0.01);
    EXPECT_GT(score.coverage, 0.88);
  }
}

TEST(Smoother, BeatsTheFilterAndEndsWhereItDoes) {
  const Fusion filtered = poses().run();
  const Fusion smoothed = poses().run({.smooth = true});
  const Score score = score_of(smoothed, poses().tool);
  EXPECT_LT(score.position_rms, 0.6 * score_of(filtered, poses().tool).position_rms);
  EXPECT_GT(score.coverage, 0.9);
  EXPECT_EQ(smoothed.run.points.back().position, filtered.run.points.back().position);
  const std::vector<TrackPoint>& points = smoothed.run.points;
  for (std::size_t i = 5; i < points.size(); ++i) {  // No jump at a fix or between stretches.
    const Vector3 travelled = (points[i].velocity + points[i - 1].velocity) * 0.005;
    ASSERT_LT((points[i].position - points[i - 1].position - travelled).norm(), 3e-5) << i;
  }
}

TEST(ThesisFilters, FollowTheToolLessCloselyThanTheDefault) {
  const double best = score_of(positions().run(), positions().tool).position_rms;
  for (const FilterKind kind :
       {FilterKind::continuous, FilterKind::switching, FilterKind::incremental}) {
    const Score score = score_of(positions().run({.kind = kind}), positions().tool);
    EXPECT_GT(score.position_rms, best) << filter_name(kind);
    // Holding the last fix would be 7 mm off.
    EXPECT_LT(score.position_rms, kind == FilterKind::continuous ? 7e-3 : 4e-3)
        << filter_name(kind);
  }
}

/// Feeds the first `count` samples, and each fix `lateness(index)` seconds after it was taken.
TrackPoint run_live(LiveFilter& filter, const Fitted& rig, std::size_t count,
                    const std::function<double(std::size_t)>& lateness) {
  const std::vector<Fix>& fixes = rig.tool.optical.fixes;
  double before = -infinity;
  for (std::size_t i = 0; i <= count; ++i) {
    const double now = i < count ? rig.tool.truth.fixes[i].time : infinity;
    for (std::size_t k = 0; k < count / 10; ++k) {
      const double arrival = fixes[k].time + lateness(k);
      if (arrival > before && arrival <= now) filter.add_fix(fixes[k]);
    }
    before = now;
    if (i < count) filter.add_sample(rig.tool.imu.samples[i]);
  }
  return filter.point();
}

RC_GTEST_PROP(LiveFilter, LateFixesInAnyOrderGiveTheOfflineResult, (std::uint32_t seed)) {
  static const FilterRun offline = poses().run().run;
  Random random(seed);
  std::array<double, 30> lateness{};
  for (double& seconds : lateness) seconds = random.uniform(-0.05, 0.6);
  LiveFilter filter(poses().fit.mounting, {}, 64);
  const TrackPoint last =
      run_live(filter, poses(), 298, [&](std::size_t k) { return lateness[k]; });
  filter.add_fix(poses().tool.optical.fixes[29]);
  RC_ASSERT(filter.point().position == offline.points[297].position);
  RC_ASSERT(last.position != offline.points[297].position);
}

TEST(LiveFilter, DoesNotAllocate) {
  const Fitted& rig = positions();
  Mounting mounting = rig.fit.mounting;
  mounting.start.reset();  // So that it tries several headings too.
  LiveFilter filter(mounting, {}, 32);
  const std::function<double(std::size_t)> lateness = [](std::size_t) { return 0.07; };
  const std::size_t before = allocations;
  const TrackPoint last = run_live(filter, rig, 3000, lateness);
  for (int i = 0; i < 6000; ++i) {  // Clocks that restart, and never match.
    ImuSample sample = rig.tool.imu.samples[i % 3000];
    sample.time = 0.01 * i;
    filter.add_sample(sample);
    filter.add_fix({sample.time + 500, rig.tool.truth.fixes[2999 - i % 3000].position});
  }
  EXPECT_EQ(allocations, before);
  EXPECT_LT((last.position - rig.tool.truth.fixes.back().position).norm(), 1.5e-3);
}

TEST(LiveFilter, RefusesWhatItCannotUse) {
  LiveFilter filter(poses().fit.mounting, {}, 32);
  run_live(filter, poses(), 500, [](std::size_t) { return 0; });
  EXPECT_FALSE(filter.add_fix(poses().tool.optical.fixes[3]));
  EXPECT_FALSE(filter.add_fix({5, Vector3::Constant(missing_value)}));
  EXPECT_EQ(filter.counts().dropped, 2U);
  EXPECT_FALSE(filter.accepts(poses().tool.imu.samples[10]));
  EXPECT_EQ(filter.add_sample(poses().tool.imu.samples[10]).reason, Reason::bad_sample);
}

}  // namespace
}  // namespace rigscope
