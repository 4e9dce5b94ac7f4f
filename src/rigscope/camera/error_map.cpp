#include "rigscope/camera/error_map.hpp"

#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/track/triangulation.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope {

PredictedError predict_error(const Rig& rig, const Vector3& position, double noise_px) {
  constexpr double margin_px = 3;  // A marker must be wholly in the image.
  std::vector<Sighting> sightings;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    if (const auto pixel = rig.cameras[c].see(position, margin_px)) {
      sightings.push_back({c, *pixel, square(noise_px)});
    }
  }
  const auto error_of = [&](const std::vector<Sighting>& seen) {
    const std::optional<TriangulatedPoint> point = triangulate(rig, seen);
    return point ? std::sqrt(point->covariance().trace()) : infinity;
  };
  const double error = error_of(sightings);
  double occluded = error;
  for (std::size_t hidden = 0; hidden < sightings.size(); ++hidden) {
    std::vector<Sighting> others = sightings;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(hidden));
    occluded = std::max(occluded, error_of(others));
  }
  const auto or_missing = [](double value) { return std::isinf(value) ? missing_value : value; };
  return {position, static_cast<int>(sightings.size()), or_missing(error), or_missing(occluded)};
}

ErrorMap map_error(const Rig& rig, const ErrorMapOptions& options) {
  check_options(options);
  const Vector3 size = options.workspace.high - options.workspace.low;
  const std::size_t cells = options.cells;
  ErrorMap map{options, std::vector<PredictedError>(cells * cells * options.layers)};
  parallel_for(map.points.size(), [&](std::size_t i) {
    const std::size_t row = i / cells % cells;
    const std::size_t layer = i / cells / cells;
    const Vector3 share((i % cells + 0.5) / cells, (row + 0.5) / cells,
                        (layer + 0.5) / options.layers);
    map.points[i] =
        predict_error(rig, options.workspace.low + share.cwiseProduct(size), options.noise_px);
  });
  const std::vector<double> errors = values_of(map.points, &PredictedError::error_m);
  const std::vector<double> occluded = values_of(map.points, &PredictedError::occluded_error_m);
  const auto count = static_cast<double>(map.points.size());
  map.tracked_share = moments(errors).count / count;
  map.redundant_share = moments(occluded).count / count;
  map.median_error_m = median(errors);
  map.worst_error_m = quantile(errors, 1);
  map.median_occluded_error_m = median(occluded);
  return map;
}

}  // namespace rigscope
