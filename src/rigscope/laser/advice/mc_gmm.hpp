#pragma once

#include <functional>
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
  /// covariance is drawn slightly towards that of all points, so that no cluster collapses. It
  /// only proposes samples and ranks placements, so it need not have converged.
  Mixture(std::span<const Vector6> points, std::span<const double> weights, int clusters);

  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  [[nodiscard]] double density(const Vector6& point) const;
  /// Turns a uniform number and six standard normal ones into a draw.
  [[nodiscard]] Vector6 draw(double uniform, const Vector6& normal) const;

 private:
  std::vector<Cluster> clusters_;
};

/// The defaults are judgements between the planner's time and the noise in its cost.
struct McGmmOptions {
  std::size_t samples = 192;
  int clusters = 3;
  double smallest_weight = 0.02;  ///< δ: samples below this share of the mean weight are rejected.
  double integral_variance = 0.012;  ///< ξ: relative variance of the integral at which to stop.
  int max_rounds = 5;
};

/// Xie and others' algorithm 1: Monte Carlo integration of an error function G over six parameters,
/// with a Gaussian mixture as the importance density. Its random numbers are drawn once, so that
/// the results for two similar functions differ by the functions and not by chance.
class McGmm {
 public:
  explicit McGmm(Random& random, const McGmmOptions& options = {});

  struct Result {
    Mixture mixture;        ///< Of the density proportional to exp(-G / 2).
    std::size_t noisiest;   ///< The cluster with the largest mean error.
    double mean_error = 0;  ///< The integral: the expectation of G.
  };
  /// The parameters start uniform between -half_width and half_width.
  [[nodiscard]] Result run(const std::function<double(const Vector6&)>& error,
                           double half_width) const;

 private:
  McGmmOptions options_;
  std::vector<Vector6> uniform_;
  std::vector<Vector6> normal_;
};

}  // namespace rigscope::laser
