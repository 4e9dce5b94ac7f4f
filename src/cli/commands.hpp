#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_noise();
[[nodiscard]] std::unique_ptr<Command> make_compare();
[[nodiscard]] std::unique_ptr<Command> make_info();
[[nodiscard]] std::unique_ptr<Command> make_convert();
[[nodiscard]] std::unique_ptr<Command> make_simulate_noise();
[[nodiscard]] std::unique_ptr<Command> make_demo_noise();

[[nodiscard]] std::unique_ptr<Command> make_calibrate_imu();
[[nodiscard]] std::unique_ptr<Command> make_fuse();
[[nodiscard]] std::unique_ptr<Command> make_simulate_tool();

[[nodiscard]] std::unique_ptr<Command> make_board();
[[nodiscard]] std::unique_ptr<Command> make_calibrate_cameras();
[[nodiscard]] std::unique_ptr<Command> make_calibrate_pivot();
[[nodiscard]] std::unique_ptr<Command> make_rig_command();
[[nodiscard]] std::unique_ptr<Command> make_track_markers();
[[nodiscard]] std::unique_ptr<Command> make_simulate_cameras();
[[nodiscard]] std::unique_ptr<Command> make_demo_cameras();

[[nodiscard]] std::unique_ptr<Command> make_calibrate_lasers();
[[nodiscard]] std::unique_ptr<Command> make_simulate_lasers();
[[nodiscard]] std::unique_ptr<Command> make_demo_lasers();

[[nodiscard]] std::unique_ptr<Command> make_track_patches();
[[nodiscard]] std::unique_ptr<Command> make_simulate_range();
[[nodiscard]] std::unique_ptr<Command> make_demo_patches();

[[nodiscard]] std::unique_ptr<Command> make_calibrate_camera_imu();
[[nodiscard]] std::unique_ptr<Command> make_simulate_camera_imu();
[[nodiscard]] std::unique_ptr<Command> make_demo_camera_imu();

[[nodiscard]] std::unique_ptr<Command> make_demo_fuse();

}  // namespace rigscope::cli
