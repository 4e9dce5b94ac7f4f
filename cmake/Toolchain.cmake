# Language level, warnings, and the tools that shorten a build.

if(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  find_program(RIGSCOPE_ANY_COMPILER NAMES c++ g++ clang++)
  if(NOT RIGSCOPE_ANY_COMPILER)
    rigscope_stop_for_missing("a C++ compiler")
  endif()
endif()
enable_language(CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON) # The Python package links the static libraries.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
# -O3 mostly lengthens the build: the hot loops are vectorised by hand.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers -fno-math-errno)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 raises these from inside std::string, std::optional and Eigen on correct code.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
  # Collecting its garbage less often saves GCC a tenth of its time, for up to 1 GB more a job.
  cmake_host_system_information(RESULT host QUERY TOTAL_PHYSICAL_MEMORY NUMBER_OF_LOGICAL_CORES)
  list(JOIN host " / " megabytes_per_core)
  math(EXPR megabytes_per_core "${megabytes_per_core}")
  if(megabytes_per_core GREATER 3500)
    add_compile_options(--param=ggc-min-heapsize=1000000)
  endif()
endif()

# A library that is named but not used must not be loaded at every start.
add_link_options(LINKER:--as-needed)
find_program(RIGSCOPE_MOLD mold)
if(RIGSCOPE_MOLD)
  add_link_options(-fuse-ld=mold)
endif()

find_program(RIGSCOPE_CCACHE ccache)
if(RIGSCOPE_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Neither the checkout's place nor the size of the compiler's heap changes an object.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
                                  CCACHE_IGNOREOPTIONS=--param=ggc-min-heapsize=1000000 ${RIGSCOPE_CCACHE})
endif()
