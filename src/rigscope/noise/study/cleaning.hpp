#pragma once

#include <span>
#include <vector>

#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/hampel.hpp"
#include "rigscope/noise/samples/scratch.hpp"
#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// A series ready for analysis. It copies the samples only if it must change them.
struct CleanedSeries {
  /// With options.curve.phase, the values are the series' rate of change.
  CleanedSeries(const Series& series, const NoiseOptions& options);
  CleanedSeries(const CleanedSeries&) = delete;

  std::span<const double> values;
  /// With options.curve.phase, the cleaned phase, where there is one.
  std::span<const double> phase;
  Moments as_read;
  Moments cleaned;  ///< Of `values`.
  std::vector<Outlier> outliers;
  double step = 0;
  double drift = 0;  ///< What options.remove_drift took from the values, per second.

 private:
  /// The values, in storage of this series' own.
  std::span<double> own();
  std::span<double> own_phase();
  void clean(double rate_hz, const NoiseOptions& options);
  void clean_phase(double rate_hz);
  void remove_drift(double rate_hz);

  Scratch<double> storage_;
  std::vector<double> phase_storage_;
};

}  // namespace rigscope::noise
