#pragma once

#include <string>
#include <vector>

#include "cli/framework/command.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/image/frame_matching.hpp"

namespace rigscope::cli {

/// Writes files that no flag names one by one, once all are known not to be inputs.
void write_files(const std::vector<ExportedFile>& files, Context& context);

/// The files of each --camera, protected from being overwritten.
[[nodiscard]] std::vector<CameraSource> camera_inputs(const std::vector<std::string>& texts,
                                                      Context& context);
/// The rig in one or more `[NAME=]FILE`, likewise protected.
[[nodiscard]] Rig rig_input(const std::vector<std::string>& texts, Context& context,
                            const ImportOptions& options = {});

}  // namespace rigscope::cli
