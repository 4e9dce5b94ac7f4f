rigscope_library(patch
  PUBLIC rigscope::camera
  PRIVATE opencv_core opencv_imgproc
  KERNELS match/kernels.cpp
  HEADERS frame.hpp locate.hpp observation.hpp options.hpp pick_points.hpp plane.hpp result.hpp
          sketch.hpp status.hpp summary.hpp tracker.hpp
          files/result_json.hpp files/scene_files.hpp files/track_patches.hpp files/tracks_csv.hpp
          files/video_files.hpp
          match/columns.hpp match/estimators.hpp match/match.hpp match/patch_template.hpp
          match/surface.hpp match/warp.hpp
          report/patch_report.hpp
          simulate/moving_surface.hpp simulate/score.hpp
          track/parallax.hpp)

# These have plain loops over pixels, which GCC vectorises only at -O3. -fopenmp-simd lets it
# reorder the sums that are marked for that, and needs no OpenMP library.
set_source_files_properties(
  frame.cpp plane.cpp match/centre.cpp match/channel_fit.cpp match/kernels.cpp
  match/patch_template.cpp match/surface.cpp track/search.cpp
  PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math;-fopenmp-simd")
