#pragma once

#include <string>

#include "cli/framework/flags.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope::cli {

/// Declares --rate, --topic, --time-column, --time-unit, --unit and --role. A command that reads
/// two recordings gives each a name: "imu" makes --imu-rate, --imu-topic and so on.
/// Link rigscope::cli_recording for it.
void declare_read_flags(Flags& flags, ReadOptions& options, const std::string& recording = "");

}  // namespace rigscope::cli
