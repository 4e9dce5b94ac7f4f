#include "rigscope/noise/fit/whittle.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace rigscope::noise {
namespace {

using Column = Eigen::ArrayXd;
using Indices = std::vector<std::size_t>;

constexpr double longest_tc_durations = 10;  // A longer one is a random walk to the recording.
constexpr double largest_log_q2 = 600;       // exp() overflows at 710.
// The search is not minimise(), because the amplitudes must stop exactly at their bound of zero.
constexpr double log_step_limit = 1.5;        // The expansion in a logarithm holds no further.
constexpr double negligible_deviance = 2e-3;  // A step of 0.045 standard errors.
constexpr double negligible_share = 1e-6;     // Of the deviance, which a misfit makes large.
// Levenberg's damping, on a unit diagonal. Fisher scoring seldom needs any.
constexpr double first_damping = 1e-7;
constexpr double least_damping = 1e-10;  // Lets two equal terms be factorised.
constexpr double light_damping = 1e-3;   // With more, a small gain may be the damping's doing.
constexpr double most_damping = 1e6;
constexpr double damping_rise = 20;

auto column(const std::vector<double>& values) {
  return Eigen::Map<const Column>(values.data(), std::ssize(values));
}

Indices used_parameters(const Hypothesis& hypothesis, std::optional<std::size_t> except = {}) {
  Indices indices;
  for (std::size_t i = 0; i < Hypothesis::size; ++i) {
    if (hypothesis.used[i] && i != except) indices.push_back(i);
  }
  return indices;
}

/// A Markov term's density for q = 1 or, in phase, sd = 1; and its logarithm's derivative by ln tc.
std::pair<Column, Column> markov_shape(double tc, bool in_phase, double rate_hz,
                                       const std::vector<double>& sine_squared) {
  const double x = 1 / (tc * rate_hz);
  const double decay = -std::expm1(-x);
  const double phi = 1 - decay;
  const Column inverse = 1 / (square(decay) + 4 * phi * column(sine_squared));
  const double top = decay * (2 - decay);
  Column log_slope =
      -2 * x * phi * phi / top - x * phi * (4 * column(sine_squared) - 2 * decay) * inverse;
  if (in_phase) return {8 * top * rate_hz * column(sine_squared) * inverse, std::move(log_slope)};
  return {tc * top / rate_hz * inverse, 1 + log_slope};
}

}  // namespace

std::optional<Vector> bounded_step(const Matrix& information, const Vector& gradient,
                                   const Vector& low, const Vector& high, double damping) {
  const Eigen::Index count = gradient.size();
  const Vector scale = information.diagonal().cwiseMax(1e-280).cwiseSqrt().cwiseInverse();
  Matrix system = scale.asDiagonal() * information * scale.asDiagonal();
  system.diagonal().setConstant(1 + damping);
  Vector right = -gradient.cwiseProduct(scale);
  std::vector<bool> pinned(count);
  const auto pin = [&](Eigen::Index i, double value) {
    right -= system.col(i) * (value / scale[i]);
    system.row(i).setZero();
    system.col(i).setZero();
    system(i, i) = 1;
    right[i] = value / scale[i];
    pinned[i] = true;
  };
  for (Eigen::Index i = 0; i < count; ++i) {
    if ((low[i] == 0 && gradient[i] >= 0) || (high[i] == 0 && gradient[i] <= 0)) pin(i, 0);
  }
  while (const auto solution = solve_positive(system, right)) {
    const Vector step = solution->cwiseProduct(scale);
    Eigen::Index first_out = -1;  // The bound that the step meets first.
    double reach = 1;
    for (Eigen::Index i = 0; i < count; ++i) {
      const double share = step[i] == 0 ? 1 : std::clamp(step[i], low[i], high[i]) / step[i];
      if (!pinned[i] && share < reach) std::tie(first_out, reach) = std::pair(i, share);
    }
    if (first_out < 0) return step.cwiseMax(low).cwiseMin(high);
    pin(first_out, std::clamp(step[first_out], low[first_out], high[first_out]));
  }
  return std::nullopt;
}

std::size_t Hypothesis::markov_count() const {
  std::size_t count = 0;
  while (count < max_markov_terms && used[log_q2(count)]) ++count;
  return count;
}

Hypothesis Hypothesis::with_law(std::size_t law, bool is_used) const {
  Hypothesis result = *this;
  result.used[law] = is_used;
  if (!is_used) result.values[law] = 0;
  return result;
}

Hypothesis Hypothesis::with_markov(double q2, double tc, bool is_in_phase) const {
  Hypothesis result = *this;
  const std::size_t term = markov_count();
  result.used[log_q2(term)] = result.used[log_tc(term)] = true;
  result.in_phase[term] = is_in_phase;
  result.values[log_q2(term)] = std::log(q2);
  result.values[log_tc(term)] = std::log(tc);
  return result;
}

Hypothesis Hypothesis::without_markov(std::size_t term) const {
  Hypothesis result = *this;
  const std::size_t last = markov_count() - 1;
  result.values[log_q2(term)] = values[log_q2(last)];
  result.values[log_tc(term)] = values[log_tc(last)];
  result.in_phase[term] = in_phase[last];
  result.used[log_q2(last)] = result.used[log_tc(last)] = result.in_phase[last] = false;
  return result;
}

std::optional<SensorFilter> Hypothesis::filter(double rate_hz) const {
  const auto terms = [&](double t) {
    return std::array{values[first_filter] * t, values[first_filter + 1] * t * t,
                      values[first_filter + 2] * square(t * t)};
  };
  if (!used[first_filter] || std::ranges::max(terms(1)) <= 0) return std::nullopt;
  double low = 0;  // Bisection, in the frequency over the rate, for where the terms add up to 1.
  double high = 0.5;
  std::array<double, 3> shape{};
  for (int step = 0; step < 50; ++step) {
    shape = terms(square(std::tan(pi * (low + high) / 2)));
    (shape[0] + shape[1] + shape[2] < 1 ? low : high) = (low + high) / 2;
  }
  return SensorFilter{Estimate::from_deviation(high * rate_hz, 0), shape, values[filter_floor]};
}

/// The deviance is about `deviance` + g·s + s·H s / 2, with g = Jᵀ residual and H = Jᵀ J.
struct Whittle::Evaluation {
  double deviance = 0;
  Column ratio;
  Column weight;    ///< Turns a change of the unfiltered density into a row of J.
  Vector residual;  ///< √dof (1 - ratio).
  Eigen::Matrix<double, Eigen::Dynamic, Hypothesis::size> jacobian;

  [[nodiscard]] Vector project(const Indices& parameters, const Vector& onto) const {
    Vector result(parameters.size());
    for (Eigen::Index i = 0; i < result.size(); ++i)
      result[i] = jacobian.col(parameters[i]).dot(onto);
    return result;
  }

  [[nodiscard]] Matrix information(const Indices& parameters) const {
    Matrix result(parameters.size(), parameters.size());
    for (Eigen::Index i = 0; i < result.rows(); ++i) {
      for (Eigen::Index j = 0; j <= i; ++j) {
        result(i, j) = result(j, i) = jacobian.col(parameters[i]).dot(jacobian.col(parameters[j]));
      }
    }
    return result;
  }
};

Whittle::Whittle(const Spectrum& spectrum, double shortest_tc)
    : rate_hz_(spectrum.rate_hz),
      shortest_tc_(shortest_tc),
      longest_tc_(longest_tc_durations * spectrum.duration) {
  for (const SpectralBin& bin : spectrum.bins) {
    const double observed = bin.density + bin.leakage;
    if (bin.has_tone || !(observed > 0 && observed < 1e290)) continue;
    bins_.push_back(bin);
    observed_.push_back(observed);
    root_dof_.push_back(std::sqrt(bin.dof));
    sine_squared_.push_back(square(std::sin(pi * bin.frequency / rate_hz_)));
    for (std::size_t i = 0; i < all_laws.size(); ++i) {
      law_shapes_[i].push_back(law_density(all_laws[i], bin.frequency, rate_hz_));
    }
  }
}

std::pair<double, double> Whittle::bounds(std::size_t parameter) const {
  if (parameter < Hypothesis::first_markov) return {0, infinity};
  if (parameter == Hypothesis::filter_floor) return {0, 1};
  if (parameter >= Hypothesis::first_filter) return {0, infinity};
  if ((parameter - Hypothesis::first_markov) % 2 == 0) return {-largest_log_q2, largest_log_q2};
  return {std::log(shortest_tc_), std::log(longest_tc_)};
}

Hypothesis Whittle::first_guess() const {
  Hypothesis guess;
  for (std::size_t i = 0; i < all_laws.size(); ++i) {
    guess.used[i] = true;
    guess.values[i] = (column(observed_) / column(law_shapes_[i])).minCoeff();
  }
  return guess;
}

Whittle::Evaluation Whittle::evaluate(const Hypothesis& at) const {
  const auto count = std::ssize(bins_);
  Evaluation result;
  result.jacobian.resize(count, Hypothesis::size);
  const auto slope = [&](std::size_t i) {
    return result.jacobian.col(static_cast<Eigen::Index>(i)).array();
  };
  Column density = Column::Zero(count);
  for (std::size_t i = 0; i < all_laws.size(); ++i) {
    if (!at.used[i]) continue;
    slope(i) = column(law_shapes_[i]);
    density += at.values[i] * slope(i);
  }
  for (std::size_t k = 0; k < at.markov_count(); ++k) {
    const auto [shape, log_slope] = markov_shape(at.tc(k), at.in_phase[k], rate_hz_, sine_squared_);
    slope(Hypothesis::log_q2(k)) = std::exp(at.values[Hypothesis::log_q2(k)]) * shape;
    slope(Hypothesis::log_tc(k)) = slope(Hypothesis::log_q2(k)) * log_slope;
    density += slope(Hypothesis::log_q2(k));
  }
  result.weight = Column::Ones(count);
  if (constexpr std::size_t c = Hypothesis::first_filter; at.used[c]) {
    const Column t = column(sine_squared_) / (1 - column(sine_squared_)).max(1e-9);
    const Column t2 = t.square();
    const Column passed =
        1 / (1 + at.values[c] * t + at.values[c + 1] * t2 + at.values[c + 2] * t2.square());
    const double floor = at.values[Hypothesis::filter_floor];
    result.weight = floor + (1 - floor) * passed;
    const Column per_gain = density / result.weight;
    slope(c) = (floor - 1) * passed.square() * per_gain * t;
    slope(c + 1) = slope(c) * t;
    slope(c + 2) = slope(c + 1) * t2;
    slope(Hypothesis::filter_floor) = (1 - passed) * per_gain;
  }
  result.ratio.resize(count);
  result.residual.resize(count);
  for (Eigen::Index b = 0; b < count; ++b) {
    const double inverse = 1 / (result.weight[b] * density[b] + bins_[b].leakage);
    const double ratio = observed_[b] * inverse;
    const double root = root_dof_[b];
    result.ratio[b] = ratio;
    result.weight[b] *= root * inverse;
    result.residual[b] = root * (1 - ratio);
    result.deviance += bins_[b].dof * (ratio - 1 - std::log(ratio));
  }
  for (const std::size_t i : used_parameters(at)) slope(i) *= result.weight;
  if (!std::isfinite(result.deviance)) result.deviance = infinity;
  return result;
}

Hypothesis Whittle::optimise(Hypothesis start, std::optional<std::size_t> fixed,
                             int most_steps) const {
  const Indices free = used_parameters(start, fixed);
  const auto count = std::ssize(free);
  Evaluation current = evaluate(start);
  double damping = first_damping;
  start.stop = std::isinf(current.deviance) ? StopReason::not_finite
               : count == 0                 ? StopReason::converged
                                            : StopReason::iteration_limit;
  for (int n = 0; n < most_steps && start.stop == StopReason::iteration_limit; ++n) {
    const Matrix information = current.information(free);
    const Vector gradient = current.project(free, current.residual);
    Vector low(count);
    Vector high(count);
    for (Eigen::Index i = 0; i < count; ++i) {
      const bool is_logarithm =
          free[i] >= Hypothesis::first_markov && free[i] < Hypothesis::first_filter;
      const double limit = is_logarithm ? log_step_limit : infinity;
      low[i] = std::clamp(bounds(free[i]).first - start.values[free[i]], -limit, 0.0);
      high[i] = std::clamp(bounds(free[i]).second - start.values[free[i]], 0.0, limit);
    }
    const double negligible = negligible_deviance + negligible_share * current.deviance;
    double gain = 0;
    while (damping < most_damping) {
      const auto step = bounded_step(information, gradient, low, high, damping);
      if (!step) {
        damping *= damping_rise;
        continue;
      }
      Hypothesis trial = start;
      for (Eigen::Index i = 0; i < count; ++i) trial.values[free[i]] += (*step)[i];
      Evaluation next = evaluate(trial);
      gain = current.deviance - next.deviance;
      if (gain > 0) {
        start = trial;
        current = std::move(next);
        break;
      }
      if (std::abs(gradient.dot(*step)) < negligible && gain > -negligible) break;
      damping *= damping_rise;
    }
    if (gain < negligible && (gain <= 0 || damping < light_damping))
      start.stop = damping < most_damping ? StopReason::converged : StopReason::stalled;
    damping = std::max(damping / 8, least_damping);
  }
  start.deviance = current.deviance;
  return start;
}

std::array<double, Hypothesis::size> Whittle::standard_errors(const Hypothesis& at) const {
  const Indices used = used_parameters(at);
  const Matrix covariance = 2 * covariance_from_information(evaluate(at).information(used));
  std::array<double, Hypothesis::size> errors{};
  for (Eigen::Index i = 0; i < covariance.rows(); ++i)
    errors[used[i]] = std::sqrt(covariance(i, i));
  return errors;
}

Indices Whittle::free_parameters(const Hypothesis& at) const {
  Indices free = used_parameters(at);
  std::erase_if(free, [&](std::size_t i) { return at.values[i] <= bounds(i).first; });
  return free;
}

double Whittle::standard_error(const Hypothesis& at,
                               const std::array<double, Hypothesis::size>& gradient) const {
  const Indices free = free_parameters(at);
  Matrix row(1, free.size());
  for (Eigen::Index i = 0; i < row.size(); ++i) row(i) = gradient.at(free[i]);
  return std::sqrt(
      2 * std::abs(propagate(row, covariance_from_information(evaluate(at).information(free)))(0)));
}

// Rao's score test: the new term's information is what is left after projecting out the others.
std::vector<MarkovScore> Whittle::score_markov(const Hypothesis& at, const std::vector<double>& tcs,
                                               bool in_phase) const {
  const Indices free = free_parameters(at);
  const Evaluation here = evaluate(at);
  const Matrix inverse = covariance_from_information(here.information(free));
  std::vector<MarkovScore> scores;
  for (const double tc : tcs) {
    const Vector slope = markov_shape(tc, in_phase, rate_hz_, sine_squared_).first * here.weight;
    const Vector overlap = here.project(free, slope);
    const double own = slope.squaredNorm();
    const double information =
        std::max(own - overlap.dot(inverse.lazyProduct(overlap)), 1e-7 * own);
    scores.push_back(
        {tc, -slope.dot(here.residual) / information, std::sqrt(2 / information), in_phase});
  }
  return scores;
}

std::vector<double> Whittle::ratios(const Hypothesis& at) const {
  const Column ratio = evaluate(at).ratio;
  return {ratio.begin(), ratio.end()};
}

}  // namespace rigscope::noise
