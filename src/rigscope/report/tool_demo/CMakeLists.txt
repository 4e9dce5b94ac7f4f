rigscope_library(report_tool_demo LIGHT PUBLIC rigscope::files_tool_demo rigscope::report_fusion)
