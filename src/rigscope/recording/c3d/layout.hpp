#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "rigscope/files/bytes/input.hpp"
#include "rigscope/recording/c3d/parameters.hpp"

namespace rigscope::reading {

/// Points that are a model's outputs, not markers: POINT:`list` names them.
struct PointKind {
  const char* list;
  const char* unit_parameter;
  const char* usual_unit;
};

inline constexpr std::array<PointKind, 6> point_kinds{{{"ANGLES", "ANGLE_UNITS", "deg"},
                                                       {"FORCES", "FORCE_UNITS", "N"},
                                                       {"MOMENTS", "MOMENT_UNITS", "Nmm"},
                                                       {"POWERS", "POWER_UNITS", "W"},
                                                       {"SCALARS", "SCALAR_UNITS", ""},
                                                       {"REACTIONS", "REACTION_UNITS", ""}}};

/// Where the frames are, and what one holds: four words for each point, then the analog words.
struct FrameShape {
  std::uint64_t start = 0;
  std::size_t points = 0;
  std::size_t analog_words = 0;
  bool is_float = false;

  [[nodiscard]] std::size_t word_bytes() const { return is_float ? 4 : 2; }
  [[nodiscard]] std::size_t bytes() const { return (4 * points + analog_words) * word_bytes(); }
  bool operator==(const FrameShape&) const = default;
};

/// The header and the parameters, which say much twice, brought to agree.
struct C3dLayout {
  Processor processor = Processor::intel;
  Parameters parameters;
  FrameShape frame;
  std::size_t analog_channels = 0;
  double scale = 1;    ///< Of integer coordinates.
  double rate_hz = 0;  ///< 0 if neither place has one.
  std::uint64_t first_frame = 1;
  /// The number of frames by each place that gives one, the most trusted first.
  std::vector<std::uint64_t> stated_frames;
};

/// Consumes the input up to the first frame.
[[nodiscard]] C3dLayout read_c3d_layout(Input& input, std::vector<std::string>& warnings);

/// How many frames to believe in, given the bytes after the first frame's start and the number of
/// frames before the zeros that they end with.
[[nodiscard]] std::uint64_t count_frames(const C3dLayout& layout, std::uint64_t data_bytes,
                                         std::uint64_t frames_before_zeros,
                                         std::vector<std::string>& warnings);

}  // namespace rigscope::reading
