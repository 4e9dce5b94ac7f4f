#pragma once

#include "rigscope/demo/fuse/demo.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope {

/// The thesis's table 8, against the truth.
[[nodiscard]] Document tool_demo_summary(const ToolDemo& demo);
/// That, and the report of the default filter at 10 frames a second.
[[nodiscard]] Document tool_demo_report(const ToolDemo& demo);

}  // namespace rigscope
