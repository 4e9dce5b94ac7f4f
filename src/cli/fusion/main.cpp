#include "cli/fusion/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv,
                     {{"calibrate imu", make_calibrate_imu},
                      {"fuse", make_fuse},
                      {"simulate tool", make_simulate_tool}});
}
