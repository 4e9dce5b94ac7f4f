#include "rigscope/noise/spectrum/fourier.hpp"

#include <unsupported/Eigen/FFT>

namespace rigscope::noise {

struct Fourier::Plan {
  Eigen::FFT<double> transform{{}, Eigen::FFT<double>::HalfSpectrum};
  std::vector<Complex> spectrum;
};

Fourier::Fourier() : plan_(std::make_unique<Plan>()) {}
Fourier::~Fourier() = default;

std::span<const Complex> Fourier::forward(std::span<const double> values) {
  plan_->spectrum.resize(values.size() / 2 + 1);
  plan_->transform.fwd(plan_->spectrum.data(), values.data(), std::ssize(values));
  return plan_->spectrum;
}

std::vector<double> Fourier::inverse(std::span<const Complex> half_spectrum) {
  std::vector<double> values(2 * (half_spectrum.size() - 1));
  plan_->transform.inv(values.data(), half_spectrum.data(), std::ssize(values));
  return values;
}

std::vector<double> convolve(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> result(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) result[i + j] += a[i] * b[j];
  }
  return result;
}

}  // namespace rigscope::noise
