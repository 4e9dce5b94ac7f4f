rigscope_library(files
  PUBLIC rigscope::core nlohmann_json::nlohmann_json
  PRIVATE ZLIB::ZLIB BZip2::BZip2 PkgConfig::zstd PkgConfig::lz4
  HEADERS json.hpp output_file.hpp patterns.hpp pose_json.hpp text_file.hpp
          bytes/input.hpp bytes/limits.hpp)
