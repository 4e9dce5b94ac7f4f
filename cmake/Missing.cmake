# One message for everything that is missing, with the command that installs it.

function(rigscope_stop_for_missing missing)
  set(groups compiler noise)
  if("cameras" IN_LIST RIGSCOPE_ENABLED_JOBS)
    list(APPEND groups cameras)
  endif()
  if(RIGSCOPE_PYTHON)
    list(APPEND groups python)
  endif()
  if(RIGSCOPE_TESTS OR RIGSCOPE_BENCHMARKS)
    list(APPEND groups test)
  endif()
  list(JOIN groups "|" groups)
  file(STRINGS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/packages.txt packages REGEX "^(${groups}) ")
  list(TRANSFORM packages REPLACE "^[a-z]+ (.*)" "\\1")
  list(JOIN packages " " packages)
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "rigscope cannot be built without: ${missing}.\n"
                      "On Debian or Ubuntu, this installs all that it needs:\n"
                      "  sudo apt-get install --no-install-recommends ${packages}\n")
endfunction()
