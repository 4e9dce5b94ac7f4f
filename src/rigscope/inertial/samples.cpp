#include "rigscope/inertial/samples.hpp"

#include <algorithm>

#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/inertial/series.hpp"

namespace rigscope {

std::size_t step_holding(const std::vector<ImuSample>& samples, double time) {
  const auto after =
      std::upper_bound(samples.begin() + 1, samples.end() - 1, time,
                       [](double t, const ImuSample& sample) { return t < sample.time; });
  return after - samples.begin() - 1;
}

double typical_step(const std::vector<ImuSample>& samples) {
  return inertial::median_step(samples);
}

double typical_force(const std::vector<ImuSample>& samples) {
  return median(values_of(samples, [](const ImuSample& s) { return s.accel.norm(); }));
}

}  // namespace rigscope
