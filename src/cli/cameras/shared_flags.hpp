#pragma once

#include <string>
#include <vector>

#include "cli/framework/command.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/image/board.hpp"
#include "rigscope/image/frame_matching.hpp"

namespace rigscope::cli {

/// --board, --square and --charuco. They are required unless `size` is preset.
struct BoardFlags {
  std::string size;
  double square_m = 0;
  std::string dictionary;

  void declare(Flags& flags);
  [[nodiscard]] Board board() const;
};

/// --opencv, --ros and --kalibr.
void declare_exports(Flags& flags, RigExports& exports);
void write_exports(const Rig& rig, const RigExports& exports, Context& context,
                   std::vector<std::string>& warnings);
/// Writes files that no flag names one by one, once all are known not to be inputs.
void write_files(const std::vector<ExportedFile>& files, Context& context);

/// The files of each --camera, protected from being overwritten.
[[nodiscard]] std::vector<CameraSource> camera_inputs(const std::vector<std::string>& texts,
                                                      Context& context);
/// The rig in one or more `[NAME=]FILE`, likewise protected.
[[nodiscard]] Rig rig_input(const std::vector<std::string>& texts, Context& context);

}  // namespace rigscope::cli
