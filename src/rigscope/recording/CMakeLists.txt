rigscope_library(recording
  PUBLIC rigscope::files rigscope::report
  PRIVATE FastFloat::fast_float SQLite::SQLite3
  HEADERS columns.hpp formats.hpp read.hpp recording.hpp sensor_messages.hpp write.hpp
          files/marker_c3d.hpp files/recording_files.hpp
          report/info_report.hpp
          text/cells.hpp text/text_input.hpp)
