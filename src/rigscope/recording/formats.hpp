#pragma once

#include <string>
#include <vector>

#include "rigscope/recording/read.hpp"
#include "rigscope/recording/text/text_input.hpp"

namespace rigscope::reading {

// One reader for each format. Each sets the recording's format and adds channels and warnings.
// Their errors name the place and the cause; the caller adds the file.

[[nodiscard]] bool is_c3d(Input& input);
void read_c3d(Input& input, const ReadOptions& options, Recording& recording);

/// Any delimited table, EuRoC, TUM, Xsens, phyphox and Sensor Logger among them.
void read_plain_table(TextInput& text, const ReadOptions& options, Recording& recording);

// These start at the line that identifies the format.
void read_trc(TextInput& text, const ReadOptions& options, Recording& recording);
void read_vicon(TextInput& text, const ReadOptions& options, Recording& recording);
void read_motive(TextInput& text, const ReadOptions& options, Recording& recording);
void read_qualisys(TextInput& text, const ReadOptions& options, Recording& recording);

/// Whether the labels of a line are the title of a section in a Vicon export.
[[nodiscard]] bool is_vicon_section(const std::vector<std::string>& labels);

/// Recognises the text's format, and reads it.
void read_text(Input input, const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
