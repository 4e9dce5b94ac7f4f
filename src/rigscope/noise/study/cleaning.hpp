#pragma once

#include <span>
#include <vector>

#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/hampel.hpp"
#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// A series ready for analysis. It copies the samples only if it must change them.
struct CleanedSeries {
  /// With options.curve.phase, the values are the series' rate of change.
  CleanedSeries(const Series& series, const NoiseOptions& options);
  CleanedSeries(const CleanedSeries&) = delete;

  std::vector<double> storage;
  std::span<const double> values;
  Moments as_read;
  std::vector<Outlier> outliers;
  double step = 0;
};

}  // namespace rigscope::noise
