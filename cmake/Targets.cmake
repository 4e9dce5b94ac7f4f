# One folder is one target: each function below takes every source file in the calling folder.

function(rigscope_add_folder folder)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${PROJECT_SOURCE_DIR}/${folder})
  endif()
endfunction()

# Sources of the calling folder and of the named subfolders.
function(rigscope_sources result)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp ${ARGN})
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# With RIGSCOPE_BATCHES, a unity build with one translation unit for each folder. Reading Eigen,
# JSON and the standard library takes most of a cold build, and of clang-tidy's run.
function(rigscope_batch target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${RIGSCOPE_BATCHES} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    string(MAKE_C_IDENTIFIER "in_${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Code that only formats or parses is not worth the optimiser's time.
function(rigscope_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endfunction()

# rigscope_library(NAME [LIGHT] [PUBLIC lib...] [PRIVATE lib...] [KERNELS file...] [HEADERS file...])
# makes rigscope::NAME of the calling folder and its subfolders. HEADERS are the public ones, which
# alone are installed. KERNELS use Highway. LIGHT compiles at -O1, as files/ and report/ always are.
function(rigscope_library name)
  cmake_parse_arguments(arg "LIGHT" "" "PUBLIC;PRIVATE;KERNELS;HEADERS" ${ARGN})
  set(target rigscope_${name})
  rigscope_sources(sources *)
  set(light_sources ${sources})
  list(FILTER sources EXCLUDE REGEX "^(files|report)/")
  list(REMOVE_ITEM light_sources ${sources})

  add_library(${target} STATIC ${sources})
  add_library(rigscope::${name} ALIAS ${target})
  rigscope_batch(${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_sources(${target} PUBLIC FILE_SET HEADERS BASE_DIRS ${PROJECT_SOURCE_DIR}/src
                 FILES ${arg_HEADERS})
  # A user of the installed library has no need of these, which are headers only.
  list(TRANSFORM arg_PRIVATE REPLACE "^(Boost::headers|(FastFloat|tomlplusplus|nanoflann)::.*)$"
       "$<BUILD_INTERFACE:\\1>")
  target_link_libraries(${target} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  if(arg_LIGHT)
    rigscope_optimise_lightly(${target})
  endif()
  if(light_sources)
    add_library(${target}_light OBJECT ${light_sources})
    rigscope_batch(${target}_light)
    rigscope_optimise_lightly(${target}_light)
    target_link_libraries(${target}_light PRIVATE ${arg_PUBLIC} ${arg_PRIVATE})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_light>)
  endif()
  if(arg_KERNELS)
    target_link_libraries(${target} PRIVATE hwy::hwy)
    # Highway includes such a file once for each instruction set. SSSE3 is the only set whose
    # processors SSE4 or the portable fallback do not serve as well.
    set_source_files_properties(${arg_KERNELS} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                COMPILE_DEFINITIONS HWY_DISABLED_TARGETS=HWY_SSSE3)
  endif()
endfunction()

# rigscope_tests(NAME [OPTIMISED] [FOLDERS sub...] [LINK lib...] [RUNS program...])
# makes build/tests/NAME_test.
# RUNS names the programs that the tests start through run_rigscope(). The linker keeps the tests'
# copies of Eigen's templates, so a library that spends its time in those needs OPTIMISED tests.
function(rigscope_tests name)
  cmake_parse_arguments(arg "OPTIMISED" "" "FOLDERS;LINK;RUNS" ${ARGN})
  rigscope_sources(sources ${arg_FOLDERS})
  set(target ${name}_test)
  add_executable(${target} ${sources})
  rigscope_batch(${target})
  target_link_libraries(${target} PRIVATE rigscope_test_support ${arg_LINK})
  target_compile_options(${target} PRIVATE $<IF:$<BOOL:${arg_OPTIMISED}>,-O1,-O0>)
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  if(arg_RUNS)
    add_dependencies(${target} ${arg_RUNS})
  endif()
  # One process per module: the image modules take 0.2 s to load.
  add_test(NAME ${name} COMMAND ${target} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endfunction()

# rigscope_benchmark(NAME lib...) makes build/bench/NAME from NAME.cpp.
function(rigscope_benchmark name)
  add_executable(${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(${name} PRIVATE ${ARGN} fmt::fmt)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  add_dependencies(benchmarks ${name})
endfunction()
