#include "rigscope/fusion/fit/noise_fit.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/inertial/series.hpp"

namespace rigscope {
namespace fusion {
namespace {

/// The least that each term can be. It keeps a noise-free simulation from making the filter rigid.
constexpr NoiseValues lowest_noise{{1e-5, 1e-6, 1e-4, 1e-6, 1e-6, 2e-6, 2e-5,  //
                                    2e-6, 2e-6, 2e-6, 0.05, 1e-7, 1e-7, 2e-5, 1e-6, 1e-7, 0.01}};

/// A sensor's white noise density, from second differences in the quietest second. Motion can only
/// add to it.
double white_noise_bound(const std::vector<ImuSample>& samples, Vector3 ImuSample::*sensor,
                         const Matrix3& to_si) {
  const double step = typical_step(samples);
  constexpr double fewest = 50;   // Samples, for a variance good to about a sixth.
  constexpr double quiet = 0.05;  // The quantile of the seconds that stands for the quietest.
  const std::size_t window = inertial::samples_in(1, step, fewest);
  std::vector<double> sums((samples.size() - 2) / window);
  for (std::size_t i = 0; i < sums.size() * window; ++i) {
    const ImuSample* s = &samples[i];
    sums[i / window] += (to_si * (s[0].*sensor - 2 * s[1].*sensor + s[2].*sensor)).squaredNorm();
  }
  const double to_density = step / (18.0 * window);  // Three axes; 1² + 2² + 1².
  return sums.empty() ? 0 : std::sqrt(quantile(sums, quiet) * to_density);
}

}  // namespace

NoiseFit::NoiseFit(const std::vector<ImuSample>& samples, const StillNoise& still,
                   Mounting& mounting)
    : floor_(lowest_noise) {
  FusionNoise& noise = mounting.noise;
  const FusionNoise measured = still.in_si(mounting);
  // With few knots white noise is hard to tell from optical noise; the readings bound it.
  const auto bound = [this](NoiseTerm term, double seen) {
    floor_[term] = std::clamp(seen / 2, lowest_noise[term], FusionNoise{}.sd[term]);
  };
  bound(NoiseTerm::gyro, white_noise_bound(samples, &ImuSample::gyro, mounting.gyro_matrix));
  bound(NoiseTerm::accel, white_noise_bound(samples, &ImuSample::accel, mounting.accel_matrix));
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    const double at_rest = measured.sd.values[i];
    floor_.values[i] = std::max(at_rest > 0 ? lowest_noise.values[i] : floor_.values[i], at_rest);
    noise.sd.values[i] = std::max(noise.sd.values[i], floor_.values[i]);
  }
  noise.correlated_sd = measured.correlated_sd;
  noise.correlation_time = measured.correlation_time;
}

// MacKay's (1992) fixed-point step of each variance, v ← v × seen / expected. Terms that trade
// variance with each other creep under it, so a term's stride grows while it keeps its direction.
double NoiseFit::update(const Adjustment& adjustment, NoiseValues& sd, bool may_stride) {
  constexpr double inertia = 0.2;  // Degrees of freedom; holds a term with hardly any evidence.
  // Of a deviation's logarithm in one step, since the other terms change too; and what a stride
  // adds.
  constexpr double most_change = 1.15, most_added = 0.4;
  constexpr double growth = 1.5, longest_stride = 5, overshot = 3;
  const auto moved = [&](std::size_t i, double step) {
    return std::max(sd.values[i] * std::exp(std::clamp(step, -most_change, most_change)),
                    floor_.values[i]);
  };
  NoiseValues changes;
  double gain = 0;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    const double seen = adjustment.noise_seen.values[i];
    const double expected = std::max(adjustment.noise_expected.values[i], 0.0);
    changes.values[i] = std::log((seen + inertia) / (expected + inertia)) / 2;
    gain += (seen - expected) * 2 * std::log(moved(i, growth * changes.values[i]) / sd.values[i]);
  }
  may_stride = may_stride && gain < overshot * last_gain_;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    const double change = changes.values[i];
    double& stride = stride_.values[i];
    stride = may_stride && change * last_change_.values[i] > 0
                 ? std::min(stride * growth, longest_stride)
                 : 1;
    sd.values[i] = moved(i, change + std::clamp((stride - 1) * change, -most_added, most_added));
  }
  last_change_ = changes;
  last_gain_ = gain;
  return gain;
}

double systematic_share(const std::vector<double>& chi_squared) {
  constexpr std::size_t window = 20, fewest_windows = 5;  // Knots: a second or two.
  // With even noise this quantile of the means is 0.77; below the limit it is no longer chance.
  constexpr double quiet = 0.1, by_chance = 0.65;
  std::vector<double> means;
  for (std::size_t first = 0; first + window <= chi_squared.size(); first += window) {
    means.push_back(moments(std::span(chi_squared).subspan(first, window)).mean / 3);
  }
  return means.size() < fewest_windows ? 0 : std::max(0.0, 1 - quantile(means, quiet) / by_chance);
}

}  // namespace fusion

FusionNoise StillNoise::in_si(const Mounting& mounting) const {
  const double rate = gyro_in_si ? 1 : mounting.gyro_matrix.norm() / std::numbers::sqrt3;
  const double force = accel_in_si ? 1 : mounting.accel_matrix.norm() / std::numbers::sqrt3;
  const double length = optical_in_si ? 1 : std::abs(mounting.optical_factors.x());
  FusionNoise result = noise;
  using enum NoiseTerm;
  for (const NoiseTerm term : {gyro, gyro_walk}) result.sd[term] *= rate;
  for (const NoiseTerm term : {accel, accel_walk}) result.sd[term] *= force;
  for (const NoiseTerm term : {position_x, position_y, position_z}) result.sd[term] *= length;
  result.correlated_sd *= length;
  return result;
}

}  // namespace rigscope
