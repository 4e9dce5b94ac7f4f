#include "rigscope/fusion/align/correlation.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <unsupported/Eigen/FFT>

#include "rigscope/core/sequences.hpp"

namespace rigscope::fusion {
namespace {

using Spectrum = std::vector<std::complex<double>>;

/// For each lag from 1 - a's length up: the correlation coefficient, less for a short overlap.
/// Its six sums over the overlap are each a cross-correlation (Padfield 2012, masked registration).
std::vector<double> lag_scores(const GridSignal& a, const GridSignal& b) {
  const std::size_t lags = a.values.size() + b.values.size() - 1;
  const std::size_t size = std::bit_ceil(std::max<std::size_t>(lags, 8));
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  const auto spectrum = [&](const GridSignal& signal, int power) {
    std::vector<double> raised = values_of(
        signal.values, [power](double x) { return std::isnan(x) ? 0 : std::pow(x, power); });
    raised.resize(size);
    Spectrum result;
    fft.fwd(result, raised);
    return result;
  };
  const std::array of_a{spectrum(a, 0), spectrum(a, 1), spectrum(a, 2)};
  const std::array of_b{spectrum(b, 0), spectrum(b, 1), spectrum(b, 2)};
  const auto sums = [&](int power_of_a, int power_of_b) {
    Spectrum product(size / 2 + 1);
    for (std::size_t i = 0; i < product.size(); ++i) {
      product[i] = std::conj(of_a[power_of_a][i]) * of_b[power_of_b][i];
    }
    std::vector<double> result(size);
    fft.inv(result.data(), product.data(), static_cast<Eigen::Index>(size));
    std::rotate(result.rbegin(), result.rbegin() + (a.values.size() - 1), result.rend());
    return result;
  };
  const auto n = sums(0, 0), x = sums(1, 0), xx = sums(2, 0);
  const auto y = sums(0, 1), yy = sums(0, 2), xy = sums(1, 1);
  const double most = *std::max_element(n.begin(), n.end());
  constexpr double least_overlap = 0.15, fewest_pairs = 8;  // Fewer pairs correlate by chance.
  constexpr double overlap_power = 0.25;  // Mild, so that a true short overlap can still win.
  std::vector<double> scores(lags, 0.0);
  for (std::size_t i = 0; i < lags; ++i) {
    if (n[i] < std::max(least_overlap * most, fewest_pairs)) continue;
    const double spread = (xx[i] - x[i] * x[i] / n[i]) * (yy[i] - y[i] * y[i] / n[i]);
    if (!(spread > 1e-12 * xx[i] * yy[i]) || spread <= 0) continue;
    scores[i] =
        (xy[i] - x[i] * y[i] / n[i]) / std::sqrt(spread) * std::pow(n[i] / most, overlap_power);
  }
  return scores;
}

}  // namespace

GridSignal GridSignal::between(double first, double last) const {
  const auto index = [this](double t) {
    return static_cast<std::size_t>(
        std::clamp(std::ceil((t - start) / step), 0.0, static_cast<double>(values.size())));
  };
  return {time(index(first)), step, {values.begin() + index(first), values.begin() + index(last)}};
}

std::vector<Shift> likely_shifts(const GridSignal& a, const GridSignal& b, std::size_t count) {
  if (a.values.empty() || b.values.empty()) return {};
  std::vector<double> scores = lag_scores(a, b);
  std::vector<Shift> shifts;
  while (shifts.size() < count) {
    const auto peak = std::max_element(scores.begin(), scores.end());
    if (!(*peak > 0)) break;
    const std::ptrdiff_t index = peak - scores.begin();
    const double lag = static_cast<double>(index + 1) - static_cast<double>(a.values.size());
    shifts.push_back({b.start - a.start + lag * a.step, *peak});
    constexpr std::ptrdiff_t peak_width = 6;  // Cells each way; jerk is smooth over about so many.
    std::fill(peak - std::min(index, peak_width),
              peak + std::min(scores.end() - peak, peak_width + 1), 0.0);
  }
  return shifts;
}

}  // namespace rigscope::fusion
