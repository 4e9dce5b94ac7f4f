// fusion_bench speed FOLDER | trials COUNT: prints Markdown tables. Times are CPU times.

#include <fmt/format.h>

#include <ctime>
#include <functional>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/fusion/live_filter.hpp"
#include "rigscope/fusion/simulate/tool.hpp"
#include "rigscope/inertial/files/imu_files.hpp"

using namespace rigscope;

namespace {

double cpu_seconds(const std::function<void()>& work) {
  double best = infinity;
  for (int run = 0; run < 3; ++run) {
    const std::clock_t start = std::clock();
    work();
    best = std::min(best, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best;
}

/// The folder holds imu.csv, optical.csv and their fuse.json.
void speed(const std::string& folder) {
  std::vector<std::string> warnings;
  const auto samples = read_imu_files({folder + "/imu.csv"}, {}, warnings)[0].session.log.samples;
  const auto fixes = read_optical_file(folder + "/optical.csv", {}, "", warnings).track.fixes;
  const Mounting mounting = read_mounting(folder + "/fuse.json").mounting;
  const auto live = [&](double latency) {
    LiveFilter filter(mounting);
    FixCursor cursor(fixes, mounting.clock, -infinity);
    for (const ImuSample& sample : samples) {
      for (const Fix& fix : cursor.take_until(sample.time - latency)) filter.add_fix(fix);
      filter.add_sample(sample);
    }
  };
  const auto print = [&samples](const char* name, const std::function<void()>& work) {
    fmt::print("{}\t{}\n", name, static_cast<double>(samples.size()) / cpu_seconds(work));
  };
  print("filter", [&] { static_cast<void>(run_filter(samples, fixes, mounting)); });
  print("live filter", [&] { live(0); });
  print("live filter, fixes 50 ms late", [&] { live(0.05); });
  print("smoother", [&] { static_cast<void>(run_smoother(samples, fixes, mounting)); });
}

/// A rig with its clock, frames and lever arm drawn at random.
ToolOptions random_rig(std::uint64_t seed, bool with_orientation) {
  Random random(seed, 99);
  ToolOptions tool{.optical_rate_hz = 10, .with_orientation = with_orientation, .seed = seed};
  tool.clock = {random.uniform(-1e5, 1e5), random.normal(0, 50e-6)};
  tool.imu_from_body = {random_rotation(random), random_vector(random, 0.08)};
  tool.gravity = random_rotation(random) * tool.gravity;
  tool.motion.rest = seed % 2 == 0 ? 2 : 0;
  return tool;
}

void trials(int count, bool with_orientation) {
  std::array<std::vector<double>, 8> columns;
  int failures = 0;
  for (int seed = 1; seed <= count; ++seed) {
    const ToolOptions tool = random_rig(seed, with_orientation);
    const ToolSimulation simulated = simulate_tool(tool);
    try {
      const Fusion fusion = fuse(simulated.imu, simulated.optical);
      const Mounting& found = fusion.fit.mounting;
      const MountingUncertainty& sd = fusion.fit.uncertainty;
      const auto note = [&columns](int column, double error, double variance) {
        columns[column].push_back(square(error) <= square(z95) * variance ? 100 : 0);
      };
      const double epoch = found.clock.epoch;
      note(0, found.clock.imu_time(epoch) - tool.clock.imu_time(epoch), square(sd.offset));
      note(1, fusion.fit.drift - tool.clock.drift, square(sd.drift));
      for (int i = 0; i < 3; ++i) {
        note(2, found.lever_arm[i] - tool.imu_from_body.translation[i],
             sd.imu_from_body(3 + i, 3 + i));
        note(3, found.gravity[i] - tool.gravity[i], sd.gravity(i, i));
      }
      const FilterRun smoothed =
          run_smoother(simulated.imu.samples, simulated.optical.fixes, found);
      const Score score = score_run(fusion.run, simulated.truth, found);
      columns[4].push_back(100 * score.coverage);
      columns[5].push_back(100 * score_run(smoothed, simulated.truth, found).coverage);
      columns[6].push_back(1e3 * score.position_rms);
      columns[7].push_back(score.angle_rms / degree);
    } catch (const UndeterminedError&) {
      ++failures;
    }
  }
  fmt::print("| {} | {} of {} |", with_orientation ? "poses" : "positions", count - failures,
             count);
  for (int i = 0; i < 6; ++i) fmt::print(" {:.0f}% |", moments(columns[i]).mean);
  fmt::print(" {:.2f} mm, {:.2f}° |\n", moments(columns[6]).max, moments(columns[7]).max);
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() == 2 && arguments[0] == "speed") {
    speed(arguments[1]);
  } else if (arguments.size() == 2 && arguments[0] == "trials") {
    fmt::print(
        "| Fixes | Solved | Offset | Drift | Lever arm | Gravity | Filter's band | Smoother's band "
        "| Worst run, RMS |\n|---|---|---|---|---|---|---|---|---|\n");
    for (const bool with_orientation : {true, false})
      trials(std::stoi(arguments[1]), with_orientation);
  } else {
    fmt::print(stderr, "usage: fusion_bench speed FOLDER | trials COUNT\n");
    return 2;
  }
}
