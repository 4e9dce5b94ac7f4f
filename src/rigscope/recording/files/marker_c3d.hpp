#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope {

/// Writes markers to a C3D file in millimetres, a frame at a time, in memory that does not grow.
class MarkerC3dFile {
 public:
  /// Throws InputError if the file cannot be created, or C3D cannot label that many points.
  MarkerC3dFile(const std::string& path, std::vector<std::string> labels, double rate_hz);

  /// One position in metres for each label, or nothing for a gap. C3D has an even clock, so the
  /// frames that `time_s` shows to be lost become gaps too, up to `most_lost` in a row.
  void add(double time_s, std::span<const std::optional<Vector3>> positions, std::size_t most_lost);
  void commit();
  /// Names the coordinates whose motion so far is too fine for the file's 32-bit numbers.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  /// Of one coordinate, in mm: sums of squares of what rounding loses, and of its steps.
  struct Detail {
    double last = missing_value;
    double rounding = 0;
    double change = 0;
  };
  void append(const std::vector<float>& words);

  std::string path_;
  OutputFile file_;
  std::vector<std::string> labels_;
  double rate_hz_;
  /// The frames wait here, because the head must state their number.
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> spool_;
  std::size_t frames_ = 0;
  double last_time_s_ = missing_value;
  std::vector<Detail> details_ = std::vector<Detail>(3 * labels_.size());
};

}  // namespace rigscope
