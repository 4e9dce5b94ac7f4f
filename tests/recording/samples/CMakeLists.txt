rigscope_sources(sources)
add_library(rigscope_recording_samples STATIC ${sources})
target_include_directories(rigscope_recording_samples PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(rigscope_recording_samples PRIVATE fmt::fmt ZLIB::ZLIB BZip2::BZip2 PkgConfig::zstd
                                                         PkgConfig::lz4 SQLite::SQLite3)
target_compile_options(rigscope_recording_samples PRIVATE -O0)
