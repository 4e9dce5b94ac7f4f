#include "rigscope/inertial/samples.hpp"

#include <algorithm>

#include "rigscope/core/statistics.hpp"

namespace rigscope {

std::size_t step_holding(const std::vector<ImuSample>& samples, double time) {
  const auto after =
      std::upper_bound(samples.begin() + 1, samples.end() - 1, time,
                       [](double t, const ImuSample& sample) { return t < sample.time; });
  return after - samples.begin() - 1;
}

double typical_step(const std::vector<ImuSample>& samples) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    steps.push_back(samples[i].time - samples[i - 1].time);
  }
  return median(std::move(steps));
}

double typical_force(const std::vector<ImuSample>& samples) {
  std::vector<double> lengths;
  for (const ImuSample& sample : samples) lengths.push_back(sample.accel.norm());
  return median(std::move(lengths));
}

}  // namespace rigscope
