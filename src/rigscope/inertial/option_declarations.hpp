#pragma once

#include "rigscope/core/options.hpp"
#include "rigscope/inertial/calibrate.hpp"

namespace rigscope {

void declare(OptionSet& set, ImuCalibrationOptions& options);

}  // namespace rigscope
