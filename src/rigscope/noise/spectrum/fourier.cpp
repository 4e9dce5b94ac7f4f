#include "rigscope/noise/spectrum/fourier.hpp"

#include <unsupported/Eigen/FFT>

#include "rigscope/core/sequences.hpp"

namespace rigscope::noise {

using Transform = Eigen::FFT<double>;

std::vector<Complex> fourier(std::span<const double> values) {
  thread_local Transform transform({}, Transform::HalfSpectrum);  // It keeps its twiddle factors.
  std::vector<Complex> spectrum(values.size() / 2 + 1);
  transform.fwd(spectrum.data(), values.data(), std::ssize(values));
  return spectrum;
}

std::vector<double> inverse_fourier(std::span<const Complex> half_spectrum) {
  std::vector<double> values(2 * (half_spectrum.size() - 1));
  Transform().inv(values.data(), half_spectrum.data(), std::ssize(values));
  return values;
}

std::vector<double> periodogram(std::span<const double> values) {
  return values_of(fourier(values), [](Complex z) { return (z * std::conj(z)).real(); });
}

std::vector<double> lag_sums(const std::vector<double>& power) {
  return inverse_fourier(std::vector<Complex>(power.begin(), power.end()));
}

std::vector<double> convolve(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) result[i + j] += a[i] * b[j];
  }
  return result;
}

}  // namespace rigscope::noise
