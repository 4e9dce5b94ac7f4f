rigscope_library(image PUBLIC rigscope::core
  PRIVATE opencv_core opencv_imgproc opencv_imgcodecs opencv_videoio opencv_calib3d opencv_aruco)
