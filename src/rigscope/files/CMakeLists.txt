rigscope_library(files LIGHT PUBLIC rigscope::core nlohmann_json::nlohmann_json PRIVATE rigscope::recording)
