rigscope_library(
  files_tool_demo LIGHT
  PUBLIC rigscope::files_fusion
  PRIVATE rigscope::simulate_fusion rigscope::simulate_cameras rigscope::files_cameras)
