rigscope_tests(laser LINK rigscope::simulate_lasers)
# The linker keeps the tests' copies of Eigen's templates, and unoptimised ones slow the library 15-fold.
target_compile_options(laser_test PRIVATE -O1)
