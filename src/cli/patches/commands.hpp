#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_demo_patches();
[[nodiscard]] std::unique_ptr<Command> make_simulate_range();
[[nodiscard]] std::unique_ptr<Command> make_track_patches();

}  // namespace rigscope::cli
