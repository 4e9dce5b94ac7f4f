#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope {

/// A command that reads two recordings gives each a name: "imu" makes --imu-rate and so on.
void declare(OptionSet& set, ReadOptions& options, const std::string& recording = "");

/// A reader's message, with its flags spelt as they are for the recording of that name.
[[nodiscard]] std::string with_flags_of(const std::string& recording, std::string_view message);

}  // namespace rigscope
