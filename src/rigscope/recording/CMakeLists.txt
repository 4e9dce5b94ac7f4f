rigscope_library(recording
  PUBLIC rigscope::files rigscope::report
  PRIVATE FastFloat::fast_float SQLite::SQLite3 PkgConfig::zip EXPAT::EXPAT ${CMAKE_DL_LIBS}
  HEADERS columns.hpp formats.hpp read.hpp recording.hpp sensor_messages.hpp write.hpp
          clouds/point_cloud.hpp
          files/marker_c3d.hpp files/recording_files.hpp
          report/info_report.hpp
          text/cells.hpp text/text_input.hpp)

# matio brings HDF5 and curl, which take longer to load than a command may take to start. It is
# loaded at run time, in the version whose header was compiled against.
find_library(matio_file matio HINTS ${matio_LIBRARY_DIRS} REQUIRED)
file(REAL_PATH ${matio_file} matio_versioned)
string(REGEX MATCH "libmatio[.]so([.][0-9]+)?" matio_name ${matio_versioned})
target_compile_definitions(rigscope_recording PRIVATE RIGSCOPE_MATIO="${matio_name}")
target_include_directories(rigscope_recording SYSTEM PRIVATE ${matio_INCLUDEDIR})
