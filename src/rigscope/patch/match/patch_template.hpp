#pragma once

#include <optional>

#include "rigscope/patch/frame.hpp"
#include "rigscope/patch/match/columns.hpp"
#include "rigscope/patch/match/surface.hpp"
#include "rigscope/patch/options.hpp"

namespace rigscope::patch {

struct TemplateChannel {
  enum Column : std::size_t { value, gradient_x, gradient_y, root_weight, column_count };

  Columns columns;
  std::size_t pixels = 0;  ///< With weight; 0 if the channel is not used.
  float level = 0;         ///< Taken off the values: the mean intensity, or the point's range.
  float noise = 0;         ///< A first guess, from the template's frame alone.
  float variance = 0;      ///< Of the values; for range, about their plane.
  Matrix2 structure = Matrix2::Zero();  ///< The covariance of the gradients over the patch.
  double noise_gain = 0;  ///< What white noise of unit variance adds to `structure`'s diagonal.
  float noisiness = 1;    ///< `noise` over that of the whole frame.

  [[nodiscard]] kernels::Reference reference() const {
    return {columns[value], columns[gradient_x], columns[gradient_y], columns[root_weight]};
  }
};

/// The pixels around a point as they were recorded. They are never resampled: the point's
/// fraction of a pixel goes into the grid instead.
struct PatchTemplate {
  Vector2 point = Vector2::Zero();
  int side = 0;
  Columns offsets;  ///< Of each pixel from the point: u, then v.
  PerChannel<TemplateChannel> channels;
  std::optional<RangeReading> range;  ///< At the point.
  /// By what share of its range each pixel is nearer than the point, the mean slope aside.
  /// Empty unless that stands out from the noise.
  Columns relief;

  [[nodiscard]] bool has(Channel channel) const { return channels[channel].pixels > 0; }
  [[nodiscard]] kernels::Grid grid() const {
    return {offsets[0], offsets[1], offsets.length(), static_cast<std::size_t>(side)};
  }
};

/// A channel with fewer pixels than this is left out of a match.
inline constexpr std::size_t least_pixels = 16;

/// `point` must lie in the frame.
[[nodiscard]] PatchTemplate make_template(const Frame& frame, const Vector2& point,
                                          const MatchOptions& options = {});

/// Whether the gradients of both channels together stand out from such noise in every direction.
[[nodiscard]] bool has_contrast(const PatchTemplate& patch, const PerChannel<double>& noise);

}  // namespace rigscope::patch
