// Times the curve and the Hampel filter on one thread, for run.py to set beside its peers.
// Usage: noise_speed SAMPLES.f64 RATE_HZ. Prints JSON.

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <ctime>
#include <filesystem>
#include <fstream>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/noise/curve.hpp"
#include "rigscope/noise/hampel.hpp"
#include "rigscope/noise/kernels.hpp"

namespace {

/// The least processor time of three runs.
double seconds(const std::function<void()>& work) {
  double least = rigscope::infinity;
  for (int run = 0; run < 3; ++run) {
    const std::clock_t start = std::clock();
    rigscope::with_threads(1, work);
    least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return least;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace rigscope;
  if (argc != 3) return 2;
  std::vector<double> samples(std::filesystem::file_size(argv[1]) / sizeof(double));
  std::ifstream(argv[1], std::ios::binary)
      .read(reinterpret_cast<char*>(samples.data()),
            static_cast<std::streamsize>(samples.size() * sizeof(double)));
  const double rate_hz = std::stod(argv[2]);
  const auto half_window = static_cast<std::size_t>(rate_hz);

  Curve curve;
  std::vector<Outlier> outliers;
  const double oadev = seconds([&] { curve = stability_curve(samples, rate_hz); });
  const double cautious = seconds([&] {
    outliers = hampel_outliers(
        samples, cautious_hampel_options(samples, half_window, smallest_step(samples)));
  });
  const double hampel = seconds([&] { outliers = hampel_outliers(samples, {half_window, 3}); });
  fmt::print(
      R"({{"oadev": {}, "hampel": {}, "default_cleaning": {}, "outliers": {}, "tau": {}, "dev": {}}})",
      oadev, hampel, cautious, outliers.size(), curve.tau, curve.dev);
}
