// camera_imu_trials [RUNS]: errors and interval coverage over simulated minutes with one camera.

#include <fmt/core.h>

#include "rigscope/camera_imu/simulate/waving.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"

int main(int argc, char** argv) try {
  using namespace rigscope;
  struct Run {
    Eigen::Matrix<double, 7, 1> error, sd;  // Rotation, translation and time offset.
    std::size_t warnings = 0;
  };
  std::vector<Run> runs(argc > 1 ? std::stoul(argv[1]) : 100);
  parallel_for(runs.size(), [&](std::size_t i) {
    const WavingOptions options{.cameras = 1, .seed = 1000 + i};
    const WavedRig waved = simulate_waving(options);
    const CameraImuCalibration found = calibrate_camera_imu(waved.data);
    const auto& [pose, covariance] = found.cameras[0].camera_from_imu;
    runs[i].error << pose.step_to(waved.camera_from_imu[0]),
        options.time_offset - found.time_offset.value;
    runs[i].sd << covariance.diagonal().cwiseSqrt(), found.time_offset.deviation();
    runs[i].warnings = found.warnings.size();
  });
  const auto print = [&](const char* name, int first, int count, double per_unit) {
    std::vector<double> errors;
    double held = 0;
    for (const Run& run : runs) {
      errors.push_back(run.error.segment(first, count).norm() * per_unit);
      for (int i = first; i < first + count; ++i)
        held += std::abs(run.error[i]) < z95 * run.sd[i] ? 1 : 0;
    }
    fmt::print("| {} | {:.2g} | {:.2g} | {:.1f}% |\n", name, median(errors), quantile(errors, 1),
               100 * held / count / static_cast<double>(runs.size()));
  };
  fmt::print("| | Median error | Largest | Intervals hold |\n|---|---|---|---|\n");
  print("Rotation (°)", 0, 3, 1 / degree);
  print("Translation (mm)", 3, 3, 1000);
  print("Time offset (ms)", 6, 1, 1000);
  std::size_t warnings = 0;
  for (const Run& run : runs) warnings += run.warnings;
  fmt::print("\n{} warnings in {} runs.\n", warnings, runs.size());
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
