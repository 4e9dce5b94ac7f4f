#pragma once

#include <string>
#include <vector>

#include "rigscope/files/json.hpp"
#include "rigscope/recording/recording.hpp"

namespace rigscope {

/// The result of `info`: docs/formats/info.md.
[[nodiscard]] Json info_json(const Recording& recording);

enum class RecordingFormat { csv, c3d };

/// By the name's ending. Throws InputError if that is neither .csv nor .c3d.
[[nodiscard]] RecordingFormat format_for_path(const std::string& path);

/// Writes the file whole or not at all. Returns warnings about what the format could not hold.
std::vector<std::string> save_recording(const Recording& recording, const std::string& path,
                                        RecordingFormat format);

}  // namespace rigscope
