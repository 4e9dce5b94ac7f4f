#pragma once

#include <string>
#include <vector>

#include "rigscope/fusion/fixes.hpp"
#include "rigscope/recording/read.hpp"

// Recordings in any format to fixes, with the values as recorded. Rows that lack a position are
// left out. Both functions throw InputError if the channels are not there.

namespace rigscope {

struct OpticalRecording {
  OpticalTrack track;
  std::vector<std::string> channels;  ///< The names of the position's three.
};

/// `body` names the marker or rigid body; it may be empty if there is only one. The columns
/// sx, sy and sz, where present, are the fixes' deviations.
[[nodiscard]] OpticalRecording optical_from_recording(const Recording& recording,
                                                      const std::string& body = "");
[[nodiscard]] OpticalRecording read_optical_file(const std::string& path, ReadOptions options,
                                                 const std::string& body,
                                                 std::vector<std::string>& warnings);

}  // namespace rigscope
