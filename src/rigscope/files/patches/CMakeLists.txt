rigscope_library(files_patches LIGHT PUBLIC rigscope::files rigscope::patch rigscope::simulate_patches
                 PRIVATE rigscope::recording rigscope::files_cameras)
