#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "rigscope/noise/analysis.hpp"

namespace rigscope::noise {

/// One thing to analyse: a channel, or a distance or rotation derived from several.
struct Series {
  std::string name;
  std::string unit;
  Role role = Role::unknown;
  std::string group;
  double rate_hz = 0;
  double start = 0;  ///< s.
  std::span<const double> stored;
  /// Set for derived values, which are made only when their turn comes, to save memory.
  std::function<void(std::span<double>)> derive;
  /// What derived values are made of: their quantisation shows only there.
  std::vector<std::span<const double>> sources;
  bool unit_is_given = false;  ///< By the user, whose word counts more than the file's.
};

/// The part of the samples that --from and --to leave. Throws InputError if there is none.
[[nodiscard]] Series chosen_part(Series whole, const NoiseOptions& options);

/// Each marker's position along the line between two markers, and their distance.
struct PairSeries {
  Series first;
  Series second;
  Series distance;
};

struct SeriesPlan {
  std::vector<Series> channels;
  std::vector<PairSeries> pairs;
};

/// What the options ask for. The plan points into the recording.
[[nodiscard]] SeriesPlan plan_series(const Recording& recording, const NoiseOptions& options);

}  // namespace rigscope::noise
