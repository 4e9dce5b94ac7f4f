#include "cli/cameras/shared_flags.hpp"

#include "rigscope/camera/files/camera_sources.hpp"

namespace rigscope::cli {

void write_files(const std::vector<ExportedFile>& files, Context& context) {
  write_exported(files, [&](const std::string& path) { context.add_output(path); });
}

std::vector<CameraSource> camera_inputs(const std::vector<std::string>& texts, Context& context) {
  std::vector<CameraSource> sources = find_camera_sources(texts);
  for (const CameraSource& source : sources) {
    for (const std::string& file : source.files) context.add_input(file);
  }
  return sources;
}

Rig rig_input(const std::vector<std::string>& texts, Context& context,
              const ImportOptions& options) {
  for (const std::string& text : texts) {
    const std::string path = split_named(text).second;
    context.add_input(path);
    context.add_input(path.substr(0, path.rfind(':')));  // The bag of a topic.
  }
  return import_rigs(texts, options);
}

}  // namespace rigscope::cli
