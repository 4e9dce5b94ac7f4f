rigscope_library(recording
  PUBLIC rigscope::files rigscope::report
  PRIVATE FastFloat::fast_float SQLite::SQLite3 EXPAT::EXPAT ${CMAKE_DL_LIBS}
  HEADERS columns.hpp formats.hpp read.hpp recording.hpp sensor_messages.hpp write.hpp
          clouds/point_cloud.hpp
          files/marker_c3d.hpp files/recording_files.hpp
          report/info_report.hpp
          text/cells.hpp text/text_input.hpp)

# These are loaded at run time, in the versions whose headers were compiled against.
foreach(library IN ITEMS matio zip)
  string(TOUPPER RIGSCOPE_LIB${library} macro)
  target_compile_definitions(rigscope_recording PRIVATE ${macro}="lib${library}.so.${${library}_SOVERSION}")
  target_include_directories(rigscope_recording SYSTEM PRIVATE ${${library}_HEADERS})
endforeach()
