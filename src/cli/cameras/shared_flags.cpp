#include "cli/cameras/shared_flags.hpp"

#include <filesystem>

#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {

void BoardFlags::declare(Flags& flags) {
  const bool required = size.empty();
  flags
      .text("--board", size,
            "Inner corners, where four squares meet: one less than the squares each way")
      .shown_as("COLUMNSxROWS")
      .is_required = required;
  flags.quantity("--square", square_m, Dimension::length, "The side of a square, such as 25mm")
      .is_required = required;
  flags
      .text("--charuco", dictionary,
            "A ChArUco board with this dictionary, such as 4x4_1000, or 'auto'")
      .shown_as("DICTIONARY");
}

Board BoardFlags::board() const {
  Board result = parse_board(size, square_m);
  if (!dictionary.empty()) result.charuco = CharucoMarkers{dictionary == "auto" ? "" : dictionary};
  return result;
}

void declare_exports(Flags& flags, RigExports& exports) {
  flags.text("--opencv", exports.opencv_folder, "Write OpenCV YAML, NAME.yml for each camera")
      .shown_as("FOLDER");
  flags.text("--ros", exports.ros_folder, "Write ROS camera_info, NAME.yaml for each camera")
      .shown_as("FOLDER");
  flags.text("--kalibr", exports.kalibr_file, "Write a Kalibr camchain").shown_as("FILE");
}

void write_exports(const Rig& rig, const RigExports& exports, Context& context,
                   std::vector<std::string>& warnings) {
  write_files(export_rig(rig, exports, warnings), context);
}

void write_files(const std::vector<ExportedFile>& files, Context& context) {
  for (const ExportedFile& file : files) {
    const std::string folder = std::filesystem::path(file.path).parent_path();
    if (!folder.empty()) make_folder(folder);
    context.add_output(file.path);
  }
  for (const ExportedFile& file : files) write_file(file.path, file.content);
}

std::vector<CameraSource> camera_inputs(const std::vector<std::string>& texts, Context& context) {
  std::vector<CameraSource> sources = find_camera_sources(texts);
  for (const CameraSource& source : sources) {
    for (const std::string& file : source.files) context.add_input(file);
  }
  return sources;
}

Rig rig_input(const std::vector<std::string>& texts, Context& context) {
  for (const std::string& text : texts) context.add_input(split_named(text).second);
  return import_rigs(texts);
}

}  // namespace rigscope::cli
