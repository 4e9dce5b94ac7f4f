#include "rigscope/noise/curve/phase_record.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/bytes/storage.hpp"
#include "rigscope/noise/curve/strips.hpp"
#include "rigscope/noise/kernels.hpp"

namespace rigscope::noise {
namespace {

/// Σ coefficient² of the difference of means, so that white noise gives σ²/m.
double normaliser(std::size_t means) { return means == 2 ? 2 : 6; }

/// Near enough to the mean that the running sum stays small and keeps its precision.
double rough_mean(std::span<const double> samples) {
  double sum = 0;
  double count = 0;
  const std::size_t stride = samples.size() / rough_terms + 1;
  for (std::size_t i = 0; i < samples.size(); i += std::isnan(samples[i]) ? 1 : stride) {
    if (std::isnan(samples[i])) continue;
    sum += samples[i];
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

/// A running sum's value at any index, continued past the ends as the mirrored samples would.
template <class Sums>
inline double mirrored(const Sums& sums, std::ptrdiff_t index) {
  const std::ptrdiff_t last = std::ssize(sums) - 1;
  if (index < 0) return 2.0 * sums[0] - sums[-index];
  if (index > last) return 2.0 * sums[last] - sums[2 * last - index];
  return sums[index];
}

}  // namespace

std::size_t TermSum::count() const { return std::reduce(stretches.begin(), stretches.end()); }

PhaseRecord::PhaseRecord(std::span<const double> samples, bool is_phase)
    : samples_(samples), phase_(samples) {
  if (is_phase) {
    if (std::ranges::none_of(samples, [](double x) { return std::isnan(x); }))
      runs_.push_back({0, length()});
    return;
  }
  storage_ = std::make_unique_for_overwrite<double[]>(samples.size() + 1);
  phase_ = {storage_.get(), samples.size() + 1};
  reading::prefer_huge_pages(storage_.get(), phase_.size_bytes());
  const double offset = rough_mean(samples);
  double* const sums = storage_.get();
  double sum = sums[0] = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const std::size_t begin = i;
    for (; i < samples.size() && !std::isnan(samples[i]); ++i)
      sums[i + 1] = sum += samples[i] - offset;
    if (i > begin) runs_.push_back({begin, i});
    if (i < samples.size()) sums[i + 1] = sum;
  }
  if (runs_.size() == 1 && runs_[0].end - runs_[0].begin == samples.size()) return;
  present_.resize(samples.size() + 1);
  std::uint32_t count = 0;
  for (std::size_t i = 0; i < samples.size(); ++i)
    present_[i + 1] = count += std::isnan(samples[i]) ? 0 : 1;
}

std::vector<TermSum> PhaseRecord::variances(const TermShape& shape,
                                            std::span<const std::size_t> lengths) const {
  const bool shared_pass = shape.overlapping && !shape.modified;
  const std::vector<double> squares =
      shared_pass ? overlapping_squares(shape.means, lengths) : std::vector<double>();
  std::vector<TermSum> sums(lengths.size());
  parallel_for(lengths.size(), [&](std::size_t i) {
    const std::size_t m = lengths[i];
    std::size_t possible = length() - shape.reach(m) + 1;
    TermSum& sum = sums[i];
    if (shape.overlapping) {
      sum.stretches = whole_stretches(shape.reach(m));
      const double scale = normaliser(shape.means) * square(static_cast<double>(m));
      sum.variance = (shared_pass ? squares[i] : modified_squares(m)) / scale /
                     static_cast<double>(std::max<std::size_t>(1, sum.count()));
    } else {
      sum = term_by_term(shape, m, m, true);
      possible = (possible + m - 1) / m;
    }
    if (2 * sum.count() >= possible) {
      if (shape.reflected) add_reflected_terms(m, sum);
      return;
    }
    // Terms a sixteenth of a window apart hold all that overlapping can give.
    const std::size_t stride = shape.modified || present_.empty() ? 1 : m / 16 + 1;
    TermSum partial = term_by_term(shape, m, shape.overlapping ? stride : m, false);
    if (partial.variance > 0) sum = std::move(partial);
  });
  return sums;
}

TermSum PhaseRecord::rough_allan_variance(std::size_t m) const {
  return term_by_term({}, m, std::max(m / 4, length() / rough_terms) | 1U, false);
}

std::vector<std::size_t> PhaseRecord::whole_stretches(std::size_t reach) const {
  std::vector<std::size_t> stretches;
  for (const auto& [begin, end] : runs_) {
    if (end - begin >= reach) stretches.push_back(end - begin - reach + 1);
  }
  return stretches;
}

std::vector<double> PhaseRecord::overlapping_squares(std::size_t means,
                                                     std::span<const std::size_t> lengths) const {
  // Every short τ visits a chunk while it is in the cache. Fixed chunks keep the order of the sums,
  // and so the result, the same for any number of threads.
  constexpr std::size_t chunk = 1 << 14;
  const auto kernel = means == 2 ? second_difference_squares : third_difference_squares;
  std::vector<std::vector<double>> parts(length() / chunk + 1, std::vector(lengths.size(), 0.0));
  parallel_for(parts.size(), [&](std::size_t part) {
    auto run = std::ranges::upper_bound(runs_, part * chunk, {}, &Run::end);
    for (; run != runs_.end() && run->begin < (part + 1) * chunk; ++run) {
      for (std::size_t i = 0; i < lengths.size() && run->begin + means * lengths[i] <= run->end;
           ++i) {
        if (suits_strips(lengths[i])) continue;
        // The chunk takes the kernel's tiles that start in it.
        const std::size_t tile = rows_per_column * lengths[i];
        const std::size_t terms = run->end - run->begin - means * lengths[i] + 1;
        const auto first_term_from = [&](std::size_t position) {
          const std::size_t ahead = position - std::min(position, run->begin);
          return std::min(terms, (ahead + tile - 1) / tile * tile);
        };
        const std::size_t first = first_term_from(part * chunk);
        const std::size_t count = first_term_from((part + 1) * chunk) - first;
        if (count > 0) parts[part][i] += kernel(&phase_[run->begin + first], count, lengths[i]);
      }
    }
  });
  for (const auto& [begin, end] : runs_) {
    if (end - begin < means * shortest_strip_lag) continue;
    parts.push_back(squares_by_strips(phase_.subspan(begin, end - begin + 1), means, lengths));
  }
  std::vector<double> squares(lengths.size());
  for (const auto& part : parts)
    std::ranges::transform(squares, part, squares.begin(), std::plus());
  return squares;
}

double PhaseRecord::modified_squares(std::size_t m) const {
  double squares = 0;
  for (const auto& [begin, end] : runs_) {
    if (end - begin + 1 < 3 * m) continue;
    const double* x = &phase_[begin];
    double window = 0;
    for (std::size_t i = 0; i < m; ++i) window += x[i + 2 * m] - 2 * x[i + m] + x[i];
    squares += square(window);
    for (std::size_t i = 0; i + 3 * m <= end - begin; ++i) {
      window += (x[i + 3 * m] - x[i]) - 3 * (x[i + 2 * m] - x[i + m]);
      squares += square(window);
    }
  }
  return squares / square(static_cast<double>(m));
}

void PhaseRecord::add_reflected_terms(std::size_t m, TermSum& sum) const {
  double total = sum.variance * static_cast<double>(sum.count());
  const auto last_start = static_cast<std::ptrdiff_t>(length() - 2 * m);
  for (std::ptrdiff_t outside = 1; outside < static_cast<std::ptrdiff_t>(m); ++outside) {
    for (const bool at_start : {true, false}) {
      const double value =
          term(at_start ? -outside : last_start + outside, m, 2, static_cast<double>(m)).value;
      if (std::isnan(value)) continue;
      total += square(value) / 2;
      ++(at_start ? sum.stretches.front() : sum.stretches.back());
    }
  }
  sum.variance = total / static_cast<double>(sum.count());
}

PhaseRecord::Term PhaseRecord::term(std::ptrdiff_t start, std::size_t m, std::size_t means,
                                    double least_present) const {
  const std::array<double, 3> coefficients{1, means == 2 ? -1.0 : -2.0, 1};
  const auto step = static_cast<std::ptrdiff_t>(m);
  const auto whole = static_cast<double>(m);
  Term result{0, 0};
  for (std::size_t k = 0; k < means; ++k, start += step) {
    const double count =
        present_.empty() ? whole : mirrored(present_, start + step) - mirrored(present_, start);
    if (count < least_present) return {missing_value, 0};
    const double weight = coefficients[k] / count;
    result.value += weight * (mirrored(phase_, start + step) - mirrored(phase_, start));
    result.shortfall += coefficients[k] * weight * (1 - count / whole);
  }
  return result;
}

TermSum PhaseRecord::term_by_term(const TermShape& shape, std::size_t m, std::size_t stride,
                                  bool whole_only) const {
  const auto whole = static_cast<double>(m);
  const double share = present_.empty() ? 1 : present_.back() / static_cast<double>(length());
  const double least_present = whole_only ? whole : std::max(1.0, share * whole / 2);
  const std::ptrdiff_t overhang = shape.reflected ? static_cast<std::ptrdiff_t>(m) - 1 : 0;
  const auto last = static_cast<std::ptrdiff_t>(length() - shape.means * m) + overhang;

  std::vector<double> recent(shape.modified ? m : 1);  // The differences that one term averages.
  std::size_t unbroken = 0;
  double window = 0;
  double squares = 0;
  double shortfall = 0;
  double count = 0;
  TermSum sum;
  for (std::ptrdiff_t at = -overhang; at <= last; at += static_cast<std::ptrdiff_t>(stride)) {
    const Term next = term(at, m, shape.means, least_present);
    if (std::isnan(next.value)) {
      unbroken = 0;
      window = 0;
      continue;
    }
    double& oldest = recent[shape.modified ? unbroken % m : 0];
    window = next.value + (window - (unbroken >= recent.size() ? oldest : 0));
    oldest = next.value;
    if (++unbroken < recent.size()) continue;
    if (unbroken == recent.size()) sum.stretches.push_back(0);
    sum.stretches.back() += shape.overlapping ? stride : 1;
    squares += square(window / static_cast<double>(recent.size()));
    shortfall += next.shortfall;
    ++count;
  }
  if (shortfall > 0) {
    // A mean of n out of m values errs from the mean of all by their variance × (1/n - 1/m).
    squares -= shortfall * variance_within(m) * (shape.modified ? (1 + 1 / square(whole)) / 2 : 1);
  }
  if (count > 0) sum.variance = squares / count / normaliser(shape.means);
  return sum;
}

double PhaseRecord::variance_within(std::size_t m) const {
  // Half the mean square difference of two samples in one window, from streaks of such pairs.
  constexpr std::size_t streaks = 64;
  const std::size_t streak = std::min<std::size_t>(512, length() - m);
  double squares = 0;
  double count = 0;
  for (std::size_t k = 0; k < streaks; ++k) {
    // The lags are quantiles of the pairs' triangular distribution, shuffled along the record.
    const double fraction = 1 - std::sqrt((static_cast<double>(k * 27 % streaks) + 0.5) / streaks);
    const auto lag = 1 + static_cast<std::size_t>(fraction * static_cast<double>(m - 1));
    const std::size_t begin = (length() - m - streak) * k / (streaks - 1);
    for (std::size_t i = begin; i < begin + streak; ++i) {
      const double change = samples_[i + lag] - samples_[i];
      if (std::isnan(change)) continue;
      squares += square(change);
      ++count;
    }
  }
  return count > 0 ? squares / (2 * count) : 0;
}

}  // namespace rigscope::noise
