#include <fmt/format.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/fusion/files/tables.hpp"
#include "rigscope/fusion/simulate/tool.hpp"
#include "rigscope/inertial/simulate/imu_sessions.hpp"

namespace rigscope::cli {
namespace {

class SimulateTool : public Command {
 public:
  void declare(Flags& flags) override {
    flags.text("-o,--output", folder_, "Receives imu.csv, optical.csv and truth.csv")
        .shown_as("FOLDER")
        .required();
    flags.quantity("--duration", options_.duration, Dimension::time, "Default 60s");
    flags.quantity("--imu-rate", options_.imu_rate_hz, Dimension::frequency, "Default 100Hz");
    flags.quantity("--optical-rate", options_.optical_rate_hz, Dimension::frequency,
                   "Default 20Hz");
    flags.toggle("--positions-only", options_.with_orientation, "Fixes without orientation", false);
    flags.quantity("--time-offset", options_.clock.offset, Dimension::time,
                   "IMU time less optical time, at the start (default 12.345s)", Sign::any);
    flags.quantity("--drift", options_.clock.drift, Dimension::none,
                   "Of the IMU's clock (default 20e-6)", Sign::any);
    flags.quantities("--lever-arm", lever_arm_, Dimension::length,
                     "The tip in the IMU's frame (default 10mm,-20mm,-150mm)", 3);
    flags.quantity("--reach", options_.motion.reach, Dimension::length,
                   "RMS movement along each axis (default 50mm)", Sign::non_negative);
    flags.quantity("--turn", options_.motion.turn, Dimension::angle,
                   "RMS turn about each axis (default 15deg)", Sign::non_negative);
    flags.quantity("--tremor", options_.motion.tremor, Dimension::length, "RMS (default 0.1mm)",
                   Sign::non_negative);
    flags.quantity("--optical-noise", options_.position_noise, Dimension::length,
                   "Of each coordinate (default 0.2mm)", Sign::non_negative);
    flags.quantity("--outliers", options_.outlier_share, Dimension::none,
                   "The share of fixes that are far off (default 0)", Sign::non_negative);
    flags.quantities("--occlusion", occlusion_, Dimension::time, "No fixes between two times", 2)
        .shown_as("FROM,TO");
    flags.toggle(
        "--calibration", calibration_,
        "Also write a raw IMU's positions.csv, six-faces.csv, turntable.csv and thermal.csv");
    flags.example("rigscope simulate tool -o tool --occlusion 30,32");
  }

  Outcome run(Context& context) override {
    if (std::abs(options_.clock.drift) > 0.01) throw InputError("--drift must be within ±0.01");
    if (options_.outlier_share > 1) throw InputError("--outliers is a share, from 0 to 1");
    options_.seed = context.seed;
    if (!lever_arm_.empty()) options_.imu_from_body.translation = Vector3(lever_arm_.data());
    if (!occlusion_.empty()) options_.occlusions = {{occlusion_[0], occlusion_[1]}};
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
  std::vector<double> lever_arm_;
  std::vector<double> occlusion_;
  bool calibration_ = false;
  std::vector<std::string> written_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_tool() { return std::make_unique<SimulateTool>(); }

}  // namespace rigscope::cli
