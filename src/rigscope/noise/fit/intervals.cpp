#include <algorithm>
#include <cmath>
#include <tuple>

#include "rigscope/core/sequences.hpp"
#include "rigscope/noise/fit/selection.hpp"

namespace rigscope::noise {
namespace {

// The search for a limit trades refits against its precision. Distances are relative.
constexpr double normal_distance = 0.02;  // Closer in, the likelihood is normal.
constexpr double furthest_distance = 8;   // A factor of 3,000: the data sets no limit.
constexpr double limit_tolerance = 0.04;  // Of √rise; the rest is interpolated.
constexpr int most_refits = 14;

/// The intervals of one hypothesis: where the deviance, with all else refitted, has risen by
/// `rise`.
class Profile {
 public:
  Profile(const Whittle& likelihood, const Hypothesis& optimum, double rise)
      : likelihood_(likelihood),
        optimum_(optimum),
        errors_(likelihood.standard_errors(optimum)),
        target_(std::sqrt(rise)) {}

  [[nodiscard]] double limit(std::size_t parameter, int direction) const {
    const double centre = optimum_.values[parameter];
    const bool is_amplitude = parameter < Hypothesis::first_markov;
    if (is_amplitude && direction < 0 && centre == 0) return 0;
    // An amplitude approaches zero geometrically, so that the model never loses its only term.
    const auto position = [&](double distance) {
      if (is_amplitude && direction < 0) return centre * std::exp(-distance / centre);
      return std::clamp(centre + direction * distance, likelihood_.bounds(parameter).first,
                        likelihood_.bounds(parameter).second);
    };
    const double scale = is_amplitude ? centre : 1;
    double distance = target_ * errors_[parameter];
    if (distance < normal_distance * scale) return position(distance);
    const double furthest = is_amplitude && direction > 0 ? infinity : furthest_distance * scale;
    distance = std::min(distance, furthest / furthest_distance);

    // √rise is nearly proportional to the distance, so rescaling converges in a few steps.
    Hypothesis inside = optimum_;
    double near = 0;
    double far = infinity;
    for (int n = 0; n < most_refits; ++n) {
      Hypothesis trial = inside;
      trial.values[parameter] = position(distance);
      // A refit that is cut short overstates the rise, and would narrow the interval.
      trial = likelihood_.optimise(trial, parameter, Whittle::final_steps);
      if (std::isfinite(trial.deviance)) require_converged(trial);
      const double root = std::sqrt(std::max(0.0, trial.deviance - optimum_.deviance));
      if (std::abs(root / target_ - 1) < limit_tolerance)
        return position(distance * target_ / root);
      if (root < target_) {
        if (distance >= furthest) return is_amplitude ? 0 : position(distance);
        if (position(2 * distance) == position(distance)) break;
        near = distance;
        inside = trial;
      } else {
        far = distance;
      }
      distance = std::min(furthest, distance * std::clamp(target_ / root, 0.1, 3.0));
      if (near > 0 && far < infinity) {
        distance = std::clamp(distance, std::lerp(near, far, 0.25), std::lerp(near, far, 0.75));
      }
    }
    return position(distance);
  }

  void widen(Estimate& interval, std::size_t parameter) const {
    interval.low = std::min(interval.low, limit(parameter, -1));
    interval.high = std::max(interval.high, limit(parameter, 1));
  }

 private:
  const Whittle& likelihood_;
  Hypothesis optimum_;
  std::array<double, Hypothesis::size> errors_;
  double target_;
};

/// The Markov term of `other` that plays the part of term k of `best`, if it has one.
std::optional<std::size_t> counterpart(const Hypothesis& best, std::size_t k,
                                       const Hypothesis& other) {
  constexpr double furthest_log_tc = 2;  // Beyond a factor of 7, it is another term.
  std::optional<std::size_t> nearest;
  double least = infinity;
  for (std::size_t j = 0; j < other.markov_count(); ++j) {
    const double tc = other.values[Hypothesis::log_tc(j)] - best.values[Hypothesis::log_tc(k)];
    const double q2 = other.values[Hypothesis::log_q2(j)] - best.values[Hypothesis::log_q2(k)];
    const double distance = std::hypot(tc, (q2 + tc) / 2);  // In ln tc and ln deviation.
    if (other.in_phase[j] == best.in_phase[k] && std::abs(tc) < furthest_log_tc && distance < least)
      std::tie(nearest, least) = std::pair(j, distance);
  }
  return nearest;
}

Estimate exponential(const Estimate& logarithm, double power) {
  return {std::exp(power * logarithm.value), std::exp(power * logarithm.low),
          std::exp(power * logarithm.high)};
}

using Gradient = std::array<double, Hypothesis::size>;

double white_level(const Hypothesis& at, double rate_hz, Gradient& gradient) {
  constexpr auto white = static_cast<std::size_t>(Law::white);
  gradient[white] = 1;
  double sum = at.values[white];
  for (std::size_t k = 0; k < at.markov_count(); ++k) {
    if (at.in_phase[k] || !is_quick_markov(at.tc(k), rate_hz)) continue;
    constexpr double step = 1e-6;  // In ln tc.
    const double q2 = std::exp(at.values[Hypothesis::log_q2(k)]);
    const double plateau = q2 * markov_density(at.tc(k), 0, rate_hz);
    sum += gradient[Hypothesis::log_q2(k)] = plateau;
    gradient[Hypothesis::log_tc(k)] =
        (q2 * markov_density(at.tc(k) * (1 + step), 0, rate_hz) - plateau) / step;
  }
  return sum;
}

double diffusion(const Hypothesis& at, double rate_hz, Gradient& gradient) {
  constexpr auto walk = static_cast<std::size_t>(Law::random_walk);
  gradient[walk] = 2 * square(pi);
  double sum = gradient[walk] * at.values[walk];
  for (std::size_t k = 0; k < at.markov_count(); ++k) {
    if (!at.in_phase[k] && is_slow_markov(at.tc(k), rate_hz))
      sum += gradient[Hypothesis::log_q2(k)] = std::exp(at.values[Hypothesis::log_q2(k)]);
  }
  return sum;
}

/// tan² of the cutoff's angle, at which a t + b t² + c t⁴ = 1.
double warped_cutoff(const Hypothesis& at, double rate_hz, Gradient& gradient) {
  const auto filter = at.filter(rate_hz);
  if (!filter) return 0;
  const double t = square(std::tan(pi * filter->cutoff.value / rate_hz));
  const double steepness = filter->shape[0] + 2 * filter->shape[1] + 4 * filter->shape[2];
  for (const int k : {0, 1, 2})
    gradient.at(Hypothesis::first_filter + k) = -t * std::pow(t, 1 << k) / steepness;
  return t;
}

/// A function of the parameters, with an interval that spans its log-normal ones in all of the
/// alternatives. Nothing if it is zero.
std::optional<Estimate> derived(const Whittle& likelihood, const Selection& selection,
                                double (*function)(const Hypothesis&, double, Gradient&)) {
  constexpr double widest = 3;  // In ln: beyond it, the expansion means nothing.
  std::optional<Estimate> found;
  for (const auto& [other, handicap] : selection.alternatives) {
    Gradient gradient{};
    const double value = function(other, likelihood.rate_hz(), gradient);
    if (!found && !(value > 0)) break;
    if (!found) found = {value, value, value};
    const double deviations =
        std::sqrt((interval_deviance - handicap) * selection.quality.dispersion);
    const double margin =
        std::fmin(deviations * likelihood.standard_error(other, gradient) / value, widest);
    found->low = std::min(found->low, value * std::exp(-margin));
    found->high = std::max(found->high, value * std::exp(margin));
  }
  return found;
}

}  // namespace

void add_relative_error(Estimate& estimate, double error) {
  const double margin = z95 * error * estimate.value;
  estimate.low = std::max(0.0, estimate.value - std::hypot(estimate.value - estimate.low, margin));
  estimate.high = estimate.value + std::hypot(estimate.high - estimate.value, margin);
}

ModelFit fit_with_intervals(const Whittle& likelihood, const Selection& selection) {
  const Hypothesis& best = selection.best;
  const double dispersion = selection.quality.dispersion;
  auto found = values_of(best.values, [](double x) { return Estimate{x, x, x}; });
  for (std::size_t law = 0; law < all_laws.size(); ++law) {
    if (best.used[law]) continue;
    const Hypothesis with_it = likelihood.optimise(best.with_law(law));
    found[law].high = Profile(likelihood, with_it, interval_deviance * dispersion).limit(law, 1);
  }
  for (const auto& [other, handicap] : selection.alternatives) {
    const Profile profile(likelihood, other, (interval_deviance - handicap) * dispersion);
    for (std::size_t law = 0; law < all_laws.size(); ++law) {
      if (!other.used[law]) {
        found[law].low = 0;
      } else if (best.used[law]) {
        profile.widen(found[law], law);
      } else {
        found[law].high = std::max(found[law].high, profile.limit(law, 1));
      }
    }
    for (std::size_t k = 0; k < best.markov_count(); ++k) {
      if (const auto j = counterpart(best, k, other)) {
        profile.widen(found[Hypothesis::log_q2(k)], Hypothesis::log_q2(*j));
        profile.widen(found[Hypothesis::log_tc(k)], Hypothesis::log_tc(*j));
      } else {
        found[Hypothesis::log_q2(k)].low = -infinity;
      }
    }
  }

  ModelFit fit{.quality = selection.quality,
               .white_level = derived(likelihood, selection, white_level),
               .diffusion = derived(likelihood, selection, diffusion)};
  // Flicker noise that the recording is too short to show would have passed for white noise.
  if (constexpr auto flicker = static_cast<std::size_t>(Law::flicker);
      fit.white_level && !best.used[flicker]) {
    Hypothesis with_it = likelihood.optimise(best.with_law(flicker));
    with_it.values[flicker] = std::max(with_it.values[flicker], 1e-6 * found[flicker].high);
    if (const auto lower =
            derived(likelihood, {with_it, selection.quality, {{with_it}}}, white_level))
      fit.white_level->low = std::min(fit.white_level->low, lower->low);
  }
  NoiseModel& model = fit.model;
  std::copy_n(found.begin(), all_laws.size(), model.laws.begin());
  for (std::size_t k = 0; k < best.markov_count(); ++k) {
    const Estimate size = exponential(found[Hypothesis::log_q2(k)], 0.5);
    const Estimate tc = exponential(found[Hypothesis::log_tc(k)], 1);
    best.in_phase[k] ? model.phase_markov.push_back({size, tc})
                     : model.markov.push_back({size, tc});
  }
  const auto by_tc = [](const auto& term) { return term.tc.value; };
  std::ranges::sort(model.markov, {}, by_tc);
  std::ranges::sort(model.phase_markov, {}, by_tc);
  model.filter = best.filter(likelihood.rate_hz());
  if (const auto t = derived(likelihood, selection, warped_cutoff)) {
    const auto angle = [](double warped) { return std::atan(std::sqrt(warped)); };
    model.filter->cutoff =
        Estimate{angle(t->value), angle(t->low), angle(t->high)}.scaled(likelihood.rate_hz() / pi);
  }
  return fit;
}

}  // namespace rigscope::noise
