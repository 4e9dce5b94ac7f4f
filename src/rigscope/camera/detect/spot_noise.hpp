#pragma once

#include <algorithm>
#include <cmath>

namespace rigscope {

/// A running estimate of the spots' noise on one axis, from the residuals of triangulation.
class SpotNoise {
 public:
  /// One point's degrees of freedom, Σ residual², and the mean variance that its spots claimed.
  void add(double freedom, double squares_px2, double own_variance_px2) {
    const double fade = 1 - freedom / memory;
    freedom_ = fade * freedom_ + freedom;
    squares_ = fade * squares_ + squares_px2;
    explained_ = fade * explained_ + freedom * own_variance_px2;
  }

  [[nodiscard]] double typical_px() const {
    return std::sqrt(std::max(squares_, explained_) / freedom_);
  }
  /// A spot's variance: its own, plus what the residuals show beyond the spots' own.
  [[nodiscard]] double variance_px2(double own_variance_px2) const {
    return own_variance_px2 + std::max(squares_ - explained_, 0.0) / freedom_ + 1e-6;
  }
  [[nodiscard]] bool is_settled() const { return freedom_ >= settled; }

 private:
  static constexpr double memory = 2000;  ///< Degrees of freedom: the noise to 1.6%.
  static constexpr double settled = 30;   ///< The same: to 13%.
  // Fading sums, started with one degree of freedom at 0.05 px.
  double freedom_ = 1;
  double squares_ = 0.0025;
  double explained_ = 0;
};

}  // namespace rigscope
