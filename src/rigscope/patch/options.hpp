#pragma once

namespace rigscope::patch {

enum class Geometry {
  automatic,    ///< Keystone as far as the range, or else foreshortening, shows a tilt.
  affine,       ///< The paper's six parameters.
  perspective,  ///< Two more for keystone, which also tilt the range.
};

/// How the range offset is tied to the patch's scale λ, by λ = range before / range after.
enum class Tie {
  automatic,  ///< λ = √det A, freed where a test at the 1% level rejects it.
  always,     ///< λ = √det A.
  paper,      ///< λ = (a₁ + b₂) / 2, which is wrong under rotation.
  free,
};

/// Variance components, White's estimator, or Newey and West's.
enum class Estimator { vce, hc, hac };

struct MatchOptions {
  int patch_size = 21;  ///< Odd, in pixels.
  Geometry geometry = Geometry::automatic;
  Tie tie = Tie::automatic;
  Estimator estimator = Estimator::vce;
  bool compare_estimators = false;  ///< Also computes the two estimators that are not reported.

  /// Fixed weights, as one pixel's standard deviation in counts and in metres. With 0, variance
  /// component estimation weights the channel.
  double intensity_noise = 0;
  double range_noise = 0;

  /// Down-weights outliers, flying pixels and pixels of another surface than the point's.
  bool robust = true;
  /// Allows for noise in the gradients and for noise that neighbouring pixels share.
  bool realistic_noise = true;
  /// Draws each shape term towards "unchanged" for as long as the data does not contradict it.
  bool shrink_shape = true;
  /// Corrects the position for the parallax of the relief within the patch.
  bool parallax = true;

  int max_iterations = 20;
  /// Iteration stops at a step of this many of the position's standard deviations.
  double tolerance = 1;
  double max_deviation = 0.75;  ///< px. A less certain position counts as too little contrast.
  /// Where a patch does not move as one, the tracker follows the pixels around the point instead,
  /// widens the deviations by the disagreement, and loses a point whose error may pass a pixel.
  bool adapt_window = true;
};

/// Westfeld and Hempel's model with nothing added, keeping the sizes, weights and estimator given.
[[nodiscard]] MatchOptions paper_model(MatchOptions options = {});

struct TrackOptions {
  MatchOptions match;
  int search_radius = 64;  ///< px per frame, around the predicted position.
  bool renew = true;       ///< Replaces a reference template that no longer fits.
  int patience = 90;       ///< For how many frames a lost point is still looked for.
};

inline constexpr int min_patch_size = 7;
inline constexpr int max_patch_size = 101;
inline constexpr int max_search_radius = 1000;
inline constexpr int max_points = 50'000;

/// Throws InputError for a value out of range.
void validate(const TrackOptions& options);

}  // namespace rigscope::patch
