#include "cli/lasers/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv,
                     {{"calibrate lasers", make_calibrate_lasers},
                      {"simulate lasers", make_simulate_lasers},
                      {"demo lasers", make_demo_lasers}});
}
