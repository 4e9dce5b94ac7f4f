#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_calibrate_lasers();
[[nodiscard]] std::unique_ptr<Command> make_simulate_lasers();
[[nodiscard]] std::unique_ptr<Command> make_demo_lasers();

}  // namespace rigscope::cli
