#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_board();
[[nodiscard]] std::unique_ptr<Command> make_calibrate_cameras();
[[nodiscard]] std::unique_ptr<Command> make_calibrate_pivot();
[[nodiscard]] std::unique_ptr<Command> make_demo_cameras();
[[nodiscard]] std::unique_ptr<Command> make_rig_command();
[[nodiscard]] std::unique_ptr<Command> make_simulate_cameras();
[[nodiscard]] std::unique_ptr<Command> make_track_markers();

}  // namespace rigscope::cli
