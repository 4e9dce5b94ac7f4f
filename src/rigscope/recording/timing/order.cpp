#include "rigscope/recording/timing/order.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"

namespace rigscope::reading {
namespace {

/// A stamp this many steps from both its neighbours, which agree, is not believed.
constexpr double wild_steps = 1000;
/// At either end there is one neighbour only, and a long pause is possible, so more is asked.
constexpr double wild_steps_at_ends = 1e5;
constexpr double absurd_stamp = 1e18;       // No clock counts so many seconds or frames.
constexpr std::size_t fewest_to_judge = 5;  // Stamps; with fewer, a wild one sets the step.

bool is_wild(std::span<const double> stamps, std::size_t i, double step) {
  if (!(std::abs(stamps[i]) < absurd_stamp)) return true;
  if (stamps.size() < fewest_to_judge || step <= 0) return false;
  if (i == 0) return std::abs(stamps[1] - stamps[0]) > wild_steps_at_ends * step;
  const double before = stamps[i] - stamps[i - 1];
  if (i + 1 == stamps.size())
    return before > wild_steps_at_ends * step || before < -wild_steps * step;
  const double after = stamps[i + 1] - stamps[i];
  return before * after < 0 && std::min(std::abs(before), std::abs(after)) > wild_steps * step;
}

/// How many of the sorted values lie within the other's range.
std::ptrdiff_t count_within(std::span<const double> values, std::span<const double> other) {
  return std::ranges::upper_bound(values, other.back()) -
         std::ranges::lower_bound(values, other.front());
}

/// A step back starts a new run. Runs that cover the same time for long cannot be one sequence
/// out of order, so the later one is moved to follow the earlier.
std::size_t splice_resets(std::span<double> stamps, double step) {
  constexpr std::ptrdiff_t long_overlap = 8;  // Rows: more than a queue shuffles.
  std::size_t resets = 0;
  double shift = 0;
  std::span<double> earlier;
  for (auto start = stamps.begin(); start != stamps.end();) {
    const std::span<double> run(start, std::is_sorted_until(start, stamps.end()));
    for (double& stamp : run) stamp += shift;
    if (!earlier.empty() &&
        std::min(count_within(earlier, run), count_within(run, earlier)) >= long_overlap) {
      const double jump = earlier.back() + step - run.front();
      for (double& stamp : run) stamp += jump;
      shift += jump;
      ++resets;
    }
    earlier = run;
    start = run.end();
  }
  return resets;
}

}  // namespace

double step_quantile(std::span<const double> stamps, double share, bool positive_only) {
  constexpr std::size_t stretch = 256;  // Whole stretches, lest the sampling lock on to bursts.
  const std::size_t stride = std::max(stretch, stamps.size() / 64);
  std::vector<double> steps;
  for (std::size_t start = 1; start < stamps.size(); start += stride) {
    for (std::size_t i = start; i < std::min(start + stretch, stamps.size()); ++i) {
      const double step = stamps[i] - stamps[i - 1];
      if (std::isfinite(step) && (step > 0 || !positive_only)) steps.push_back(step);
    }
  }
  if (steps.empty()) return 0;
  // Without interpolation, the result is a step that occurs.
  const auto middle = steps.begin() + static_cast<std::ptrdiff_t>(share * double(steps.size() - 1));
  std::ranges::nth_element(steps, middle);
  return *middle;
}

void unwrap_days(std::span<double> seconds) {
  constexpr double hour = 3600;
  double previous = missing_value;
  double added = 0;
  for (double& value : seconds) {
    if (std::isnan(value)) continue;
    if (previous - value > 2 * hour) added += 24 * hour;
    previous = value;
    value += added;
  }
}

void unwrap(std::span<double> values, double origin) {
  constexpr double least_drop = 100;     // Steps; less is rows out of order.
  constexpr double least_modulus = 128;  // Seven bits.
  // Rows may be lost at the wrap, but a clock that merely restarts must not pass for one.
  constexpr double most_lost_steps = 200;
  constexpr double most_lost_share = 0.1;
  const double step = typical_step(values, true);
  double previous = missing_value;
  double added = 0;
  for (double& value : values) {
    if (std::isnan(value)) continue;
    const double drop = previous - value;
    if (drop > least_drop * step) {
      const double power_of_two = std::exp2(std::round(std::log2(drop)));
      const double decimal = std::pow(10, std::round(std::log10(drop)));
      for (const double modulus : {power_of_two, 86400.0, 3600.0, decimal}) {
        const bool near =
            std::abs(modulus - drop) <= std::min(most_lost_share * modulus, most_lost_steps * step);
        if (near && drop < modulus && previous + origin <= modulus && modulus >= least_modulus) {
          added += modulus;
          break;
        }
      }
    }
    previous = value;
    value += added;
  }
}

void keep_rows(std::vector<double>& values, std::span<const std::size_t> rows) {
  std::vector<double> kept(rows.size());
  std::ranges::transform(rows, kept.begin(), [&](std::size_t row) { return values[row]; });
  values = std::move(kept);
}

std::size_t put_in_order(std::vector<double>& stamps, std::vector<Channel>& channels,
                         std::vector<std::string>& warnings) {
  const double step = typical_step(stamps, true);
  const auto is_disorder = [](double a, double b) { return !(a <= b); };
  if (std::ranges::adjacent_find(stamps, is_disorder) == stamps.end() &&
      !is_wild(stamps, 0, step) && !is_wild(stamps, stamps.size() - 1, step)) {
    return 0;
  }

  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < stamps.size(); ++i) {
    // A wild second stamp must not discredit the first, nor a wild last but one the last.
    const bool at_end = stamps.size() >= fewest_to_judge && (i == 0 || i + 1 == stamps.size());
    const bool excused =
        at_end && std::abs(stamps[i]) < absurd_stamp && is_wild(stamps, i == 0 ? 1 : i - 1, step);
    if (excused || !is_wild(stamps, i, step)) rows.push_back(i);
  }
  if (rows.empty()) throw InputError("no row has a usable time stamp");
  if (rows.size() < stamps.size()) {
    warnings.push_back(fmt::format("left out {} whose time is missing or far from its neighbours'",
                                   format_count(stamps.size() - rows.size(), "row")));
  }
  keep_rows(stamps, rows);

  std::size_t backward = 0;
  for (std::size_t i = 1; i < stamps.size(); ++i) backward += stamps[i] < stamps[i - 1] ? 1 : 0;
  const std::size_t resets = splice_resets(stamps, step);
  if (resets > 0) {
    warnings.push_back(fmt::format(
        "the clock was set back {}; the later rows follow on, since any pause there is unknown",
        format_count(resets, "time")));
  }
  if (backward > resets) {
    warnings.push_back(fmt::format("time runs backward in {}; the rows were sorted",
                                   format_count(backward - resets, "place")));
  }
  std::vector<std::size_t> by_time(stamps.size());
  std::iota(by_time.begin(), by_time.end(), 0);
  if (backward > 0) std::ranges::stable_sort(by_time, {}, [&](std::size_t i) { return stamps[i]; });
  keep_rows(stamps, by_time);
  for (std::size_t& row : by_time) row = rows[row];
  for (Channel& channel : channels) keep_rows(channel.values, by_time);
  return backward;
}

}  // namespace rigscope::reading
