#include "rigscope/noise/fit/selection.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "rigscope/core/distributions.hpp"

namespace rigscope::noise {
namespace {

// The fall in deviance that a term must earn. Chance gives a power law 9 about once in 700 times,
// and a Markov term, whose tc is searched for, 14 about once in 200. White noise and a random walk
// are expected, and cost less.
constexpr std::array<double, all_laws.size()> law_price{7, 9, 4, 9, 9};
constexpr double markov_price = 14;
// A term that earns this much is not reported, but the other terms' intervals allow for it.
constexpr double law_hint = 2;
constexpr double markov_hint = 5;
constexpr double misfit_chance = 1e-3;  // How often a right model is said not to fit.
// These only prune the search: they trade time against a missed model.
constexpr double grid_step = 0.5;      // Between the starts, in ln tc.
constexpr double grid_margin = 3;      // In ln tc: the starts end at half the recording's length.
constexpr double least_promise = 0.7;  // Standard errors of q² that are worth a fit.
constexpr double least_climb = 1;      // The fall in deviance that is worth a further Markov term.
constexpr double least_round_gain = 0.5;  // The fall in score that is worth another round.
constexpr int most_rounds = 3;
constexpr double hopeless_loss = 3 * markov_price;  // No pruning wins this deviance back.
constexpr double sure_sigmas = 12;  // A term so far from zero stays without a trial.

FitQuality judge(const Whittle& likelihood, const Hypothesis& hypothesis) {
  std::map<int, std::pair<double, double>> octaves;  // Σ dof, and Σ dof × ratio.
  const std::vector<double> ratios = likelihood.ratios(hypothesis);
  double expected = -static_cast<double>(hypothesis.used.count());
  for (std::size_t b = 0; b < ratios.size(); ++b) {
    const SpectralBin& bin = likelihood.bins()[b];
    expected += 1 + 0.3 / bin.dof;  // Bartlett's correction: about 1 + 1 / (3 dof).
    auto& [dof, weighted] =
        octaves[std::ilogb(bin.frequency / likelihood.bins().back().frequency * 0.999)];
    dof += bin.dof;
    weighted += bin.dof * ratios[b];
  }
  expected = std::max(expected, 1.0);
  FitQuality quality{.p_value = chi_squared_tail(hypothesis.deviance, expected)};
  quality.fits = quality.p_value > misfit_chance;
  if (!quality.fits) quality.dispersion = hypothesis.deviance / expected;
  double worst = 0;
  for (const auto& [exponent, octave] : octaves) {
    const double ratio = octave.second / octave.first;
    const double deviance = octave.first * (ratio - 1 - std::log(ratio));
    if (deviance <= worst) continue;
    worst = deviance;
    quality.worst_frequency = std::ldexp(1.4 * likelihood.bins().back().frequency, exponent);
    quality.worst_ratio = ratio;
  }
  return quality;
}

class Search {
 public:
  Search(const Whittle& likelihood, const TermRules& rules)
      : likelihood_(likelihood),
        rules_(rules),
        markov_terms_(rules.markov || rules.phase_markov ? rules.markov_terms : 0) {
    const std::size_t tc = Hypothesis::log_tc(0);
    const double first = likelihood.bounds(tc).first;
    for (int i = 0; first + i * grid_step < likelihood.bounds(tc).second - grid_margin; ++i)
      grid_.push_back(std::exp(first + i * grid_step));
  }

  Selection run(const Hypothesis& start) {
    // Flicker noise can pass for several Markov terms, and blue noise with a short one for white
    // noise. A second ladder without them keeps either from blocking the way.
    Hypothesis plain = start;
    for (const Law law : {Law::flicker, Law::blue, Law::violet}) {
      // In phase, violet noise is the plain kind.
      if (law != Law::violet || !rules_.phase_markov)
        plain = plain.without_law(static_cast<std::size_t>(law));
    }
    std::vector<Hypothesis> rungs;
    climb(start, rungs);
    climb(plain, rungs);
    if (rungs.empty()) return {};
    dispersion_ = judge(likelihood_, std::ranges::min(rungs, {}, &Hypothesis::deviance)).dispersion;
    std::ranges::sort(rungs, {}, [&](const Hypothesis& rung) { return score(rung); });
    for (const Hypothesis& rung : rungs) {
      const double least_score = rung.deviance / dispersion_ + markov_price * rung.markov_count();
      if (least_score < score(best_) + interval_deviance) consider(rung);
    }
    for (int round = 0; round < most_rounds; ++round) {
      const double before = score(best_);
      try_neighbours(best_);
      if (score(best_) > before - least_round_gain) break;
    }
    if (best_.stop == StopReason::iteration_limit)
      best_ = likelihood_.optimise(best_, {}, Whittle::final_steps);
    return {best_, judge(likelihood_, best_), alternatives(best_)};
  }

 private:
  /// Adds Markov terms one by one, and keeps each model that has an allowed number of them.
  void climb(const Hypothesis& start, std::vector<Hypothesis>& rungs) const {
    const auto most = static_cast<std::size_t>(markov_terms_.value_or(max_markov_terms));
    // Without a power law, a Markov term must start as white noise does.
    const bool is_bare = rules_.laws.none() && most > 0;
    const Hypothesis first =
        is_bare ? start.with_markov(likelihood_.bins().back().density /
                                        markov_density(grid_.front(), 0, likelihood_.rate_hz()),
                                    grid_.front(), !rules_.markov)
                : start;
    for (Hypothesis rung = likelihood_.optimise(first); std::isfinite(rung.deviance);) {
      if (!markov_terms_ || rung.markov_count() == most) rungs.push_back(rung);
      if (rung.markov_count() == most) return;
      const Hypothesis next = add_markov(rung);
      if (!markov_terms_ && next.deviance > rung.deviance - least_climb) return;
      rung = next;
    }
  }

  void consider(const Hypothesis& rich) {
    if (!std::isfinite(rich.deviance)) return;
    if (const Hypothesis pruned = prune(rich); score(pruned) < score(best_)) best_ = pruned;
  }

  /// Lets one term replace another. `centre` is a copy, because the best model may change.
  void try_neighbours(const Hypothesis centre) {
    Hypothesis with_all_laws = centre;
    for (std::size_t law = 0; law < all_laws.size(); ++law) {
      if (!rules_.laws[law]) continue;
      if (!centre.used[law]) consider(likelihood_.optimise(centre.with_law(law)));
      with_all_laws = with_all_laws.with_law(law);
    }
    if (markov_terms_) return;
    for (std::size_t k = 0; k < centre.markov_count(); ++k) {
      const Hypothesis fewer = likelihood_.optimise(with_all_laws.without_markov(k));
      if (fewer.deviance < centre.deviance + hopeless_loss * dispersion_) consider(fewer);
    }
    if (centre.markov_count() < max_markov_terms) consider(add_markov(centre));
  }

  [[nodiscard]] double score(const Hypothesis& hypothesis) const {
    double total = hypothesis.deviance / dispersion_ +
                   markov_price * static_cast<double>(hypothesis.markov_count());
    for (std::size_t law = 0; law < all_laws.size(); ++law) {
      const auto kind = static_cast<Law>(law);
      const bool swaps = rules_.phase_markov && (kind == Law::white || kind == Law::violet);
      // In phase, violet noise is the expected kind, and white noise is not.
      if (hypothesis.used[law] && !rules_.keeps_laws)
        total += law_price[swaps ? static_cast<std::size_t>(kind == Law::white ? Law::violet
                                                                               : Law::white)
                                 : law];
    }
    return total;
  }

  /// Starts from the most promising correlation times, and keeps the best outcome.
  [[nodiscard]] Hypothesis add_markov(const Hypothesis& base) const {
    constexpr std::size_t starts = 3;
    const auto promise = [](const MarkovScore& at) { return at.q2 / at.q2_error; };
    std::vector<MarkovScore> peaks;
    for (const bool in_phase : {false, true}) {
      if (!(in_phase ? rules_.phase_markov : rules_.markov)) continue;
      const std::vector<MarkovScore> scores = likelihood_.score_markov(base, grid_, in_phase);
      for (std::size_t i = 0; i < scores.size(); ++i) {
        if (promise(scores[i]) < promise(scores[i - std::min<std::size_t>(i, 1)])) continue;
        if (promise(scores[i]) < promise(scores[std::min(i + 1, scores.size() - 1)])) continue;
        peaks.push_back(scores[i]);
      }
    }
    std::ranges::sort(peaks, std::greater(), promise);
    Hypothesis best;
    for (std::size_t i = 0; i < std::min(starts, peaks.size()); ++i) {
      if (promise(peaks[i]) < least_promise && !(markov_terms_ && i == 0)) break;
      const double q2 = std::max(peaks[i].q2, peaks[i].q2_error) / 4;
      const Hypothesis trial =
          likelihood_.optimise(base.with_markov(q2, peaks[i].tc, peaks[i].in_phase));
      if (trial.deviance < best.deviance) best = trial;
    }
    return best;
  }

  /// Drops terms, the least useful first, while that improves the score.
  Hypothesis prune(Hypothesis current) {
    while (true) {
      for (std::size_t law = 0; law < all_laws.size(); ++law) {
        if (current.values[law] == 0) current = current.without_law(law);
      }
      seen_.push_back(current);
      Hypothesis best = current;
      const auto try_without = [&](const Hypothesis& start) {
        const Hypothesis trial = likelihood_.optimise(start);
        seen_.push_back(trial);
        if (score(trial) < score(best)) best = trial;
      };
      const auto errors = likelihood_.standard_errors(current);
      const double beyond_doubt = sure_sigmas * std::sqrt(dispersion_);
      for (std::size_t law = 0; law < all_laws.size(); ++law) {
        if (current.used[law] && current.values[law] < beyond_doubt * errors[law]) {
          try_without(current.without_law(law));
        }
      }
      for (std::size_t k = 0; k < current.markov_count() && !markov_terms_; ++k) {
        if (beyond_doubt * errors[Hypothesis::log_q2(k)] > 1)
          try_without(current.without_markov(k));
      }
      if (best.used == current.used) return current;
      current = best;
    }
  }

  [[nodiscard]] Hypothesis with_hinted_terms(Hypothesis current) const {
    while (true) {
      Hypothesis best = current;
      double best_surplus = 0;
      const auto weigh = [&](const Hypothesis& trial, double hint) {
        const double surplus = (current.deviance - trial.deviance) / dispersion_ - hint;
        if (surplus > best_surplus) std::tie(best, best_surplus) = std::pair(trial, surplus);
      };
      for (std::size_t law = 0; law < all_laws.size(); ++law) {
        if (rules_.laws[law] && !current.used[law])
          weigh(likelihood_.optimise(current.with_law(law)), law_hint);
      }
      if (current.markov_count() < max_markov_terms && !markov_terms_) {
        weigh(add_markov(current), markov_hint);
      }
      if (best_surplus == 0) return current;
      current = best;
    }
  }

  std::vector<Alternative> alternatives(const Hypothesis& best) {
    constexpr std::size_t most = 4;
    std::vector<Alternative> found{{best, 0}};
    const auto add_if_new = [&](const Hypothesis& hypothesis, double handicap) {
      const auto is_same = [&](const Alternative& other) {
        return other.hypothesis.used == hypothesis.used &&
               other.hypothesis.in_phase.count() == hypothesis.in_phase.count();
      };
      if (std::ranges::none_of(found, is_same)) found.push_back({hypothesis, handicap});
    };
    add_if_new(with_hinted_terms(best), 0);
    std::ranges::sort(seen_, {}, [&](const Hypothesis& hypothesis) { return score(hypothesis); });
    for (const Hypothesis& rival : seen_) {
      const double handicap = std::max(0.0, score(rival) - score(best));
      if (handicap < interval_deviance && found.size() < most) add_if_new(rival, handicap);
    }
    return found;
  }

  const Whittle& likelihood_;
  TermRules rules_;
  std::optional<int> markov_terms_;
  std::vector<double> grid_;  ///< Correlation times to start from.
  std::vector<Hypothesis> seen_;
  Hypothesis best_;
  double dispersion_ = 1;
};

}  // namespace

Selection select_terms(const Whittle& likelihood, Hypothesis start, const TermRules& rules) {
  for (std::size_t law = 0; law < all_laws.size(); ++law)
    start = start.with_law(law, rules.laws[law]);
  return Search(likelihood, rules).run(start);
}

}  // namespace rigscope::noise
