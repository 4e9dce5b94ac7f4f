#include "cli/patches/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv,
                     {{"demo patches", make_demo_patches},
                      {"simulate range", make_simulate_range},
                      {"track patches", make_track_patches}});
}
