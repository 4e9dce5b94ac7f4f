#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/noise/analysis.hpp"
#include "rigscope/noise/compare.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"

namespace rigscope {

/// What `simulate noise` is asked for.
struct NoiseRecipe {
  std::optional<double> duration;
  std::optional<double> rate_hz;
  std::array<double, all_laws.size()> laws{};
  std::vector<std::pair<double, double>> markov;
  std::vector<std::pair<double, double>> tones;
  std::optional<int> markers;
  bool imu = false;
  double drift = 0;
  Faults faults;

  /// Of these terms, or like the channels of a result.
  [[nodiscard]] NoiseSimulation simulation(const std::optional<NoiseResult>& like,
                                           std::uint64_t seed) const;
};

void declare(OptionSet& set, NoiseOptions& options);
void declare(OptionSet& set, CompareOptions& options);
void declare(OptionSet& set, Faults& faults);
void declare(OptionSet& set, NoiseRecipe& recipe);

}  // namespace rigscope
