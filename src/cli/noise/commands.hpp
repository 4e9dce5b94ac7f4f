#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_noise_command();
[[nodiscard]] std::unique_ptr<Command> make_compare_command();
[[nodiscard]] std::unique_ptr<Command> make_simulate_noise_command();
[[nodiscard]] std::unique_ptr<Command> make_demo_noise_command();

}  // namespace rigscope::cli
