#include "cli/framework/command.hpp"
#include "cli/recording/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  return run_program(argc, argv, {{"info", make_info_command}, {"convert", make_convert_command}});
}
