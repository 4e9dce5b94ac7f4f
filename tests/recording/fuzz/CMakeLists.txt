# `cmake --preset sanitize` makes these fuzzers; scripts/fuzz.sh runs them.
add_library(rigscope_fuzz_reader OBJECT EXCLUDE_FROM_ALL fuzz_reader.cpp)
target_link_libraries(rigscope_fuzz_reader PUBLIC rigscope::recording rigscope_recording_samples)
add_executable(write_fuzz_seeds EXCLUDE_FROM_ALL write_seeds.cpp)
target_link_libraries(write_fuzz_seeds PRIVATE rigscope_recording_samples)

if(RIGSCOPE_FUZZERS)
  add_custom_target(fuzzers DEPENDS write_fuzz_seeds)
  foreach(reader IN ITEMS table trc vicon motive qualisys c3d ros1 mcap db3 serial ardutext
                          ardupilot ulog npy npz zip sheet any)
    add_executable(fuzz_${reader})
    target_link_libraries(fuzz_${reader} PRIVATE rigscope_fuzz_reader)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers fuzz_${reader})
  endforeach()
endif()
