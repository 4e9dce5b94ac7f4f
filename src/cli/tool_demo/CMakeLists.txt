rigscope_program(rigscope-tool-demo rigscope::report_tool_demo)
