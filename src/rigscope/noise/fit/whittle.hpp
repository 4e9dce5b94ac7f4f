#pragma once

#include <array>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "rigscope/core/least_squares.hpp"
#include "rigscope/noise/model.hpp"
#include "rigscope/noise/spectrum.hpp"

namespace rigscope::noise {

/// One choice of terms, with their values.
struct Hypothesis {
  // The parameters: five h; then (ln q², ln tc) of each Markov term, with ln sd² for ln q² if it is
  // in phase; then a sensor's filter, whose power gain is f + (1 - f) / (1 + a t + b t² + c t⁴)
  // with t = tan²(π frequency / rate), as a, b, c and f.
  static constexpr std::size_t first_markov = all_laws.size();
  static constexpr std::size_t first_filter = first_markov + 2 * max_markov_terms;
  static constexpr std::size_t filter_floor = first_filter + 3;
  static constexpr std::size_t size = filter_floor + 1;
  static constexpr std::size_t log_q2(std::size_t term) { return first_markov + 2 * term; }
  static constexpr std::size_t log_tc(std::size_t term) { return first_markov + 2 * term + 1; }

  std::array<double, size> values{};
  std::bitset<size> used;
  std::bitset<max_markov_terms> in_phase;
  double deviance = infinity;                ///< -2 ln likelihood, counted from a perfect fit.
  StopReason stop = StopReason::not_finite;  ///< Of the search that gave these values.

  [[nodiscard]] std::size_t markov_count() const;
  [[nodiscard]] Hypothesis with_law(std::size_t law, bool is_used = true) const;
  [[nodiscard]] Hypothesis without_law(std::size_t law) const { return with_law(law, false); }
  [[nodiscard]] Hypothesis with_markov(double q2, double tc, bool is_in_phase = false) const;
  [[nodiscard]] Hypothesis without_markov(std::size_t term) const;
  [[nodiscard]] double tc(std::size_t term) const { return std::exp(values[log_tc(term)]); }
  /// Without an interval; nothing if there is no filter, or it passes everything.
  [[nodiscard]] std::optional<SensorFilter> filter(double rate_hz) const;
};

/// What one more Markov term would add, to first order, with all other parameters refitted.
struct MarkovScore {
  double tc = 0;
  double q2 = 0;  ///< May be negative.
  double q2_error = 0;
  bool in_phase = false;
};

/// Whittle's likelihood (P. Whittle, "Estimation and information in stationary time series", Arkiv
/// för Matematik 2, 1953) takes a spectrum's bands as independent, each its expected density S
/// times χ²(ν) / ν. With r the measured density over S, both with the leakage, the deviance is
///   D = -2 ln (L / L of a perfect fit) = Σ ν (r - 1 - ln r).
/// Its gradient is Σ ν (1 - r) ∇ln S. As r averages 1, its expected Hessian is
/// H = Σ ν ∇ln S ∇ln Sᵀ, and the parameters' covariance is 2 H⁻¹.
class Whittle {
 public:
  static constexpr int candidate_steps = 60;  ///< Trades time against a missed model.
  static constexpr int final_steps = 2000;    ///< Enough to creep along a flat valley.

  /// Uses the bands that hold no tone.
  Whittle(const Spectrum& spectrum, double shortest_tc);

  [[nodiscard]] double rate_hz() const { return rate_hz_; }
  [[nodiscard]] const std::vector<SpectralBin>& bins() const { return bins_; }
  [[nodiscard]] std::pair<double, double> bounds(std::size_t parameter) const;

  /// All five laws, each as large as the spectrum allows.
  [[nodiscard]] Hypothesis first_guess() const;
  /// The nearest maximum of the likelihood, by Fisher scoring within the bounds. A candidate that
  /// is cut short only looks worse than it is; whatever is reported must have converged.
  [[nodiscard]] Hypothesis optimise(Hypothesis start, std::optional<std::size_t> fixed = {},
                                    int most_steps = candidate_steps) const;
  /// Each used parameter's standard error, from the Fisher information.
  [[nodiscard]] std::array<double, Hypothesis::size> standard_errors(const Hypothesis& at) const;
  [[nodiscard]] std::vector<MarkovScore> score_markov(const Hypothesis& at,
                                                      const std::vector<double>& tcs,
                                                      bool in_phase = false) const;
  /// The standard error of a function of the parameters with this gradient.
  [[nodiscard]] double standard_error(const Hypothesis& at,
                                      const std::array<double, Hypothesis::size>& gradient) const;
  /// Measured over modelled density in each band, both with the leakage.
  [[nodiscard]] std::vector<double> ratios(const Hypothesis& at) const;

 private:
  struct Evaluation;
  /// The used parameters that are not held by their lower bound.
  [[nodiscard]] std::vector<std::size_t> free_parameters(const Hypothesis& at) const;
  [[nodiscard]] Evaluation evaluate(const Hypothesis& at) const;

  double rate_hz_;
  double shortest_tc_;
  double longest_tc_;
  std::vector<SpectralBin> bins_;
  std::vector<double> observed_;      ///< Density plus leakage, above zero.
  std::vector<double> sine_squared_;  ///< sin²(π f / rate).
  std::vector<double> root_dof_;
  std::array<std::vector<double>, all_laws.size()> law_shapes_;
};

/// The step that minimises g·s + s·H s / 2 with low <= s <= high, found by pinning the
/// parameters that leave the box. `damping` is Levenberg's, on H's diagonal.
/// Nothing if the system cannot be factorised.
[[nodiscard]] std::optional<Vector> bounded_step(const Matrix& information, const Vector& gradient,
                                                 const Vector& low, const Vector& high,
                                                 double damping);

/// Throws UndeterminedError unless the search for the hypothesis converged.
inline void require_converged(const Hypothesis& hypothesis) {
  rigscope::require_converged(
      hypothesis.stop, "the fit of the noise model",
      "Trust the curve; another part of the recording, or fewer terms, may fit");
}

}  // namespace rigscope::noise
