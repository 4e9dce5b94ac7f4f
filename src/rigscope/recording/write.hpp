#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include "rigscope/recording/recording.hpp"

namespace rigscope {

/// Writes Intel floating-point C3D of any length. Markers and positions become points, in the
/// first one's unit; the other channels become analog channels, whose rate must be a whole
/// multiple of the points' rate. Returns warnings about what C3D could not hold.
std::vector<std::string> write_c3d(const Recording& recording, std::ostream& out);

/// For markers that are too many to hold in memory: what goes before the frames of such a file.
/// Each frame is then four floats per marker: x, y, z, and 0, or -1 for a gap.
[[nodiscard]] std::string c3d_marker_head(const std::vector<std::string>& labels,
                                          const std::string& unit, double rate_hz,
                                          std::size_t frames);

/// Writes a column `t` in seconds and one column `NAME [UNIT]` for each channel, with empty cells
/// for missing samples and numbers that read back exactly. A table has one clock: channels on
/// another than the first's are left out, and the returned warnings say so.
std::vector<std::string> write_csv(const Recording& recording, std::ostream& out);

}  // namespace rigscope
