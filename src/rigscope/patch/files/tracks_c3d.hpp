#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/patch/files/tracks_csv.hpp"
#include "rigscope/recording/files/marker_c3d.hpp"

namespace rigscope::patch {

/// Writes 3D tracks as markers P0, P1, ... in millimetres, a frame at a time. A lost point is a
/// gap, and so is a frame that the time stamps show was dropped.
class TracksC3d {
 public:
  /// Throws InputError if the file cannot be created, or C3D cannot label that many points.
  TracksC3d(const std::string& path, std::size_t points, double rate_hz);
  void add(const TrackedFrame& frame);
  void commit() { file_.commit(); }
  [[nodiscard]] std::vector<std::string> warnings() const { return file_.warnings(); }

 private:
  MarkerC3dFile file_;
};

/// The usual rate of stamped frames, if they advance.
[[nodiscard]] std::optional<double> rate_of(const std::vector<double>& times);

}  // namespace rigscope::patch
