#pragma once

#include <functional>
#include <vector>

#include "rigscope/laser/advice/mixture.hpp"

namespace rigscope::laser {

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
