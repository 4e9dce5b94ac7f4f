#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

namespace rigscope {

/// The stability statistics of NIST SP 1065.
enum class Estimator { oadev, adev, mdev, tdev, hdev, ohdev, totdev };
inline constexpr std::array all_estimators{Estimator::oadev, Estimator::adev, Estimator::mdev,
                                           Estimator::tdev,  Estimator::hdev, Estimator::ohdev,
                                           Estimator::totdev};

/// "oadev", as in flags and result files.
[[nodiscard]] std::string_view estimator_key(Estimator estimator);
/// Throws InputError for an unknown key.
[[nodiscard]] Estimator estimator_from_key(std::string_view key);
/// "overlapping Allan deviation".
[[nodiscard]] std::string_view estimator_name(Estimator estimator);

struct CurveOptions {
  Estimator estimator = Estimator::oadev;
  /// Seconds, rounded to whole samples; those too long for the data are left out.
  /// Empty gives `taus_per_decade` up to a quarter of the recording.
  std::vector<double> taus;
  double taus_per_decade = 15;
  /// The samples are phase: the time integral of the quantity whose stability is wanted.
  bool phase = false;
  double confidence = 0.95;
};

struct Curve {
  Estimator estimator = Estimator::oadev;
  std::vector<double> tau;  ///< s.
  std::vector<double> dev;
  std::vector<double> low;
  std::vector<double> high;
  std::vector<double> dof;  ///< Equivalent degrees of freedom of dev², for steady noise.
  /// The relative standard deviation of dev that a changing noise level adds, and that the band
  /// includes. All zero for steady noise; empty in a result from before it was measured.
  std::vector<double> variation;
  /// The kind of noise at each τ: the α of S(f) ∝ f^α, from -2 (random walk) to 2 (violet).
  std::vector<int> alpha;
  double confidence = 0.95;  ///< Of the band from `low` to `high`.
};

/// The deviation of evenly spaced samples, with χ² confidence intervals. These are widened where
/// the parts of the recording differ by more than chance.
///
/// NaN marks a missing sample, and a difference that touches one is left out. Where that would
/// cost over 1% of the differences, gaps far shorter than τ are bridged by their neighbours' mean,
/// as long as that adds no noticeable bias. Where most differences would still be left out, each
/// mean is taken over the samples that are present, and the variance that this adds is subtracted.
[[nodiscard]] Curve stability_curve(std::span<const double> samples, double rate_hz,
                                    const CurveOptions& options = {});

}  // namespace rigscope
