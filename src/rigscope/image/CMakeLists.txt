rigscope_library(image
  PUBLIC rigscope::core
  PRIVATE opencv_core opencv_imgproc opencv_imgcodecs opencv_videoio opencv_calib3d opencv_aruco
  HEADERS board.hpp board_detection.hpp frame_matching.hpp frame_sets.hpp frames.hpp image.hpp)
