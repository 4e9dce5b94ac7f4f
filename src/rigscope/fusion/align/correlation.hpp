#pragma once

#include <cstddef>
#include <vector>

namespace rigscope::fusion {

/// Values on an even grid of time. NaN marks where there is none.
struct GridSignal {
  double start = 0;
  double step = 1;
  std::vector<double> values;

  [[nodiscard]] double time(std::size_t index) const {
    return start + step * static_cast<double>(index);
  }
  /// Without the values outside `first` to `last` seconds.
  [[nodiscard]] GridSignal between(double first, double last) const;
};

struct Shift {
  double seconds = 0;
  double score = 0;  ///< The correlation, less for a short overlap.
};

/// The `count` shifts, best first, for which b(t + shift) is most like a(t): peaks of the
/// correlation coefficient over the values that overlap. The signals have the same step.
[[nodiscard]] std::vector<Shift> likely_shifts(const GridSignal& a, const GridSignal& b,
                                               std::size_t count);

}  // namespace rigscope::fusion
