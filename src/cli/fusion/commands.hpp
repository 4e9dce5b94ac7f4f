#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_calibrate_imu();
[[nodiscard]] std::unique_ptr<Command> make_fuse();
[[nodiscard]] std::unique_ptr<Command> make_simulate_tool();

}  // namespace rigscope::cli
