#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "rigscope/noise/samples/scratch.hpp"

namespace rigscope::noise {

inline constexpr std::size_t rough_terms = 4096;  ///< Enough for a variance to about 2%.

/// How an estimator forms its terms from means over m samples.
struct TermShape {
  std::size_t means = 2;    ///< Neighbouring means in one difference: 2 (Allan) or 3 (Hadamard).
  bool overlapping = true;  ///< A term starts at every sample, rather than at every m-th.
  bool modified = false;    ///< m successive differences are averaged before squaring.
  bool reflected = false;   ///< The record is mirrored at its ends (total deviation).

  /// The samples that one term covers.
  [[nodiscard]] std::size_t reach(std::size_t m) const {
    return means * m + (modified ? m - 1 : 0);
  }
};

struct TermSum {
  double variance = 0;
  /// The lengths of the unbroken stretches of terms, from which the degrees of freedom follow.
  std::vector<std::size_t> stretches;

  [[nodiscard]] std::size_t count() const;
};

/// The running sum of a recording, from which the mean of any window is one subtraction.
class PhaseRecord {
 public:
  /// A stretch of sample intervals.
  struct Run {
    std::size_t begin;
    std::size_t end;
  };

  /// `samples` must outlive the record. With `is_phase`, they are the running sum already. If
  /// `may_bridge` and few samples are missing, the record fills its gaps; see bridge_up_to().
  PhaseRecord(std::span<const double> samples, bool is_phase, bool may_bridge);

  /// The gaps that have been filled.
  [[nodiscard]] const std::vector<Run>& gaps() const { return gaps_; }
  /// From now on, filled gaps of up to this length count as samples. At first all do.
  void bridge_up_to(std::size_t longest);

  /// The number of sample intervals.
  [[nodiscard]] std::size_t length() const { return phase_.size() - 1; }

  /// The variance at each averaging length, of which none may reach past the record. A record that
  /// has filled its gaps gives no terms for a length at which it would have to leave out most.
  [[nodiscard]] std::vector<TermSum> variances(const TermShape& shape,
                                               std::span<const std::size_t> lengths) const;
  /// The Allan variance from at most `rough_terms` evenly spread terms.
  [[nodiscard]] TermSum rough_allan_variance(std::size_t m) const;
  /// The Allan variance in one of so many equal parts, from the terms that touch no gap.
  [[nodiscard]] TermSum allan_variance_in_part(std::size_t m, std::size_t part,
                                               std::size_t parts) const;
  /// The means of successive blocks of m samples: all, or `most` in a few stretches apart by NaN.
  [[nodiscard]] std::vector<double> block_means(std::size_t m, std::size_t most) const;

 private:
  struct Term {
    double value;      ///< NaN when too much of it is missing.
    double shortfall;  ///< Σ coefficient² (1/present - 1/m) over its means.
  };

  void accumulate(bool fills);
  void interpolate_phase();

  [[nodiscard]] std::vector<std::size_t> whole_stretches(std::size_t reach) const;
  [[nodiscard]] std::vector<double> overlapping_squares(std::size_t means,
                                                        std::span<const std::size_t> lengths) const;
  [[nodiscard]] double modified_squares(std::size_t m) const;
  void add_reflected_terms(std::size_t m, TermSum& sum) const;

  [[nodiscard]] TermSum term_by_term(const TermShape& shape, std::size_t m, std::size_t stride,
                                     bool whole_only) const;
  [[nodiscard]] Term term(std::ptrdiff_t start, std::size_t m, std::size_t means,
                          double least_present) const;
  [[nodiscard]] double variance_within(std::size_t m) const;

  std::span<const double> samples_;
  Scratch<double> storage_;
  std::span<const double> phase_;
  std::vector<Run> runs_;  ///< Unbroken stretches of samples.
  std::vector<Run> gaps_;
  Scratch<std::uint32_t>
      present_;  ///< Running count; only for gaps that are not filled, nor in phase.
};

}  // namespace rigscope::noise
