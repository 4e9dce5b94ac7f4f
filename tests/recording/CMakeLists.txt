add_subdirectory(samples)
add_subdirectory(fuzz)
rigscope_tests(recording LINK rigscope::recording rigscope_recording_samples nlohmann_json::nlohmann_json)
