#include <fmt/core.h>

#include "cli/noise/commands.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/files/noise/noise_file.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/recording/recording_files.hpp"
#include "rigscope/recording/read.hpp"
#include "rigscope/report/noise/noise_report.hpp"
#include "rigscope/simulate/noise/example_models.hpp"
#include "rigscope/simulate/noise/noise_simulation.hpp"

namespace rigscope::cli {
namespace {

class DemoNoiseCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.text("-o,--output", folder_, "Where to put the files (default rigscope-demo/noise)")
        .shown_as("FOLDER");
    flags.quantity("--duration", duration_, Dimension::time, "The recording's length (default 1h)");
    flags.example("rigscope demo noise -o demo");
  }

  Outcome run(Context& context) override {
    make_folder(folder_);
    const std::string recording = folder_ + "/still.c3d";
    const std::string report = folder_ + "/noise.html";
    const NoiseModel truth = typical_marker_model();
    save_recording(simulate_recording({.channels = marker_channels(2, truth),
                                       .duration = duration_,
                                       .faults = {.spike_share = 1e-4, .gap_share = 1e-3},
                                       .seed = context.seed}),
                   recording, RecordingFormat::c3d);
    result_ = analyse_noise(read_recording(recording),
                            {.distances = {{"M1", "M2"}}, .progress = context.progress});

    Document beside_truth;
    beside_truth.heading(
        "M1.x beside the truth, in mm. About one interval in twenty misses, as it should");
    beside_truth.table(truth_table(truth, result_.channels.front()));
    Document page = noise_report(result_);
    page.append(beside_truth);
    Outcome outcome{noise_json(result_), noise_summary(result_), [page] { return page; }};
    write_file(folder_ + "/noise.json", json_text(outcome.result));
    write_file(report, page.html(result_.warnings));

    outcome.result["truth"] = model_json(truth);
    outcome.summary.append(beside_truth);
    outcome.summary.paragraph(
        fmt::format("The recording was simulated, with spikes and gaps. Open {} for the figures. "
                    "The same analysis, for any recording:",
                    report));
    outcome.summary.code(fmt::format("rigscope noise {} --distance M1,M2 --report {}",
                                     quote_shell(recording), quote_shell(report)));
    return outcome;
  }

 private:
  std::string folder_ = "rigscope-demo/noise";
  double duration_ = 3600;
  NoiseResult result_;
};

}  // namespace

std::unique_ptr<Command> make_demo_noise_command() { return std::make_unique<DemoNoiseCommand>(); }

}  // namespace rigscope::cli
