rigscope_sources(sources)
add_library(rigscope_test_support STATIC ${sources})
target_include_directories(rigscope_test_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(rigscope_test_support PUBLIC rigscope::core GTest::gtest_main rapidcheck fmt::fmt)
target_compile_options(rigscope_test_support PRIVATE -O0)

# Tests find the checkout at run time, so that their objects do not depend on where it is.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/tests/source_folder.txt CONTENT "${PROJECT_SOURCE_DIR}")
