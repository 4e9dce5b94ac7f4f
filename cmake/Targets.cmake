# One folder is one target: each function below takes every source file in the calling folder.

function(rigscope_add_folder folder)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${PROJECT_SOURCE_DIR}/${folder})
  endif()
endfunction()

# Sources of the calling folder and of the named subfolders.
function(rigscope_sources result)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS *.cpp ${ARGN})
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# Code that only formats or parses is not worth the optimiser's time.
function(rigscope_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endfunction()

# rigscope_library(NAME [LIGHT] [SIMD] [FOLDERS sub...] [PUBLIC lib...] [PRIVATE lib...])
# makes rigscope::NAME. LIGHT compiles at -O1; SIMD adds Highway.
function(rigscope_library name)
  cmake_parse_arguments(arg "LIGHT;SIMD" "" "FOLDERS;PUBLIC;PRIVATE" ${ARGN})
  rigscope_sources(sources ${arg_FOLDERS})
  set(target rigscope_${name})
  add_library(${target} STATIC ${sources})
  add_library(rigscope::${name} ALIAS ${target})
  rigscope_batch(${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src>)
  # A user of the installed library has no need of these, which are headers only.
  list(TRANSFORM arg_PRIVATE REPLACE "^(Boost::headers|FastFloat::.*)$" "$<BUILD_INTERFACE:\\1>")
  target_link_libraries(${target} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE} fmt::fmt)
  if(arg_LIGHT)
    rigscope_optimise_lightly(${target})
  endif()
  if(arg_SIMD)
    target_link_libraries(${target} PRIVATE hwy::hwy)
    # SSSE3 is the only target whose processors SSE4 or the portable fallback do not serve as well.
    target_compile_definitions(${target} PRIVATE HWY_DISABLED_TARGETS=HWY_SSSE3)
  endif()
endfunction()

# rigscope_program(NAME lib...) makes the executable build/NAME.
function(rigscope_program name)
  rigscope_sources(sources)
  add_executable(${name} ${sources})
  rigscope_batch(${name})
  target_link_libraries(${name} PRIVATE rigscope::cli ${ARGN} fmt::fmt)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  rigscope_optimise_lightly(${name})
  add_dependencies(programs ${name})
  set_property(GLOBAL APPEND PROPERTY RIGSCOPE_PROGRAMS ${name})
endfunction()

# rigscope_tests(NAME [OPTIMISED] [LINK lib...] [RUNS program...]) makes build/tests/NAME_test.
# RUNS names the programs that the tests start through run_rigscope(). The linker keeps the tests'
# copies of Eigen's templates, so a library that spends its time in those needs OPTIMISED tests.
function(rigscope_tests name)
  cmake_parse_arguments(arg "OPTIMISED" "" "LINK;RUNS" ${ARGN})
  rigscope_sources(sources)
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
