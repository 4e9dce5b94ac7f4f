rigscope_library(
  cli_noise LIGHT
  PUBLIC rigscope::cli
  PRIVATE rigscope::cli_recording rigscope::files_noise rigscope::files_recording rigscope::report_noise
          rigscope::simulate_noise)
