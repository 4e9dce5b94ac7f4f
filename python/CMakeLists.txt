# One extension per job, so that Python loads OpenCV only for the jobs that read images.
# build/python is an importable package: its sources are links into this folder.

set(package ${PROJECT_BINARY_DIR}/python/rigscope)

# pip unpacks pybind11 in a new place for every build. A copy keeps ccache's objects valid.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import pybind11; print(pybind11.get_include(), end='')"
                OUTPUT_VARIABLE pybind11_headers RESULT_VARIABLE failed ERROR_QUIET)
if(failed)
  message(FATAL_ERROR "The Python package needs pybind11: ${Python_EXECUTABLE} -m pip install pybind11")
endif()
file(COPY ${pybind11_headers}/pybind11 DESTINATION ${PROJECT_BINARY_DIR}/third_party)

add_library(python_support STATIC bindings/arguments.cpp bindings/keywords.cpp bindings/support.cpp)
rigscope_batch(python_support)
target_include_directories(python_support SYSTEM PUBLIC ${PROJECT_BINARY_DIR}/third_party)
target_link_libraries(python_support PUBLIC Python::Module rigscope::recording fmt::fmt)
rigscope_optimise_lightly(python_support)
add_custom_target(python)

function(rigscope_extension name)
  cmake_parse_arguments(arg "" "" "SOURCES" ${ARGN})
  set(target python_${name})
  python_add_library(${target} MODULE WITH_SOABI bindings/${name}.cpp ${arg_SOURCES})
  rigscope_batch(${target})
  target_link_libraries(${target} PRIVATE python_support ${arg_UNPARSED_ARGUMENTS})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${package}/_native)
  rigscope_optimise_lightly(${target})
  add_dependencies(python ${target})
  if(SKBUILD)
    install(TARGETS ${target} DESTINATION rigscope/_native COMPONENT python)
  endif()
endfunction()

rigscope_extension(core rigscope::recording)
rigscope_extension(noise rigscope::noise)
if(TARGET rigscope::camera)
  rigscope_extension(cameras rigscope::camera SOURCES bindings/markers.cpp bindings/rigs.cpp)
endif()
if(TARGET rigscope::fusion)
  rigscope_extension(fusion rigscope::fusion)
endif()
if(TARGET rigscope::camera_imu)
  rigscope_extension(camera_imu rigscope::camera_imu)
endif()
if(TARGET rigscope::laser)
  rigscope_extension(lasers rigscope::laser)
endif()
if(TARGET rigscope::patch)
  rigscope_extension(patches rigscope::patch)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/rigscope
     rigscope/*.py rigscope/*.pyi rigscope/py.typed)
file(MAKE_DIRECTORY ${package}/_native)
foreach(source IN LISTS sources)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/rigscope/${source} ${package}/${source} SYMBOLIC)
endforeach()
