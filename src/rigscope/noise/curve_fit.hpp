#pragma once

#include <cstdint>
#include <vector>

#include "rigscope/noise/curve.hpp"
#include "rigscope/noise/model.hpp"

namespace rigscope {

enum class CurveSolver {
  anneal_ants,          ///< Multi-start simulated annealing, then ACO-R around its best solution.
  levenberg_marquardt,  ///< One local search: the baseline.
};

struct CurveFitOptions {
  CurveSolver solver = CurveSolver::anneal_ants;
  int markov_terms = 0;
  int tones = 0;
  int starts = 10;
  /// Where the spectrum shows tones, strongest first. As in the paper, they place the curve's
  /// tones, which are then sought within 10%; any further tone is sought everywhere.
  std::vector<double> tone_frequencies;
  std::uint64_t seed = 1;
};

/// The paper counts the terms by eye, with the spectrum's help. Here a model stands in for that.
[[nodiscard]] CurveFitOptions terms_like(const NoiseModel& model);

/// Skurowski and Pawlyta's fit: the least squared relative error of the overlapping Allan
/// variance, at the τ that have 300 degrees of freedom or more. The intervals are linearised, and
/// allow for the correlation of the curve's points. A power law whose interval reaches zero is
/// reported as absent. Throws UndeterminedError if the local search does not converge; the global
/// one has a fixed budget, and gives the best that it has seen.
[[nodiscard]] NoiseModel fit_allan_curve(const Curve& whole, double rate_hz,
                                         const CurveFitOptions& options);

}  // namespace rigscope
