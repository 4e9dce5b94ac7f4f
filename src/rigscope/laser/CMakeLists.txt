rigscope_library(laser FOLDERS advice PUBLIC rigscope::core rigscope::camera)
