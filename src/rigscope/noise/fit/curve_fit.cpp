#include "rigscope/noise/curve_fit.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/noise/fit/global_search.hpp"
#include "rigscope/noise/fit/whittle.hpp"

namespace rigscope {
namespace {

using namespace noise;

constexpr std::size_t law_count = all_laws.size();
// A term's largest share of the measured variance is sought from nothing visible to twice it all.
constexpr double least_log_share = -12;
constexpr double most_log_share = 0.7;
constexpr double tone_reach = 0.1;     // Relative, about the frequency that the spectrum shows.
constexpr double longest_tc_taus = 4;  // Times the last τ; a longer one is a random walk.

/// The x >= 0 that minimises |a x - 1|². Each step frees what the last one pinned in vain.
Vector fit_non_negative(const Matrix& a) {
  constexpr double least_step = 1e-8;  // The columns peak at 1, so a smaller one is rounding.
  constexpr double ridge = 1e-12;      // Lets two equal columns be factorised.
  const Matrix gram = a.transpose().lazyProduct(a);
  const Vector target = a.colwise().sum();
  Vector x = Vector::Zero(a.cols());
  for (Eigen::Index n = 0; n < a.cols(); ++n) {
    const auto step =
        bounded_step(gram, gram.lazyProduct(x) - target, -x, x.array() + infinity, ridge);
    if (!step || step->norm() < least_step) break;  // Any x is feasible, and judged by its cost.
    x += *step;
  }
  return x;
}

/// The curve and the model's terms. A position holds each term's ln(largest share of the measured
/// variance), then ln tc or ln f of each term that has one. Shares keep the search well scaled.
class CurveProblem {
 public:
  CurveProblem(const Curve& allan, double rate_hz, const CurveFitOptions& options)
      : allan_(allan),
        rate_hz_(rate_hz),
        first_tone_(law_count + options.markov_terms),
        terms_(first_tone_ + options.tones),
        tone_frequencies_(options.tone_frequencies),
        shapes_(terms_) {}

  [[nodiscard]] std::size_t terms() const { return terms_; }
  [[nodiscard]] bool is_tone(std::size_t term) const { return term >= first_tone_; }
  [[nodiscard]] std::size_t scale_index(std::size_t term) const {
    return terms_ + term - law_count;
  }

  [[nodiscard]] SearchSpace space() {
    SearchSpace result{
        std::vector(terms_, least_log_share), std::vector(terms_, most_log_share),
        [this](const std::vector<double>& at) { return residuals(at).squaredNorm() + 1e-30; }};
    for (std::size_t term = law_count; term < terms_; ++term) {
      result.low.push_back(std::log(is_tone(term) ? 1 / allan_.tau.back() : 1 / rate_hz_));
      result.high.push_back(
          std::log(is_tone(term) ? rate_hz_ / 2 : longest_tc_taus * allan_.tau.back()));
      if (is_tone(term) && term - first_tone_ < tone_frequencies_.size()) {
        const double seen = tone_frequencies_[term - first_tone_];
        result.low.back() = std::log((1 - tone_reach) * seen);
        result.high.back() = std::log(std::min((1 + tone_reach) * seen, rate_hz_ / 2));
      }
    }
    return result;
  }

  /// Model over measured variance, minus one, at each τ.
  [[nodiscard]] Vector residuals(const std::vector<double>& at) {
    Vector sum = Vector::Constant(std::ssize(allan_.tau), -1);
    for (std::size_t term = 0; term < terms_; ++term) {
      const Shape& own = shape(term, at);
      sum += std::exp(at[term]) / own.peak * own.relative;
    }
    return sum;
  }

  /// The whole position for these ln tc and ln f. The amplitudes enter linearly, so they are
  /// solved.
  [[nodiscard]] std::vector<double> with_best_shares(const std::vector<double>& scales) {
    std::vector<double> at(terms_);
    at.insert(at.end(), scales.begin(), scales.end());
    Matrix columns(allan_.tau.size(), terms_);
    for (std::size_t term = 0; term < terms_; ++term) {
      const Shape& own = shape(term, at);
      columns.col(term) = own.relative / own.peak;
    }
    const Vector shares = fit_non_negative(columns);
    for (std::size_t term = 0; term < terms_; ++term)
      at[term] = std::log(std::max(shares[term], 1e-9));
    return at;
  }

  /// h, q² or A².
  [[nodiscard]] double amplitude(std::size_t term, const std::vector<double>& at) {
    return std::exp(at[term]) / shape(term, at).peak;
  }

  /// The residuals' derivatives by each amplitude, then by each ln tc and ln f.
  [[nodiscard]] Matrix jacobian(const std::vector<double>& at) {
    Matrix result(allan_.tau.size(), at.size());
    for (std::size_t term = 0; term < terms_; ++term) {
      result.col(term) = shape(term, at).relative;
      if (term < law_count) continue;
      constexpr double step = 1e-7;
      std::vector<double> moved = at;
      moved[scale_index(term)] += step;
      const double size = amplitude(term, at);
      result.col(scale_index(term)) =
          size * (shape(term, moved).relative - result.col(term)) / step;
    }
    return result;
  }

 private:
  struct Shape {
    double log_scale = missing_value;
    Vector relative;  ///< The term's variance for amplitude 1, over the measured one.
    double peak = 0;
  };

  /// Annealing moves one coordinate at a time, so most shapes are still the last ones.
  const Shape& shape(std::size_t term, const std::vector<double>& at) {
    Shape& known = shapes_[term];
    const double log_scale = term < law_count ? 0 : at[scale_index(term)];
    if (known.log_scale == log_scale) return known;
    const double scale = std::exp(log_scale);
    known.relative.resize(std::ssize(allan_.tau));
    for (Eigen::Index i = 0; i < known.relative.size(); ++i) {
      const double tau = allan_.tau[i];
      const double variance = term < law_count ? law_allan_variance(all_laws[term], tau, rate_hz_)
                              : is_tone(term)  ? tone_allan_variance(scale, tau, rate_hz_)
                                               : markov_allan_variance(scale, tau, rate_hz_);
      known.relative[i] = variance / square(allan_.dev[i]);
    }
    known.log_scale = log_scale;
    known.peak = std::max(known.relative.maxCoeff(), 1e-290);
    return known;
  }

  const Curve& allan_;
  double rate_hz_;
  std::size_t first_tone_;
  std::size_t terms_;
  std::vector<double> tone_frequencies_;
  std::vector<Shape> shapes_;
};

std::vector<double> search_globally(CurveProblem& problem, const CurveFitOptions& options) {
  const SearchSpace whole = problem.space();
  const auto shares = static_cast<std::ptrdiff_t>(problem.terms());
  const SearchSpace space{{whole.low.begin() + shares, whole.low.end()},
                          {whole.high.begin() + shares, whole.high.end()},
                          [&](const std::vector<double>& scales) {
                            return whole.cost(problem.with_best_shares(scales));
                          }};
  if (space.low.empty()) return problem.with_best_shares({});
  Random random(options.seed);
  SearchPoint best = anneal(space, random);
  for (int start = 1; start < options.starts; ++start)
    best = std::ranges::min(best, anneal(space, random), {}, &SearchPoint::cost);
  return problem.with_best_shares(ant_colony(space, best, random).position);
}

std::vector<double> search_locally(CurveProblem& problem) {
  const SearchSpace space = problem.space();
  const auto size = std::ssize(space.low);
  const auto inside = [&](const Vector& at) {
    std::vector<double> position;
    for (Eigen::Index i = 0; i < size; ++i)
      position.push_back(std::clamp(at[i], space.low[i], space.high[i]));
    return position;
  };
  Vector start = Vector::Constant(size, std::log(0.3));
  const auto first_scale = static_cast<Eigen::Index>(problem.terms());
  for (Eigen::Index i = first_scale; i < size; ++i) {  // Spread over the curve.
    start[i] = std::lerp(
        space.low[i], space.high[i],
        static_cast<double>(i - first_scale + 1) / static_cast<double>(size - first_scale + 1));
  }
  const auto residuals = [&](const Vector& at) { return problem.residuals(inside(at)); };
  const auto linearise = [&](const Vector& at) {
    return linearise_residuals(residuals(at), numerical_jacobian(residuals, at));
  };
  // Past a bound the cost is flat, so a minimum on a bound converges like any other.
  constexpr int most_iterations = 300;  // A needless term's ln share sinks only slowly.
  const LeastSquaresSummary found = minimise(linearise, start, {.max_iterations = most_iterations});
  require_converged(found.stop, "the fit of the Allan curve", "Use the global search");
  return inside(found.parameters);
}

/// The covariance of the curve's relative errors. Allan variances at two τ share their data; the
/// hyperbolic secant of 1.5 ln(τ₁/τ₂) follows their correlation under white noise.
Matrix curve_covariance(const Curve& allan) {
  Matrix covariance(allan.tau.size(), allan.tau.size());
  for (Eigen::Index i = 0; i < covariance.rows(); ++i) {
    for (Eigen::Index j = 0; j < covariance.cols(); ++j) {
      covariance(i, j) = 2 / std::sqrt(allan.dof[i] * allan.dof[j]) /
                         std::cosh(1.5 * std::log(allan.tau[i] / allan.tau[j]));
    }
  }
  return covariance;
}

/// Of unweighted least squares on residuals of covariance C: G C Gᵀ, with G = (JᵀJ)⁻¹ Jᵀ.
Vector standard_errors(const Matrix& jacobian, const Matrix& noise) {
  const Matrix gain = multiply(covariance_from_information(transpose_multiply(jacobian, jacobian)),
                               jacobian.transpose());
  return propagate(gain, noise).diagonal().cwiseAbs().cwiseSqrt();
}

/// The curve without its wildest points at long τ. Relative weights would count them in full, and
/// the Markov terms would then be spent on their wiggles.
Curve reliable_part(Curve allan, std::size_t parameters) {
  constexpr double fewest_dof = 300;  // The variance then errs by √(2/300), or 8%.
  std::size_t size = allan.tau.size();
  if (size < parameters || !std::ranges::all_of(allan.dev, [](double dev) { return dev > 0; })) {
    throw UndeterminedError(
        "the curve has too few points for so many terms: record for longer, or ask for fewer "
        "terms");
  }
  while (size > 2 * parameters && allan.dof[size - 1] < fewest_dof) --size;
  for (std::vector<double>* values : {&allan.tau, &allan.dev, &allan.dof}) values->resize(size);
  return allan;
}

}  // namespace

CurveFitOptions terms_like(const NoiseModel& model) {
  CurveFitOptions options{.markov_terms = static_cast<int>(model.markov.size()),
                          .tones = model.periodic.empty() ? 0 : 1};
  std::vector<Tone> tones = model.periodic;
  std::ranges::sort(tones, std::greater(), [](const Tone& tone) { return tone.amplitude.value; });
  for (const Tone& tone : tones) options.tone_frequencies.push_back(tone.frequency.value);
  return options;
}

NoiseModel fit_allan_curve(const Curve& whole, double rate_hz, const CurveFitOptions& options) {
  const Curve allan = reliable_part(
      whole, law_count + 2 * static_cast<std::size_t>(options.markov_terms + options.tones));
  CurveProblem problem(allan, rate_hz, options);
  const std::vector<double> best = options.solver == CurveSolver::anneal_ants
                                       ? search_globally(problem, options)
                                       : search_locally(problem);
  require_converged(
      problem.residuals(best).allFinite() ? StopReason::converged : StopReason::not_finite,
      "the fit of the Allan curve", "Check its values");
  const Vector errors = standard_errors(problem.jacobian(best), curve_covariance(allan));

  NoiseModel model;
  for (std::size_t term = 0; term < problem.terms(); ++term) {
    const Estimate size = Estimate::from_deviation(problem.amplitude(term, best), errors[term]);
    if (term < law_count) {
      // A law that makes up much of the curve is needed, however unsure its split with the others.
      constexpr double needed_share = 0.05;
      const bool is_absent = size.low <= 0 && best[term] < std::log(needed_share);
      model.laws[term] = is_absent ? Estimate::absent(size.high)
                                   : Estimate{size.value, std::max(0.0, size.low), size.high};
      continue;
    }
    const Estimate root{std::sqrt(size.value), std::sqrt(std::max(0.0, size.low)),
                        std::sqrt(size.high)};
    const std::size_t index = problem.scale_index(term);
    constexpr double widest = 15;  // In ln: already wider than any recording.
    const double margin = std::min(z95 * errors[index], widest);
    const Estimate scale{std::exp(best[index]), std::exp(best[index] - margin),
                         std::exp(best[index] + margin)};
    if (problem.is_tone(term)) {
      model.periodic.push_back({root, scale});
    } else {
      model.markov.push_back({root, scale});
    }
  }
  std::ranges::sort(model.markov, {}, [](const MarkovTerm& term) { return term.tc.value; });
  std::ranges::sort(model.periodic, {}, [](const Tone& tone) { return tone.frequency.value; });
  return model;
}

}  // namespace rigscope
