rigscope_library(fusion
  PUBLIC rigscope::inertial
  PRIVATE rigscope::noise
  HEADERS fixes.hpp fuse.hpp live_filter.hpp mounting.hpp noise_terms.hpp score.hpp trajectory.hpp
          files/fuse_files.hpp files/results.hpp files/sensor_logs.hpp files/still_noise.hpp
          files/stream.hpp files/tables.hpp
          filter/replay.hpp filter/thesis_filters.hpp
          fit/mounting_fit.hpp
          report/fusion_report.hpp
          simulate/tool.hpp)
