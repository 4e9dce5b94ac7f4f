#include "cli/framework/catalogue.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::cli {
namespace {

constexpr std::string_view plain = "rigscope";
constexpr std::string_view vision = "rigscope-vision";

// clang-format off
constexpr auto catalogue = std::to_array<CatalogueEntry>({
    {"noise", plain, "Measure the noise in a still recording, and fit a noise model"},
    {"compare", plain, "Compare noise results: a health check, or a camera-count study"},
    {"info", plain, "Show the channels of a recording"},
    {"convert", plain, "Write a recording as CSV or C3D"},
    {"board", vision, "Write a calibration board to print"},
    {"calibrate cameras", vision, "Calibrate a camera rig from views of a board"},
    {"calibrate pivot", vision, "Find a tool's tip from poses that swing about it"},
    {"rig", vision, "Show a camera rig, and convert it to and from OpenCV, ROS and Kalibr"},
    {"calibrate imu", plain, "Calibrate an IMU's scales, axes and biases"},
    {"calibrate camera-imu", vision, "Place an IMU among cameras, and match their clocks"},
    {"calibrate lasers", vision, "Place lasers relative to a camera, and advise the next view"},
    {"track markers", vision, "Track markers or a tool tip in 3D"},
    {"track patches", vision, "Track surface patches through intensity and range video"},
    {"fuse", plain, "Fuse an IMU with optical fixes"},
    {"simulate noise", plain, "Make a still recording from a noise model"},
    {"simulate cameras", vision, "Render a camera rig's views, and map its predicted error"},
    {"simulate tool", plain, "Make IMU and optical recordings of a hand-held tool"},
    {"simulate camera-imu", vision, "Make corner and IMU recordings of a rig waved before a board"},
    {"simulate lasers", vision, "Make board views with laser scans"},
    {"simulate range", vision, "Make intensity and range video of a moving surface"},
    {"demo noise", plain, "Measure two simulated markers, beside the truth"},
    {"demo cameras", vision, "Calibrate and track with a simulated rig"},
    {"demo fuse", vision, "Track a simulated tool with cameras and an IMU"},
    {"demo camera-imu", vision, "Place a simulated IMU between two cameras"},
    {"demo lasers", vision, "Calibrate two simulated lasers, following the advice"},
    {"demo patches", vision, "Track a simulated surface"},
});
// clang-format on

}  // namespace

const CatalogueEntry* take_command(std::vector<std::string>& arguments) {
  const bool bare_demo =
      !arguments.empty() && arguments[0] == "demo" &&
      (arguments.size() == 1 ||
       (arguments[1].starts_with('-') && arguments[1] != "-h" && arguments[1] != "--help"));
  if (bare_demo) arguments.insert(arguments.begin() + 1, "noise");
  for (const CatalogueEntry& entry : catalogue) {
    const std::vector<std::string> words = split(entry.name, ' ');
    const auto [word, rest] = std::ranges::mismatch(words, arguments);
    if (word != words.end()) continue;
    arguments.erase(arguments.begin(), rest);
    return &entry;
  }
  return nullptr;
}

std::string overview(std::string_view group) {
  const auto in_group = [&](const CatalogueEntry& entry) {
    return entry.name.starts_with(std::string(group) + ' ');
  };
  const bool whole = std::ranges::none_of(catalogue, in_group);
  std::string lines;
  for (const CatalogueEntry& entry : catalogue) {
    if (whole || in_group(entry))
      lines += fmt::format("  {:<22}{}\n", entry.name, entry.description);
  }
  return fmt::format(
      "rigscope measures the noise of a motion-tracking rig, calibrates it, and tracks with it.\n\n"
      "Usage: rigscope COMMAND [OPTIONS]\n\nCommands:\n{}\n"
      "'rigscope COMMAND --help' shows a command's options; 'rigscope --version' the release.\n\n"
      "Example:\n  rigscope demo noise\n",
      lines);
}

void hand_over(const CatalogueEntry& entry, char** argv) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path self = fs::read_symlink("/proc/self/exe", error);
  if (self.filename() != entry.program) {
    // A build keeps the programs together; an installation keeps one off the PATH.
    for (const char* folder : {".", "../libexec/rigscope"}) {
      ::execv((self.parent_path() / folder / entry.program).c_str(), argv);
    }
  }
  throw InputError("'{}' is not in this installation: a full build puts it in the program {}",
                   entry.name, entry.program);
}

}  // namespace rigscope::cli
