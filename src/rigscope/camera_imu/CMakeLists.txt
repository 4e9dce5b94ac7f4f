rigscope_library(camera_imu
  PUBLIC rigscope::camera rigscope::fusion
  PRIVATE yaml-cpp
  HEADERS calibration.hpp files/exports.hpp files/inputs.hpp files/result_file.hpp
          report/calibration_report.hpp simulate/waving.hpp)
