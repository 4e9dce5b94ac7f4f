rigscope_library(noise
  PUBLIC rigscope::recording
  KERNELS kernels.cpp samples/passes.cpp
  HEADERS analysis.hpp compare.hpp curve.hpp curve_fit.hpp events.hpp fit.hpp gaussian.hpp
          hampel.hpp imu_figures.hpp kernels.hpp model.hpp spectrum.hpp
          files/exports.hpp files/noise_file.hpp
          report/compare_report.hpp report/noise_report.hpp
          simulate/example_models.hpp simulate/noise_simulation.hpp simulate/trials.hpp)

# The FFT's input is finite, so its complex products need not test for NaN, which doubles its time.
set_source_files_properties(spectrum/fourier.cpp PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range;-O3>")
