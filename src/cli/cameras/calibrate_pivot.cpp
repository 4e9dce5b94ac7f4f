#include "cli/commands.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/report/calibration_report.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

class CalibratePivot : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("POSES", poses_, "A recording of the tool swinging about its tip")
        .input()
        .required();
    flags.text("--tool", tool_path_, "The tool file with which it was tracked").input();
    flags.text("-o,--output", output_, "Write the tool file with its tip").output();
    flags.example("rigscope calibrate pivot swing.csv --tool tool.json -o pointer.json");
  }

  Outcome run(Context& /*context*/) override {
    if (!tool_path_.empty()) tool_ = read_tool(tool_path_);
    std::vector<std::string> warnings;
    pivot_ = calibrate_pivot(read_poses(poses_, warnings));
    pivot_.warnings.insert(pivot_.warnings.begin(), warnings.begin(), warnings.end());
    Json result = pivot_to_json(pivot_, tool_);
    if (!output_.empty()) write_file(output_, json_text(result));
    return {std::move(result), pivot_summary(pivot_, tool_.tip),
            [this] { return pivot_report(pivot_, tool_.tip); }};
  }

 private:
  std::string poses_;
  std::string tool_path_;
  std::string output_;
  Tool tool_;
  PivotCalibration pivot_;
};

}  // namespace

std::unique_ptr<Command> make_calibrate_pivot() { return std::make_unique<CalibratePivot>(); }

}  // namespace rigscope::cli
