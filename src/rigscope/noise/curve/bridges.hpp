#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/noise/curve/phase_record.hpp"

namespace rigscope::noise {

/// Below this change of the variance in an octave, the degrees of freedom hardly fall with τ.
inline constexpr double violet_ratio = 0.35;

/// The rough Allan variance at 1, 2, 4 ... samples.
class Octaves {
 public:
  explicit Octaves(const PhaseRecord& record) : length_(static_cast<double>(record.length())) {
    constexpr std::size_t fewest_means = 16;  // With fewer, a variance errs by over a third.
    for (std::size_t m = 1; m == 1 || 4 * m <= record.length(); m *= 2) {
      variances_.push_back(record.rough_allan_variance(m).variance);
      if (fewest_means * m <= record.length()) sure_ = variances_.size();
    }
  }

  /// Those with enough terms to tell the kind of noise.
  [[nodiscard]] std::size_t size() const { return sure_; }

  [[nodiscard]] double variance(std::size_t m) const {
    return variances_[std::min<std::size_t>(std::ilogb(m), size() - 1)];
  }

  /// How the variance changes when m doubles, which tells the kind of noise.
  [[nodiscard]] double ratio(std::size_t m) const {
    constexpr double white_ratio = 0.5;
    if (size() < 2) return white_ratio;
    const auto k = std::min<std::size_t>(std::ilogb(m) + 1, size() - 1);
    const double seen = variances_[k - 1] > 0 && variances_[k] > 0
                            ? variances_[k] / variances_[k - 1]
                            : white_ratio;
    // Violet noise has far more degrees of freedom than the rest, so chance must not suggest it.
    const double error =
        std::sqrt(2 / std::min<double>(rough_terms, std::ldexp(length_, -static_cast<int>(k))));
    if (seen >= white_ratio) return seen;
    // Nor may it be carried on to where the curve shows that it has ended.
    const auto last = std::min<std::size_t>(std::ilogb(m) + 1, variances_.size() - 1);
    const double later =
        last > k ? std::pow(variances_[last] / variances_[k], 1 / static_cast<double>(last - k))
                 : 0;
    return std::min(white_ratio, std::fmax(seen * (1 + 2 * error), later));
  }

 private:
  double length_;
  std::size_t sure_ = 1;
  std::vector<double> variances_;
};

/// Decides which gaps are bridged at each averaging length. Bridging saves the terms around a gap,
/// and adds the error of the fill to their variance.
class Bridges {
 public:
  Bridges(const PhaseRecord& record, const Octaves& octaves, bool is_phase)
      : octaves_(octaves), length_(static_cast<double>(record.length())), is_phase_(is_phase) {
    for (const auto& [begin, end] : record.gaps()) {
      if (begin == 0 || end == record.length()) continue;  // There is nothing to bridge to.
      std::size_t longest = 1;  // Few classes, since each costs a pass through the record.
      while (longest < end - begin) longest *= 16;
      const auto size = static_cast<double>(end - begin);
      Class& alike = classes_[longest];
      alike.longest = std::max(alike.longest, end - begin);
      ++alike.gaps;
      alike.samples += size;
      alike.errors += 1.5 * square(size) * octaves.variance(end - begin);  // Exact for white noise.
    }
  }

  [[nodiscard]] std::size_t longest(std::size_t m) const {
    constexpr double harmless_loss = 0.01;  // Of the terms: the curve then moves by under 1%.
    constexpr double harmless_bias = 0.3;   // Of the variance's standard error.
    const auto samples = static_cast<double>(m);
    const bool is_violet = !is_phase_ && octaves_.ratio(m) < violet_ratio;
    const double tolerance =
        harmless_bias * std::sqrt(2 * (is_violet ? 2 : samples / 1.5) / length_);
    std::size_t chosen = 0;
    double saved = 0;
    double bias = 0;
    for (const auto& [bound, alike] : classes_) {
      // In phase, only the terms that end in a gap are changed.
      bias += (is_phase_ ? alike.samples / 2 : alike.errors / (samples * octaves_.variance(m))) /
              length_;
      if (2 * alike.longest > m || !(bias < tolerance)) break;
      saved += 2 * samples * alike.gaps / length_;
      if (saved > harmless_loss) chosen = bound;
    }
    return chosen;
  }

 private:
  struct Class {
    std::size_t longest = 0;
    double gaps = 0;
    double samples = 0;
    double errors = 0;  ///< Σ of the variance of a gap's true sum about its fill's.
  };
  const Octaves& octaves_;
  double length_;
  bool is_phase_;
  std::map<std::size_t, Class> classes_;
};

}  // namespace rigscope::noise
