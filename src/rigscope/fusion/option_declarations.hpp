#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/fusion/fuse.hpp"
#include "rigscope/fusion/simulate/tool.hpp"

namespace rigscope {

/// Those that a live filter has too.
void declare(OptionSet& set, FilterOptions& options);
void declare(OptionSet& set, MountingOptions& options);
/// All of them.
void declare(OptionSet& set, FuseOptions& options);
void declare(OptionSet& set, ToolOptions& options);

}  // namespace rigscope
