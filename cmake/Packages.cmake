# The Debian packages of some groups of packages.txt.
function(rigscope_packages result)
  list(JOIN ARGN "|" groups)
  file(STRINGS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/packages.txt lines REGEX "^(${groups}) ")
  list(TRANSFORM lines REPLACE "^[a-z]+ (.*)" "\\1")
  string(REPLACE " " ";" packages "${lines}")
  set(${result} ${packages} PARENT_SCOPE)
endfunction()

# One message for everything that is missing, with the command that installs it.
function(rigscope_stop_for_missing missing)
  set(groups compiler ${RIGSCOPE_ENABLED_JOBS})
  if(RIGSCOPE_PYTHON)
    list(APPEND groups python)
  endif()
  if(RIGSCOPE_TESTS OR RIGSCOPE_BENCHMARKS)
    list(APPEND groups test)
  endif()
  rigscope_packages(packages ${groups})
  list(JOIN packages " " packages)
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "rigscope cannot be built without: ${missing}.\n"
                      "On Debian or Ubuntu, this installs all that it needs:\n"
                      "  sudo apt-get install --no-install-recommends ${packages}\n")
endfunction()
