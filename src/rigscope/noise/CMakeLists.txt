rigscope_library(noise SIMD FOLDERS compare curve fit spectrum study PUBLIC rigscope::core rigscope::recording)

# The FFT's input is finite, so its complex products need not test for NaN, which doubles its time.
set_source_files_properties(spectrum/fourier.cpp PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range;-O3>")
