#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rigscope/files/output_file.hpp"
#include "rigscope/files/patches/tracks_csv.hpp"

namespace rigscope::patch {

/// Writes 3D tracks as markers P0, P1, ... in millimetres, a frame at a time. A lost point is a
/// gap, and so is a frame that the time stamps show was dropped.
class TracksC3d {
 public:
  /// Throws InputError if the file cannot be created, or C3D cannot label that many points.
  TracksC3d(const std::string& path, std::size_t points, double rate_hz);
  void add(const TrackedFrame& frame);
  void commit();

 private:
  void append(const std::vector<float>& words);

  std::string path_;
  OutputFile file_;
  std::vector<std::string> labels_;
  double rate_hz_;
  /// The frames wait here, because the head must state their number.
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> spool_;
  std::size_t frames_ = 0;
  double last_time_ = missing_value;
};

/// The usual rate of stamped frames, if they advance.
[[nodiscard]] std::optional<double> rate_of(const std::vector<double>& times);

}  // namespace rigscope::patch
