#include "rigscope/patch/track/reference.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::patch {
namespace {

// Correlated noise averages out less well, but a fit is never worse than one pixel.
double reading_variance(const Reference& reference, const RangeReading& reading, double noise,
                        double inflation) {
  return square(noise) * std::max(reading.relative_variance,
                                  std::min(1.0, reading.relative_variance * inflation)) +
         (reference.doubts_edges ? reading.edge_variance : 0);
}

void set_depth(Observation& seen, const Reference& reference, const Match& match,
               const Frame& frame) {
  if (match.has_range && reference.patch.range) {
    // The offset comes from the whole patch, so this is far steadier than reading the range again.
    seen.depth = reference.patch.range->range + match.warp.range_offset;
    seen.covariance(2, 2) = match.covariance(offset_of_range, offset_of_range) +
                            reading_variance(reference, *reference.patch.range,
                                             match.noise[range_channel], match.range_inflation);
    seen.covariance.topRightCorner<2, 1>() = match.covariance.block<2, 1>(shift_x, offset_of_range);
    seen.covariance.bottomLeftCorner<1, 2>() =
        match.covariance.block<1, 2>(offset_of_range, shift_x);
  } else if (const auto reading = read_range(frame, seen.position)) {
    const double noise =
        match.has_range ? match.noise[range_channel] : frame.channels[range_channel].noise;
    seen.depth = reading->range;
    seen.covariance(2, 2) = reading_variance(reference, *reading, noise, match.range_inflation);
  }
}

}  // namespace

Reference::Reference(const Frame& image, int index, const Observation& seen,
                     const MatchOptions& options)
    : patch(make_template(image, seen.position, options)),
      origin(seen),
      frame(index),
      doubts_edges(options.realistic_noise) {
  if (options.adapt_window && patch.has(intensity_channel)) centre = Centre(image, seen.position);
  // The point may have slipped over an edge since its first template.
  if (patch.range &&
      std::abs(patch.range->range - seen.depth) >
          surface_jump(static_cast<float>(seen.depth), patch.channels[range_channel].noise))
    patch.range->edge_variance += square(patch.range->range - seen.depth);
}

Reference first_reference(const Frame& frame, int index, const Vector2& point,
                          const MatchOptions& options) {
  Reference reference(frame, index, {.position = point}, options);
  Observation& origin = reference.origin;
  if (reference.patch.has(range_channel)) origin.range_offset = origin.range_offset_deviation = 0;
  if (const auto& reading = reference.patch.range) {
    origin.depth = reading->range;
    origin.covariance(2, 2) =
        reading_variance(reference, *reading, reference.patch.channels[range_channel].noise, 1);
  }
  return reference;
}

// To first order, with independent errors: the origin's covariance C adds A C Aᵀ, and shapes
// multiply.
Observation observe(const Reference& reference, const Match& match, const Frame& frame) {
  const Observation& origin = reference.origin;
  const Matrix2& shape = match.warp.shape;
  Observation seen;
  seen.position = match.warp.position;
  seen.covariance.topLeftCorner<2, 2>() =
      match.covariance.topLeftCorner<2, 2>() +
      shape * origin.covariance.topLeftCorner<2, 2>() * shape.transpose();
  set_depth(seen, reference, match, frame);

  seen.shape = shape * origin.shape;
  Matrix2 shape_variance;
  for (const int row : {0, 1}) {
    const Matrix2 block = match.covariance.block<2, 2>(shape_a1 + 2 * row, shape_a1 + 2 * row);
    shape_variance.row(row) = (origin.shape.transpose() * block * origin.shape).diagonal();
  }
  shape_variance += shape.cwiseAbs2() * origin.shape_deviation.cwiseAbs2();
  seen.shape_deviation = shape_variance.cwiseMax(0).cwiseSqrt();
  seen.keystone = origin.keystone + origin.shape.transpose() * match.warp.keystone;

  if (match.has_range) {
    seen.range_offset = origin.range_offset + match.warp.range_offset;
    seen.range_offset_deviation = std::sqrt(square(origin.range_offset_deviation) +
                                            match.covariance(offset_of_range, offset_of_range));
    seen.tied = match.tied;
  }
  seen.noise = match.noise;
  seen.inlier_share = match.inlier_share;
  seen.renewals = origin.renewals;
  seen.traces = match.traces;
  return seen;
}

}  // namespace rigscope::patch
