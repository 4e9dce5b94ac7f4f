#include "cli/cameras/shared_flags.hpp"
#include "cli/commands.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/option_declarations.hpp"
#include "rigscope/camera/report/rig_report.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

class RigCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags
        .texts(
            "FILES", files_,
            "A rig file, or the calibration of OpenCV, ROS, Kalibr, Anipose, Pose2Sim or Caliscope")
        .shown_as("[NAME=]FILE")
        .required();
    flags.text("-o,--output", output_, "Write the rig file").output();
    declare(flags, options_);
    declare(flags, exports_);
    flags.example("rigscope rig left=left.yaml right=right.yaml -o rig.json");
    flags.example("rigscope rig rig.json --ros camera_info --kalibr camchain.yaml");
  }

  Outcome run(Context& context) override {
    rig_ = rig_input(files_, context, options_);
    std::vector<std::string> warnings;
    write_files(export_rig(rig_, exports_, warnings), context);
    Json result = rig_to_json(rig_, warnings);
    if (!output_.empty()) write_file(output_, json_text(result));
    return {std::move(result), rig_summary(rig_), [this] { return rig_report(rig_); }};
  }

 private:
  std::vector<std::string> files_;
  std::string output_;
  ImportOptions options_;
  RigExports exports_;
  Rig rig_;
};

}  // namespace

std::unique_ptr<Command> make_rig_command() { return std::make_unique<RigCommand>(); }

}  // namespace rigscope::cli
