#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/recording/files/recording_files.hpp"

namespace rigscope::cli {
namespace {

class SimulateNoiseCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("RESULT", like_, "A result of 'rigscope noise' whose channels to imitate").input();
    flags.text("-o,--output", output_, "The recording to write: .csv or .c3d").output().required();
    declare(flags, recipe_);
    flags.example("rigscope simulate noise --duration 9h -o still.c3d");
    flags.example(
        "rigscope simulate noise --white 1e-6 --markov 0.02,0.1 --tone 0.004,14.4 -o x.csv");
    flags.example("rigscope simulate noise result.json -o again.csv");
  }

  Outcome run(Context& context) override {
    const RecordingFormat format = format_for_path(output_);
    std::optional<NoiseResult> like;
    if (!like_.empty()) like = read_noise_result(like_);
    const NoiseSimulation simulation = recipe_.simulation(like, context.seed);
    const Recording recording = simulate_recording(simulation);

    Outcome outcome{
        result_header("rigscope.simulate-noise", 1, save_recording(recording, output_, format))};
    outcome.result["file"] = output_;
    outcome.result["rate_hz"] = simulation.rate_hz;
    outcome.result["samples"] = recording.channels.front().values.size();
    for (const SimulatedChannel& channel : simulation.channels) {
      outcome.result["channels"].push_back(
          {{"name", channel.name}, {"unit", channel.unit}, {"model", model_json(channel.model)}});
    }
    outcome.summary.paragraph(fmt::format(
        "Wrote {}: {}, {} at {}.", output_, format_count(simulation.channels.size(), "channel"),
        format_duration(simulation.duration), format_quantity(simulation.rate_hz, "Hz", 6)));
    return outcome;
  }

 private:
  std::string like_;
  std::string output_;
  NoiseRecipe recipe_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_noise() { return std::make_unique<SimulateNoiseCommand>(); }

}  // namespace rigscope::cli
