rigscope_library(
  recording
  FOLDERS bytes timing text c3d ros
  PUBLIC rigscope::core
  PRIVATE FastFloat::fast_float ZLIB::ZLIB BZip2::BZip2 PkgConfig::zstd PkgConfig::lz4 SQLite::SQLite3)
