#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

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
  /// `samples` must outlive the record. With `is_phase`, they are the running sum already.
  PhaseRecord(std::span<const double> samples, bool is_phase);

  /// The number of sample intervals.
  [[nodiscard]] std::size_t length() const { return phase_.size() - 1; }

  /// The variance at each averaging length, of which none may reach past the record.
  [[nodiscard]] std::vector<TermSum> variances(const TermShape& shape,
                                               std::span<const std::size_t> lengths) const;
  /// The Allan variance from at most `rough_terms` evenly spread terms.
  [[nodiscard]] TermSum rough_allan_variance(std::size_t m) const;

 private:
  struct Run {
    std::size_t begin;
    std::size_t end;
  };
  struct Term {
    double value;      ///< NaN when too much of it is missing.
    double shortfall;  ///< Σ coefficient² (1/present - 1/m) over its means.
  };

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
  std::unique_ptr<double[]> storage_;  ///< Not a vector, which would zero it first.
  std::span<const double> phase_;
  std::vector<Run> runs_;               ///< Unbroken stretches of samples.
  std::vector<std::uint32_t> present_;  ///< Running count; empty for phase and without gaps.
};

}  // namespace rigscope::noise
