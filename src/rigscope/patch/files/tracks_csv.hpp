#pragma once

#include <cstddef>
#include <optional>
#include <ostream>
#include <span>

#include "rigscope/patch/locate.hpp"
#include "rigscope/patch/observation.hpp"

namespace rigscope::patch {

/// All points in one frame.
struct TrackedFrame {
  std::size_t index = 0;
  double time = missing_value;  ///< Seconds from the first frame, if known.
  std::span<const Observation> observations;
  std::span<const std::optional<Location>> locations;  ///< Empty without a camera.
  std::span<const std::size_t> ids;  ///< Each observation's point; empty for 0, 1, 2, ...
};

/// Writes docs/formats/patch-tracks.md, a frame at a time.
class TracksCsv {
 public:
  /// Writes the header. The stream must outlive this object.
  TracksCsv(std::ostream& out, bool with_locations, bool with_traces);
  void write(const TrackedFrame& frame);

 private:
  std::ostream& out_;
  bool with_locations_;
  bool with_traces_;
};

}  // namespace rigscope::patch
