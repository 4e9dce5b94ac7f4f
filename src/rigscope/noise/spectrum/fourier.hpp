#pragma once

#include <complex>
#include <span>
#include <vector>

namespace rigscope::noise {

using Complex = std::complex<double>;

/// The discrete Fourier transform of n real values, at its n/2 + 1 non-negative frequencies.
[[nodiscard]] std::vector<Complex> fourier(std::span<const double> values);
/// The inverse of fourier(), for an even n.
[[nodiscard]] std::vector<double> inverse_fourier(std::span<const Complex> half_spectrum);
/// The squared magnitudes of fourier().
[[nodiscard]] std::vector<double> periodogram(std::span<const double> values);
/// The circular sums of products at each lag, from their periodogram.
[[nodiscard]] std::vector<double> lag_sums(const std::vector<double>& power);

/// The direct sum, for short filters.
[[nodiscard]] std::vector<double> convolve(const std::vector<double>& a,
                                           const std::vector<double>& b);

}  // namespace rigscope::noise
