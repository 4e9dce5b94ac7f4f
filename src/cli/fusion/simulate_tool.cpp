#include <fmt/format.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/option_declarations.hpp"
#include "rigscope/fusion/simulate/tool.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/inertial/simulate/imu_sessions.hpp"

namespace rigscope::cli {
namespace {

class SimulateTool : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "Receives imu.csv, optical.csv and truth.csv")
        .shown_as("FOLDER")
        .required();
    declare(flags, options_);
    flags.toggle(
        "--calibration", calibration_,
        "Also write a raw IMU's positions.csv, six-faces.csv, turntable.csv and thermal.csv");
    flags.example("rigscope simulate tool -o tool --occlusion 30,32");
  }

  Outcome run(Context& context) override {
    options_.seed = context.seed;
    const ToolSimulation tool = simulate_tool(options_);
    make_folder(folder_);
    write(context, "imu", write_imu_csv, ImuSession{tool.imu});
    write(context, "optical", write_optical_csv, tool.optical);
    write(context, "truth", write_optical_csv, tool.truth);
    using enum ImuProcedure;
    for (const ImuProcedure procedure : {positions, six_faces, turntable, thermal}) {
      if (!calibration_) break;
      write(context, procedure_name(procedure), write_imu_csv,
            simulate_imu_session(random_imu(context.seed),
                                 {.procedure = procedure, .seed = context.seed}));
    }

    Outcome outcome{result_header("rigscope.simulate-tool", 1, {}), Document("Simulated tool")};
    outcome.result["files"] = written_;
    outcome.result["time_offset"] = options_.clock.offset;
    outcome.result["clock_drift"] = options_.clock.drift;
    outcome.result["imu_from_body"] = options_.imu_from_body;
    outcome.result["gravity"] = matrix_to_json(options_.gravity);
    outcome.summary.paragraph(fmt::format(
        "Wrote {} of hand motion to {}. To fuse it:", format_duration(options_.duration), folder_));
    outcome.summary.code(fmt::format("rigscope fuse --imu {} --optical {} --reference {}",
                                     quote_shell(written_[0]), quote_shell(written_[1]),
                                     quote_shell(written_[2])));
    return outcome;
  }

 private:
  template <class Data>
  void write(Context& context, std::string_view name, void (*writer)(const Data&, std::ostream&),
             const Data& data) {
    written_.push_back(fmt::format("{}/{}.csv", folder_, name));
    context.add_output(written_.back());
    save_table(written_.back(), writer, data);
  }

  std::string folder_;
  ToolOptions options_;
  bool calibration_ = false;
  std::vector<std::string> written_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_tool() { return std::make_unique<SimulateTool>(); }

}  // namespace rigscope::cli
