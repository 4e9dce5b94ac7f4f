#pragma once

#include "rigscope/recording/recording.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

/// For each clock, its rate and length and a table of its channels.
[[nodiscard]] Document info_summary(const Recording& recording);

/// The summary, and a plot of each of the first vectors and channels.
[[nodiscard]] Document info_report(const Recording& recording);

}  // namespace rigscope
