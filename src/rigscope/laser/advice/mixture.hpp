#pragma once

#include <span>
#include <vector>

#include "rigscope/core/pose.hpp"

namespace rigscope::laser {

/// A Gaussian mixture in six dimensions.
class Mixture {
 public:
  struct Cluster {
    double weight = 0;
    Vector6 mean = Vector6::Zero();
    Matrix6 covariance = Matrix6::Identity();
    Matrix6 root = Matrix6::Identity();
    Matrix6 information = Matrix6::Identity();
    double peak = 0;  ///< The weighted density at the mean.

    [[nodiscard]] double density(const Vector6& point) const;
  };

  /// Fits weighted points by expectation-maximisation, until the log likelihood settles. Each
  /// covariance is drawn slightly towards that of all points, so that no cluster collapses.
  Mixture(std::span<const Vector6> points, std::span<const double> weights, int clusters);

  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  [[nodiscard]] double density(const Vector6& point) const;
  /// Turns a uniform number and six standard normal ones into a draw.
  [[nodiscard]] Vector6 draw(double uniform, const Vector6& normal) const;

 private:
  std::vector<Cluster> clusters_;
};

}  // namespace rigscope::laser
