#pragma once

#include "rigscope/noise/compare.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

[[nodiscard]] Document comparison_summary(const Comparison& comparison);
/// The summary with overlaid curves and, for a camera-count study, coefficients against the count.
[[nodiscard]] Document comparison_report(const Comparison& comparison);

}  // namespace rigscope
