#pragma once

#include "rigscope/fusion/fuse.hpp"
#include "rigscope/fusion/simulate/tool.hpp"

namespace rigscope::test {

/// Short, so that the tests are quick.
inline ToolOptions short_tool(bool with_orientation = true) {
  return {.duration = 30, .optical_rate_hz = 10, .with_orientation = with_orientation};
}

inline Score score_of(const Fusion& fusion, const ToolSimulation& tool) {
  return score_run(fusion.run, tool.truth, fusion.fit.mounting);
}

}  // namespace rigscope::test
