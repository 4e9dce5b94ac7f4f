#pragma once

#include "rigscope/camera/tracking.hpp"
#include "rigscope/core/options.hpp"

namespace rigscope {

void declare(OptionSet& set, TrackerOptions& options);
void declare(OptionSet& set, DetectorOptions& options);
void declare(OptionSet& set, TrackingOptions& options);

}  // namespace rigscope
