#include "rigscope/camera/outlier_rejection.hpp"

#include <algorithm>
#include <utility>

#include "rigscope/camera/single_camera.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {
namespace {

/// The median length of a two-dimensional normal error, in deviations: √(2 ln 2).
constexpr double median_distance_per_sd = 1.1774;
/// No detector is better than this; it keeps exact simulated corners from being split hairs over.
constexpr double least_noise_px = 0.005;

double median_distance(const ViewFit& view) {
  std::vector<double> distances;
  for (const CornerFit& corner : view.corners) distances.push_back(corner.residual.norm());
  return median(std::move(distances));
}

/// Each camera's noise on one axis, from the corners within `sigmas` of it. It is found from
/// below, starting at the median, so that gross errors cannot hide one another.
std::vector<double> estimate_noise(const Bundle& bundle, double sigmas) {
  std::vector<std::vector<double>> distances(bundle.cameras.size());
  for (const ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (const CornerFit& c : view.corners) distances[view.camera].push_back(c.residual.norm());
  }
  std::vector<double> noise;
  for (const std::vector<double>& own : distances) {
    double sd = own.empty() ? 1 : std::max(median(own) / median_distance_per_sd, least_noise_px);
    for (int iteration = 0; iteration < 10 && !own.empty(); ++iteration) {
      double sum = 0;
      double count = 0;
      for (const double distance : own) {
        if (sigmas > 0 && distance > std::max(sigmas, 2.5) * sd) continue;
        sum += square(distance);
        ++count;
      }
      sd = std::max(std::sqrt(sum / count / 2), least_noise_px);
    }
    noise.push_back(sd);
  }
  return noise;
}

/// Rejects the worst view of each frame in which most of some view's corners are outliers. One at
/// a time, since a wrong view drags the board away from the right ones too.
bool reject_views(Bundle& bundle, double sigmas) {
  std::vector<std::pair<double, ViewFit*>> worst(bundle.world_from_board.size(), {sigmas, nullptr});
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    const double deviations = median_distance(view) / bundle.noise_px[view.camera];
    if (deviations > worst[view.frame].first) worst[view.frame] = {deviations, &view};
  }
  bool any = false;
  for (const auto& [deviations, view] : worst) {
    if (view == nullptr) continue;
    view->kept = false;
    any = true;
  }
  return any;
}

/// Judges every corner afresh, and returns how many verdicts changed.
std::size_t reject_corners(Bundle& bundle, double sigmas) {
  std::size_t changes = 0;
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (CornerFit& corner : view.corners) {
      const bool kept = corner.residual.norm() <= sigmas * bundle.noise_px[view.camera];
      changes += std::exchange(corner.kept, kept) != kept ? 1 : 0;
    }
    view.kept = std::ranges::count(view.corners, true, &CornerFit::kept) >= 5;
  }
  return changes;
}

}  // namespace

void adjust_without_outliers(Bundle& bundle, double sigmas) {
  constexpr int most_rounds = 6;
  const double soft_px = rough_fit_softness_px(bundle.cameras.front().lens);
  bundle.noise_px = estimate_noise(bundle, sigmas);
  for (int round = 0; sigmas > 0 && round < most_rounds && reject_views(bundle, sigmas); ++round) {
    adjust(bundle, {.soft_px = soft_px, .tolerance = 1e-3});
    bundle.noise_px = estimate_noise(bundle, sigmas);
  }
  for (int round = 0; sigmas > 0 && round < most_rounds; ++round) {
    if (reject_corners(bundle, sigmas) == 0 && round > 0) break;
    adjust(bundle, {.tolerance = 1e-3});
    bundle.noise_px = estimate_noise(bundle, sigmas);
  }
  adjust(bundle, {});
}

}  // namespace rigscope
