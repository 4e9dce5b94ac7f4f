#include "rigscope/noise/curve/strips.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>

#include "rigscope/core/parallel.hpp"
#include "rigscope/noise/kernels.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t strip_width = 8;  // One cache line.
constexpr std::size_t strip_count = strip_period / strip_width;

struct alignas(strip_width * sizeof(double)) StripRow {
  std::array<double, strip_width> values;
};

/// How many of a record's first `count` values lie in the strip.
std::size_t count_in_strip(std::size_t count, std::size_t strip) {
  const std::size_t rest = count % strip_period;
  return count / strip_period * strip_width +
         std::min(strip_width, rest - std::min(rest, strip * strip_width));
}

void gather_strip(std::span<const double> x, std::size_t strip, std::vector<StripRow>& rows) {
  constexpr std::size_t fetch_ahead = 12 * strip_period;  // Too long a stride for the hardware.
  std::size_t at = strip * strip_width;
  StripRow* row = rows.data();
  for (; at + strip_width <= x.size(); at += strip_period, ++row) {
    if (at + fetch_ahead + strip_width <= x.size()) {
      __builtin_prefetch(&x[at + fetch_ahead]);
      __builtin_prefetch(&x[at + fetch_ahead + strip_width - 1]);
    }
    std::memcpy(row, &x[at], sizeof(StripRow));
  }
  if (at < x.size()) std::ranges::copy(x.subspan(at), row->values.begin());
}

}  // namespace

std::vector<double> squares_by_strips(std::span<const double> x, std::size_t order,
                                      std::span<const std::size_t> lags) {
  const auto is_wanted = [&](std::size_t lag) {
    return suits_strips(lag) && order * lag < x.size();
  };
  std::vector<double> squares(lags.size());
  if (std::ranges::none_of(lags, is_wanted)) return squares;
  const auto kernel = order == 2 ? second_difference_squares : third_difference_squares;
  // Fixed parts keep the order of the sums the same for any number of threads.
  constexpr std::size_t strips_per_part = 8;
  std::vector parts(strip_count / strips_per_part, squares);
  parallel_for(parts.size(), [&](std::size_t part) {
    std::vector<StripRow> rows(x.size() / strip_period + 1);
    const auto* const values = reinterpret_cast<const double*>(rows.data());
    for (std::size_t strip = part * strips_per_part; strip < (part + 1) * strips_per_part;
         ++strip) {
      gather_strip(x, strip, rows);
      for (std::size_t i = 0; i < lags.size(); ++i) {
        if (!is_wanted(lags[i])) continue;
        const std::size_t terms = count_in_strip(x.size() - order * lags[i], strip);
        parts[part][i] += kernel(values, terms, lags[i] / strip_count);
      }
    }
  });
  for (const auto& part : parts)
    std::ranges::transform(squares, part, squares.begin(), std::plus());
  return squares;
}

}  // namespace rigscope::noise
