#pragma once

#include <string>
#include <utility>

#include "cli/framework/flags.hpp"
#include "rigscope/laser/files/scan_file.hpp"
#include "rigscope/laser/options.hpp"

namespace rigscope::cli {

/// Splits NAME=VALUE. The name is empty if there is none, or if the text names an existing file.
[[nodiscard]] std::pair<std::string, std::string> split_name(const std::string& text);

/// The flags that tell how to read scans, each for all lasers or, with NAME=, for one.
void declare_scan_flags(Flags& flags, ScanSettingsByLaser& settings);

/// --planner, --workspace, --max-tilt and --accuracy.
void declare_advice_flags(Flags& flags, LaserOptions& options);

}  // namespace rigscope::cli
