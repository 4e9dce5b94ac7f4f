// time_reading FILE THREADS [TOPIC]: prints the best CPU and wall time of a few reads, the peak
// memory in MB, and the number and the sum of the values, by which run.py checks the result.

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <fstream>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/recording/read.hpp"

namespace {

/// getrusage() would report the parent's peak, which a child inherits.
double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmHWM:") continue;
  double kilobytes = 0;
  status >> kilobytes;
  return kilobytes * 1024 / 1e6;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace rigscope;
  using Time = std::chrono::steady_clock;
  if (argc < 3) return 2;
  const ReadOptions options{.topics = {argv + 3, argv + argc}};
  double best_cpu = infinity;
  double best_wall = infinity;
  double peak = 0;
  double sum = 0;
  std::size_t count = 0;
  with_threads(std::stoi(argv[2]), [&] {
    for (int run = 0; run < 3; ++run) {
      const std::clock_t cpu = std::clock();
      const Time::time_point wall = Time::now();
      const Recording recording = read_recording(argv[1], options);
      best_cpu = std::min(best_cpu, static_cast<double>(std::clock() - cpu) / CLOCKS_PER_SEC);
      best_wall = std::min(best_wall, std::chrono::duration<double>(Time::now() - wall).count());
      if (run > 0) continue;
      peak = peak_megabytes();
      for (const Channel& channel : recording.channels) {
        count += channel.values.size();
        for (const double value : channel.values) sum += std::isnan(value) ? 0 : value;
      }
    }
  });
  fmt::print("{} {} {} {} {}\n", best_cpu, best_wall, peak, count, sum);
}
