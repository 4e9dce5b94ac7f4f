rigscope_library(noise SIMD FOLDERS compare curve fit spectrum study PUBLIC rigscope::core rigscope::recording)
