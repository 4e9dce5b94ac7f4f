#pragma once

#include <complex>
#include <memory>
#include <span>
#include <vector>

namespace rigscope::noise {

using Complex = std::complex<double>;

/// Discrete Fourier transforms. An object keeps its twiddle factors and serves one thread.
class Fourier {
 public:
  Fourier();
  Fourier(const Fourier&) = delete;
  Fourier& operator=(const Fourier&) = delete;
  ~Fourier();

  /// The n/2 + 1 non-negative frequencies of n real values. Valid until the next call.
  [[nodiscard]] std::span<const Complex> forward(std::span<const double> values);
  /// The inverse of forward(), for an even n.
  [[nodiscard]] std::vector<double> inverse(std::span<const Complex> half_spectrum);

 private:
  struct Plan;
  std::unique_ptr<Plan> plan_;
};

/// The direct sum, for short filters.
[[nodiscard]] std::vector<double> convolve(const std::vector<double>& a,
                                           const std::vector<double>& b);

}  // namespace rigscope::noise
