#include <fmt/core.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "rigscope/recording/files/recording_files.hpp"

namespace rigscope::cli {
namespace {

using Pairs = std::vector<std::pair<double, double>>;

Flags::Store pair_store(Pairs& pairs, Dimension second) {
  return [&pairs, second](const std::string& text) {
    const std::vector<std::string> parts = split(text, ',');
    if (parts.size() != 2)
      throw InputError("'" + text + "' is not two values separated by a comma");
    pairs.emplace_back(parse_quantity(parts[0], Dimension::none), parse_quantity(parts[1], second));
  };
}

class SimulateNoiseCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.text("RESULT", like_, "A result of 'rigscope noise' whose channels to imitate").input();
    flags.text("-o,--output", output_, "The recording to write: .csv or .c3d").output().required();
    flags.quantity("--duration", duration_, Dimension::time,
                   "Its length (default 1h, or the result's)");
    flags.quantity("--rate", rate_hz_, Dimension::frequency,
                   "Its rate (default 120 Hz, or the result's)");
    for (const Law law : all_laws) {
      std::string name = "--" + std::string(law_key(law));
      std::ranges::replace(name, '_', '-');
      const int alpha = static_cast<int>(law) - 2;
      flags.quantity(name, laws_.at(alpha + 2), Dimension::none,
                     fmt::format("h of the one-sided density h f^{}", alpha), Sign::non_negative);
    }
    flags
        .custom("--markov", pair_store(markov_, Dimension::time),
                "A Gauss-Markov term; may be repeated", Flag::Arity::repeated)
        .shown_as("Q,TC");
    flags
        .custom("--tone", pair_store(tones_, Dimension::frequency), "A tone; may be repeated",
                Flag::Arity::repeated)
        .shown_as("AMPLITUDE,HZ");
    flags.integer("--markers", markers_,
                  "Make this many markers in mm (default 2, unless terms are given)", 1, 1000);
    flags.toggle("--imu", imu_, "Make a gyro and an accelerometer in SI");
    flags.quantity("--spikes", faults_.spike_share, Dimension::none,
                   "The share of samples with a spike", Sign::non_negative);
    flags.quantity("--gaps", faults_.gap_share, Dimension::none,
                   "The share of samples that are missing", Sign::non_negative);
    flags.quantity("--gap-length", faults_.gap_length, Dimension::time,
                   "The gaps' mean length (default 0.5 s)");
    flags.example("rigscope simulate noise --duration 9h -o still.c3d");
    flags.example(
        "rigscope simulate noise --white 1e-6 --markov 0.02,0.1 --tone 0.004,14.4 -o x.csv");
    flags.example("rigscope simulate noise result.json -o again.csv");
  }

  Outcome run(Context& context) override {
    const RecordingFormat format = format_for_path(output_);
    NoiseSimulation simulation = chosen_channels();
    simulation.rate_hz = rate_hz_.value_or(simulation.rate_hz);
    simulation.duration = duration_.value_or(simulation.duration);
    simulation.faults = faults_;
    simulation.seed = context.seed;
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
  [[nodiscard]] NoiseSimulation chosen_channels() const {
    const bool has_terms = !markov_.empty() || !tones_.empty() ||
                           std::ranges::any_of(laws_, [](double h) { return h > 0; });
    if (!like_.empty()) {
      if (has_terms || imu_ || markers_ > 0)
        throw InputError(
            "a result brings its own channels and terms; give it or the flags, not both");
      return simulation_like(read_noise_result(like_));
    }
    if (imu_ && markers_ > 0) throw InputError("--imu and --markers exclude each other");
    const NoiseModel given = exact_model(laws_, markov_, tones_);
    if (imu_)
      return {has_terms ? imu_channels(given, given)
                        : imu_channels(typical_gyro_model(), typical_accelerometer_model())};
    if (has_terms && markers_ == 0) return {{{.name = "value", .model = given}}};
    return {
        marker_channels(markers_ > 0 ? markers_ : 2, has_terms ? given : typical_marker_model())};
  }

  std::string like_;
  std::string output_;
  std::optional<double> duration_;
  std::optional<double> rate_hz_;
  std::array<double, all_laws.size()> laws_{};
  Pairs markov_;
  Pairs tones_;
  int markers_ = 0;
  bool imu_ = false;
  Faults faults_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_noise() { return std::make_unique<SimulateNoiseCommand>(); }

}  // namespace rigscope::cli
