#pragma once

#include <cstddef>
#include <vector>

#include "rigscope/laser/segments/segment.hpp"

namespace rigscope {

/// The board as one laser saw it in one view.
struct Crossing {
  std::size_t view = 0;
  PoseEstimate camera_from_board;  ///< From the images alone.
  const Segment* segment = nullptr;
  double range_sd = 0;  ///< Of one beam, raised where neighbouring beams err together.
};

/// One laser's errors, all measured from the data, in metres.
struct LaserNoise {
  double range_sd = 0;  ///< Of single beams about their line.
  /// The part of that which neighbouring beams share, as when black and white squares range
  /// differently. Nothing tells which colour is right, so all ranges may be off by about as much.
  double pattern_sd = 0;
  /// How far whole views disagree beyond that: a bent or moving board, lens or range errors.
  double view_sd = 0;
  /// Widens the covariance where `view_sd` rests on few views.
  double inflation = 1;
  /// How much too long its ranges are, as far as the views tell, and that figure's deviation.
  double range_offset = 0;
  double range_offset_sd = 0;
  /// Whether the fit takes that offset off. Otherwise it is too doubtful, and widens the bounds.
  bool corrects_offset = false;
  /// The mean square of the offset and scale error that are left in the ranges.
  Matrix2 range_error = Matrix2::Zero();
  /// The pose's covariance that leaving out whole views shows, beyond what the noise explains.
  Matrix6 disagreement = Matrix6::Zero();

  [[nodiscard]] double correction() const { return corrects_offset ? range_offset : 0; }
};

/// Sets every crossing's `range_sd`, and gives the first two figures.
[[nodiscard]] LaserNoise measure_range_noise(std::vector<Crossing>& crossings);

/// Sets the other figures, for a pose near the best, and removes the crossings that disagree with
/// the rest. Gives the views removed. If `corrects_offset` is set already, that offset is exact.
std::vector<std::size_t> measure_view_noise(const Pose& camera_from_laser,
                                            std::vector<Crossing>& crossings, LaserNoise& noise);

/// The covariance of a crossing's two node ranges, apart from the board pose's own error.
/// `cosines` are those of the beams' incidence.
[[nodiscard]] Matrix2 node_covariance(const Crossing& crossing, const Vector2& cosines,
                                      double view_sd);

}  // namespace rigscope
