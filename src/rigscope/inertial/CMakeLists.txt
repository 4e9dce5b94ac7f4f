rigscope_library(inertial
  PUBLIC rigscope::recording
  HEADERS calibrate.hpp calibration.hpp samples.hpp strapdown.hpp
          files/imu_files.hpp
          procedures/recursive_least_squares.hpp
          report/calibration_report.hpp
          simulate/imu_sessions.hpp)
