rigscope_library(patch
  PUBLIC rigscope::camera
  KERNELS match/adjustment_kernels.cpp match/sampling_kernels.cpp
  HEADERS frame.hpp locate.hpp observation.hpp options.hpp pick_points.hpp plane.hpp result.hpp
          sketch.hpp status.hpp summary.hpp tracker.hpp
          files/result_json.hpp files/scene_files.hpp files/track_patches.hpp files/tracks_csv.hpp
          files/video_files.hpp
          match/columns.hpp match/estimators.hpp match/kernels.hpp match/match.hpp
          match/patch_template.hpp match/small_matrix.hpp match/surface.hpp match/warp.hpp
          report/patch_report.hpp
          simulate/moving_surface.hpp simulate/score.hpp
          track/parallax.hpp)

# These have plain loops over pixels, which GCC vectorises only at -O3.
set_source_files_properties(
  frame.cpp plane.cpp match/channel_fit.cpp match/occlusion_mask.cpp match/patch_template.cpp
  match/surface.cpp track/search.cpp
  PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math")
