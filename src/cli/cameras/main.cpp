#include "cli/cameras/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv,
                     {{"board", make_board},
                      {"calibrate cameras", make_calibrate_cameras},
                      {"calibrate pivot", make_calibrate_pivot},
                      {"demo cameras", make_demo_cameras},
                      {"rig", make_rig_command},
                      {"simulate cameras", make_simulate_cameras},
                      {"track markers", make_track_markers}});
}
