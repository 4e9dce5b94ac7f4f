#include "cli/framework/command.hpp"
#include "cli/noise/commands.hpp"
#include "cli/recording/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv,
                     {{"noise", make_noise_command},
                      {"compare", make_compare_command},
                      {"info", make_info_command},
                      {"convert", make_convert_command},
                      {"simulate noise", make_simulate_noise_command},
                      {"demo noise", make_demo_noise_command}});
}
