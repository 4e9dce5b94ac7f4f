#pragma once

#include <span>
#include <vector>

#include "rigscope/core/statistics.hpp"
#include "rigscope/noise/hampel.hpp"
#include "rigscope/noise/study/series.hpp"

namespace rigscope::noise {

/// A series ready for analysis. It copies the samples only if it must change them.
class CleanedSeries {
 public:
  /// With options.curve.phase, the values are the series' rate of change.
  CleanedSeries(const Series& series, const NoiseOptions& options);
  CleanedSeries(const CleanedSeries&) = delete;
  CleanedSeries& operator=(const CleanedSeries&) = delete;

  [[nodiscard]] std::span<const double> values() const { return values_; }
  [[nodiscard]] const Moments& as_read() const { return as_read_; }
  [[nodiscard]] const std::vector<Outlier>& outliers() const { return outliers_; }
  [[nodiscard]] double step() const { return step_; }

 private:
  void own();

  std::vector<double> storage_;
  std::span<const double> values_;
  Moments as_read_;
  std::vector<Outlier> outliers_;
  double step_ = 0;
};

}  // namespace rigscope::noise
