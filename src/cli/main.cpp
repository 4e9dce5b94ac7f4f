// Compiled once for each program, with the jobs that CMakeLists.txt gives it.

#include "cli/commands.hpp"

int main(int argc, char** argv) {
  using namespace rigscope::cli;
  const std::vector<LinkedCommand> linked{
#ifdef RIGSCOPE_WITH_NOISE
      {"noise", make_noise},
      {"compare", make_compare},
      {"info", make_info},
      {"convert", make_convert},
      {"simulate noise", make_simulate_noise},
      {"demo noise", make_demo_noise},
#endif
#ifdef RIGSCOPE_WITH_FUSION
      {"calibrate imu", make_calibrate_imu},
      {"fuse", make_fuse},
      {"simulate tool", make_simulate_tool},
#endif
#ifdef RIGSCOPE_WITH_CAMERAS
      {"board", make_board},
      {"calibrate cameras", make_calibrate_cameras},
      {"calibrate pivot", make_calibrate_pivot},
      {"rig", make_rig_command},
      {"track markers", make_track_markers},
      {"simulate cameras", make_simulate_cameras},
      {"demo cameras", make_demo_cameras},
#endif
#ifdef RIGSCOPE_WITH_LASERS
      {"calibrate lasers", make_calibrate_lasers},
      {"simulate lasers", make_simulate_lasers},
      {"demo lasers", make_demo_lasers},
#endif
#ifdef RIGSCOPE_WITH_PATCHES
      {"track patches", make_track_patches},
      {"simulate range", make_simulate_range},
      {"demo patches", make_demo_patches},
#endif
#ifdef RIGSCOPE_WITH_CAMERA_IMU
      {"calibrate camera-imu", make_calibrate_camera_imu},
      {"simulate camera-imu", make_simulate_camera_imu},
      {"demo camera-imu", make_demo_camera_imu},
#endif
#ifdef RIGSCOPE_WITH_TOOL_DEMO
      {"demo fuse", make_demo_fuse},
#endif
  };
  return run_program(argc, argv, linked);
}
