#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope {

struct LabelledResult {
  std::string label;
  NoiseResult result;
};

struct CompareOptions {
  /// The chance of any finding at all, over all channels and τ, when nothing has changed.
  double false_alarm = 0.05;
  /// Changes of the deviation smaller than this fraction are not reported, however certain.
  double tolerance = 0.03;
  /// So many results, from the first, are the baseline together. How they differ from each other
  /// is then no finding.
  int baseline_count = 1;
};

struct Finding {
  std::string label;    ///< Of the result that it is about.
  std::string against;  ///< The label of the result that it was compared with.
  std::string channel;
  /// "worse" or "better"; or "not_compared" for a channel that is missing or not still.
  std::string kind;
  /// The term behind it: a power law's key, "markov", "new_markov", "tone" or "new_tone".
  std::string cause;
  std::string message;
  /// Deviation over the other's, where the change is clearest; for a tone, the same of amplitudes.
  std::optional<Estimate> ratio;
  std::optional<double> tau_from;  ///< s.
  std::optional<double> tau_to;
};

/// How a channel's white noise falls with the number of cameras N: its deviation goes as
/// N^exponent.
struct CountLaw {
  std::string channel;
  Estimate exponent;  ///< -1/2 for independent cameras of equal quality.
};

struct Comparison {
  /// The first is the baseline, and the others are converted to its units.
  std::vector<LabelledResult> results;
  /// Each result's number of cameras, if all labels are such numbers; otherwise empty.
  std::vector<int> counts;
  std::vector<CountLaw> count_laws;
  std::vector<Finding> findings;
  std::vector<std::string> warnings;
  std::size_t baseline_count = 1;

  [[nodiscard]] bool any_worse() const;
};

/// Compares each result with the baseline and, in a camera-count study, with the next lower count.
/// Throws InputError for units that cannot be converted, or results with no channel in common.
[[nodiscard]] Comparison compare_noise(std::vector<LabelledResult> results,
                                       const CompareOptions& options = {});

/// Null if the result has no such channel.
[[nodiscard]] const ChannelNoise* find_channel(const NoiseResult& result, const std::string& name);

}  // namespace rigscope
