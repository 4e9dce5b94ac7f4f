rigscope_library(camera
  PUBLIC rigscope::image rigscope::recording
  PRIVATE opencv_core opencv_imgproc yaml-cpp tomlplusplus::headers
  KERNELS solve/product_kernel.cpp
  HEADERS board_views.hpp calibration.hpp error_map.hpp lens.hpp pivot.hpp rig.hpp tool.hpp
          tracking.hpp
          detect/clutter.hpp detect/colour.hpp detect/edge_tip.hpp detect/spot_noise.hpp detect/spots.hpp
          files/board_svg.hpp files/camera_sources.hpp files/corner_files.hpp files/pixel_tracks.hpp
          files/results.hpp files/rig_export.hpp files/rig_file.hpp files/rig_import.hpp
          files/session.hpp files/target_file.hpp files/tool_file.hpp files/track_files.hpp
          report/calibration_report.hpp report/rig_report.hpp report/tracking_report.hpp
          simulate/layouts.hpp simulate/renderer.hpp simulate/scenes.hpp
          start/board_pose.hpp
          track/evidence.hpp track/motion.hpp
          track/image_tracker.hpp track/marker_tracker.hpp track/spot_matching.hpp
          track/track_statistics.hpp track/triangulation.hpp)

# The passes over pixels rely on the compiler's vectoriser.
set_source_files_properties(detect/background.cpp detect/spot_seeds.cpp detect/edge_tip.cpp
                            PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
set_source_files_properties(simulate/renderer.cpp
                            PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-ftree-vectorize>)
