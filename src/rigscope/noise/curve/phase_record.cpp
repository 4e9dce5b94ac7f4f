#include "rigscope/noise/curve/phase_record.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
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

/// The runs of missing samples.
std::vector<PhaseRecord::Run> find_gaps(std::span<const double> samples) {
  constexpr std::size_t block = 256;  // Most have no gap, which one quick count shows.
  std::vector<PhaseRecord::Run> gaps;
  for (std::size_t first = 0; first < samples.size(); first += block) {
    const std::size_t end = std::min(first + block, samples.size());
    if (count_against(samples.subspan(first, end - first), 0, 0).present == end - first) continue;
    for (std::size_t i = first; i < end; ++i) {
      if (!std::isnan(samples[i])) continue;
      if (gaps.empty() || gaps.back().end != i) gaps.push_back({i, i});
      ++gaps.back().end;
    }
  }
  return gaps;
}

/// Continues the running sum at sums[0]. Only one addition in four waits for the one before.
void add_up(std::span<const double> values, double offset, double* sums) {
  double sum = sums[0];
  std::size_t i = 0;
  for (; i + 4 <= values.size(); i += 4) {
    const double one = values[i] - offset;
    const double two = one + (values[i + 1] - offset);
    const double three = two + (values[i + 2] - offset);
    sums[i + 1] = sum + one;
    sums[i + 2] = sum + two;
    sums[i + 3] = sum + three;
    sums[i + 4] = sum += three + (values[i + 3] - offset);
  }
  for (; i < values.size(); ++i) sums[i + 1] = sum += values[i] - offset;
}

}  // namespace

std::size_t TermSum::count() const { return std::reduce(stretches.begin(), stretches.end()); }

PhaseRecord::PhaseRecord(std::span<const double> samples, bool is_phase, bool may_bridge)
    : samples_(samples), phase_(samples), gaps_(find_gaps(samples)) {
  constexpr std::size_t rare_one_in = 20;  // With more missing, filling would bias every τ.
  std::size_t missing = 0;
  for (const auto& [begin, end] : gaps_) missing += end - begin;
  const bool fills = missing == 0 || (may_bridge && rare_one_in * missing < samples.size());
  if (!is_phase) accumulate(fills);
  if (is_phase && fills && missing > 0) interpolate_phase();
  if (fills || !is_phase) bridge_up_to(fills ? length() : 0);
  if (fills) return;
  gaps_.clear();
  if (is_phase) return;
  present_ = Scratch<std::uint32_t>(samples.size() + 1);
  std::uint32_t count = present_[0] = 0;
  for (std::size_t i = 0; i < samples.size(); ++i)
    present_[i + 1] = count += std::isnan(samples[i]) ? 0 : 1;
}

void PhaseRecord::accumulate(bool fills) {
  constexpr std::size_t fewest_neighbours = 4;  // On each side. Their mean adds little noise.
  phase_ = storage_ = Scratch<double>(samples_.size() + 1);
  const double offset = rough_mean(samples_);
  std::size_t done = 0;
  storage_[0] = 0;
  for (const auto& [begin, end] : gaps_) {
    add_up(samples_.subspan(done, begin - done), offset, &storage_[done]);
    const std::size_t reach = std::max(end - begin, fewest_neighbours);
    const std::size_t first = begin - std::min(begin, reach);
    const double fill =
        fills ? moments(samples_.subspan(first, std::min(end + reach, samples_.size()) - first))
                        .mean -
                    offset
              : 0;
    for (std::size_t i = begin; i < end; ++i) storage_[i + 1] = storage_[i] + fill;
    done = end;
  }
  add_up(samples_.subspan(done), offset, &storage_[done]);
}

void PhaseRecord::interpolate_phase() {
  phase_ = storage_ = Scratch<double>(samples_.size());
  std::ranges::copy(samples_, storage_.begin());
  for (auto& [begin, end] : gaps_) {
    const double before = samples_[begin > 0 ? begin - 1 : end];
    const double after = end < samples_.size() ? samples_[end] : before;
    for (std::size_t i = begin; i < end; ++i)
      storage_[i] = std::lerp(
          before, after, static_cast<double>(i + 1 - begin) / static_cast<double>(end + 1 - begin));
    begin -= std::min<std::size_t>(begin, 1);  // From points to the intervals that touch them.
    end = std::min(end, length());
  }
}

void PhaseRecord::bridge_up_to(std::size_t longest) {
  runs_ = {{0, length()}};
  for (const auto& [begin, end] : gaps_) {
    if (end - begin <= longest && begin > 0 && end < length()) continue;
    runs_.back().end = begin;
    runs_.push_back({end, length()});
  }
  std::erase_if(runs_, [](const Run& run) { return run.begin == run.end; });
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
    if (!gaps_.empty()) {
      sum = {};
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

TermSum PhaseRecord::allan_variance_in_part(std::size_t m, std::size_t part,
                                            std::size_t parts) const {
  constexpr std::size_t longest_in_full = 64;  // Beyond it, terms m/4 apart say as much for less.
  const std::size_t starts = length() - 2 * m + 1;
  const std::size_t part_begin = starts * part / parts;
  const std::size_t part_end = starts * (part + 1) / parts;
  TermSum sum;
  double terms = 0;
  for (auto run = std::ranges::upper_bound(runs_, part_begin, {}, &Run::end);
       run != runs_.end() && run->begin < part_end; ++run) {
    const std::size_t first = std::max(part_begin, run->begin);
    const std::size_t end = std::min(part_end, run->end + 1 - std::min(run->end + 1, 2 * m));
    if (first >= end) continue;
    sum.stretches.push_back(end - first);
    if (m <= longest_in_full) {
      sum.variance += second_difference_squares(&phase_[first], end - first, m);
      terms += static_cast<double>(end - first);
      continue;
    }
    for (std::size_t i = first; i < end; i += m / 4, ++terms)
      sum.variance += square(phase_[i + 2 * m] - 2 * phase_[i + m] + phase_[i]);
  }
  sum.variance /= std::max(1.0, terms) * 2 * square(static_cast<double>(m));
  return sum;
}

std::vector<double> PhaseRecord::block_means(std::size_t m, std::size_t most) const {
  const std::size_t blocks = length() / m;
  const std::size_t stretches = blocks > most ? 8 : 1;
  std::vector<double> means;
  for (std::size_t s = 0; s < stretches; ++s) {
    for (std::size_t k = 0; k < std::min(blocks, most) / stretches; ++k) {
      const auto start = static_cast<std::ptrdiff_t>((blocks * s / stretches + k) * m);
      means.push_back(term(start, m, 1, static_cast<double>(m) / 2).value);
    }
    means.push_back(missing_value);
  }
  return means;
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
  constexpr std::size_t chunk = 1 << 12;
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
  if (!gaps_.empty()) {  // Filled gaps that are not bridged show only in the runs.
    const auto first = static_cast<std::size_t>(std::max<std::ptrdiff_t>(start, 0));
    const auto run = std::ranges::upper_bound(runs_, first, {}, &Run::end);
    if (run == runs_.end() || run->begin > first ||
        run->end < std::min<std::size_t>(length(), start + means * step))
      return {missing_value, 0};
  }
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
