#pragma once

#include <optional>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/patch/match/estimators.hpp"
#include "rigscope/patch/match/patch_template.hpp"
#include "rigscope/patch/match/warp.hpp"
#include "rigscope/patch/status.hpp"
#include "rigscope/patch/track/parallax.hpp"

namespace rigscope::patch {

/// Of shift, shape, keystone and range offset, in the order of Parameter.
using WarpCovariance = Eigen::Matrix<double, offset_of_range + 1, offset_of_range + 1>;

struct Match {
  Status status = Status::not_converged;
  Warp warp;
  WarpCovariance covariance = WarpCovariance::Zero();
  /// One recorded pixel's deviation, from the variance components; missing for an unused channel.
  PerChannel<double> noise{missing_value, missing_value};
  double range_inflation = 1;  ///< Of the variance of a mean of range pixels, by their correlation.
  bool has_range = false;
  bool tied = false;
  /// About 1 - correlation, with the noise allowed for: 0 is a perfect match and 1 is none.
  double unexplained = 1;
  double inlier_share = 0;
  int iterations = 0;
  std::optional<ParallaxEvidence> parallax;  ///< Not applied yet: that takes all patches.
  std::optional<Traces> traces;              ///< If asked for, or if the estimator is HC or HAC.
  /// By what factor the intensity's residuals weigh more than white noise would.
  double misfit = 1;

  [[nodiscard]] bool ok() const { return status == Status::ok; }
};

/// The last linearisation, for checking against other software.
struct Regression {
  /// Per observation: the weighted design matrix in the order of Parameter, then the residual.
  /// Intensity comes first, row by row; pixels without weight, and padding, are rows of zeros.
  std::vector<double> rows;
  std::size_t lag = 0;
};

/// 2.5-D least-squares matching (Westfeld and Hempel 2008), from a start within about 2 px.
[[nodiscard]] Match match_patch(const PatchTemplate& patch, const Frame& frame, const Warp& start,
                                const MatchOptions& options = {}, Regression* regression = nullptr);

}  // namespace rigscope::patch
