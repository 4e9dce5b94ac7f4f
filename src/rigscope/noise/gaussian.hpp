#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "rigscope/noise/model.hpp"

namespace rigscope {

/// The deviation that the distance of two markers should have (Skurowski and Pawlyta, 2.2).
struct DistanceDeviations {
  double a1 = 0;  ///< σ₁√2: both markers like the first, and independent.
  double a2 = 0;  ///< σ₂√2.
  double b = 0;   ///< √(σ₁² + σ₂²): independent.
  double c = 0;   ///< √(σ₁² + σ₂² - 2σ₁₂).
};
[[nodiscard]] DistanceDeviations distance_deviations(double sd1, double sd2, double covariance);

struct Normality {
  double skewness = 0;
  double excess_kurtosis = 0;
  double p_value = 1;
};
/// Lobato and Velasco's test, which unlike Jarque and Bera's allows for correlated samples.
[[nodiscard]] Normality test_normality(std::span<const double> samples);

/// A Gaussian kernel density estimate.
struct Density {
  std::vector<double> value;
  std::vector<double> density;
};
[[nodiscard]] Density estimate_density(std::span<const double> samples);

struct GaussianSeries {
  Estimate mean;
  Estimate sd;
  Normality normality;
  Density density;
};

/// Two markers' positions along the line between them, and their distance.
struct GaussianPair {
  std::string first_name;
  std::string second_name;
  std::string unit;
  GaussianSeries first;
  GaussianSeries second;
  GaussianSeries distance;
  Estimate covariance;
  Estimate correlation;
  Estimate sigma_a1;
  Estimate sigma_a2;
  Estimate sigma_b;
  Estimate sigma_c;
};

/// Uses the frames where all three are present; nothing if there are too few. The intervals come
/// from leaving out a sixteenth of the recording at a time, so they allow for correlation that is
/// shorter than that.
[[nodiscard]] std::optional<GaussianPair> gaussian_pair(std::span<const double> first,
                                                        std::span<const double> second,
                                                        std::span<const double> distance);

/// The standard error of a mean over `tau`. A random walk or flicker noise has no true mean, so
/// for them it is the error from the mean of the whole recording, of length `duration`.
[[nodiscard]] Estimate standard_error_of_mean(const NoiseModel& model, double tau, double rate_hz,
                                              double duration);

}  // namespace rigscope
