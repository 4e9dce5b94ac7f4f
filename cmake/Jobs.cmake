# Turns RIGSCOPE_JOBS into the jobs and library folders to build, lowest floor first.

set(needs_tool_demo cameras fusion)
set(needs_lasers cameras)
set(needs_patches cameras)

set(modules_noise noise)
set(modules_cameras image camera)
set(modules_fusion inertial fusion)
set(modules_lasers laser)
set(modules_patches patch)

set(known_jobs noise cameras fusion lasers patches tool_demo)
set(wanted_jobs noise)
foreach(job IN LISTS RIGSCOPE_JOBS)
  if(NOT job IN_LIST known_jobs)
    message(FATAL_ERROR "RIGSCOPE_JOBS names '${job}', but the jobs are: ${known_jobs}")
  endif()
  list(APPEND wanted_jobs ${job} ${needs_${job}})
endforeach()

set(RIGSCOPE_ENABLED_JOBS "")
set(RIGSCOPE_LIBRARY_FOLDERS core recording files report files/recording report/recording)
foreach(job IN LISTS known_jobs)
  if(job IN_LIST wanted_jobs)
    list(APPEND RIGSCOPE_ENABLED_JOBS ${job})
    list(APPEND RIGSCOPE_LIBRARY_FOLDERS ${modules_${job}} simulate/${job} files/${job} report/${job})
  endif()
endforeach()
