# Keeps the names of earlier releases working: their headers' paths, and their CMake targets.

set(table ${CMAKE_CURRENT_LIST_DIR}/released-headers.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
set(RIGSCOPE_FORWARDING_HEADERS ${PROJECT_BINARY_DIR}/released/rigscope)
file(STRINGS ${table} lines REGEX "^[^#]")
foreach(line IN LISTS lines)
  string(REPLACE " " ";" headers ${line})
  list(POP_FRONT headers old_path)
  list(TRANSFORM headers REPLACE ".+" "#include \"rigscope/\\0\"\n")
  list(JOIN headers "" includes)
  file(CONFIGURE OUTPUT ${RIGSCOPE_FORWARDING_HEADERS}/${old_path} CONTENT "#pragma once\n\n${includes}")
endforeach()
if(NOT PROJECT_IS_TOP_LEVEL) # A project that has rigscope as a subdirectory needs them too.
  target_include_directories(rigscope_core INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/released>)
endif()

# rigscope_released_targets(JOB "NAME;..." lib...): each rigscope::NAME links those libraries.
function(rigscope_released_targets job names)
  if(NOT job IN_LIST RIGSCOPE_ENABLED_JOBS)
    return()
  endif()
  foreach(name IN LISTS names)
    add_library(rigscope_${name} INTERFACE)
    add_library(rigscope::${name} ALIAS rigscope_${name})
    set_target_properties(rigscope_${name} PROPERTIES EXPORT_NAME ${name})
    target_link_libraries(rigscope_${name} INTERFACE ${ARGN})
    set_property(GLOBAL APPEND PROPERTY RIGSCOPE_LIBRARIES_${job} rigscope_${name})
  endforeach()
endfunction()

rigscope_released_targets(noise "files_recording;report_recording" rigscope::recording)
rigscope_released_targets(noise "files_noise;report_noise;simulate_noise" rigscope::noise)
rigscope_released_targets(fusion "files_fusion;report_fusion;simulate_fusion" rigscope::fusion)
rigscope_released_targets(cameras "files_cameras;report_cameras;simulate_cameras" rigscope::demo_cameras)
rigscope_released_targets(lasers "files_lasers;report_lasers;simulate_lasers"
                          rigscope::laser rigscope::demo_cameras)
rigscope_released_targets(patches "files_patches;report_patches;simulate_patches" rigscope::demo_patches)
# rigscope::files had the marker C3D writer.
target_link_libraries(rigscope_files INTERFACE $<INSTALL_INTERFACE:rigscope::recording>)
