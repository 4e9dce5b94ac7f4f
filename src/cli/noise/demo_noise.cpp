#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/demo/noise/demo.hpp"

namespace rigscope::cli {
namespace {

class DemoNoiseCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("-o,--output", folder_, "Where to put the files (default rigscope-demo/noise)")
        .shown_as("FOLDER");
    flags.quantity("--duration", duration_, Dimension::time, "The recording's length");
    flags.example("rigscope demo noise -o demo");
  }

  Outcome run(Context& context) override {
    demo_ = run_noise_demo(folder_, duration_, context.seed, context.progress);
    Outcome outcome{demo_to_json(demo_), demo_summary(demo_),
                    [this] { return demo_report(demo_); }};
    outcome.summary.paragraph(
        fmt::format("The recording was simulated, with spikes and gaps. Open {} for the figures. "
                    "The same analysis, for any recording:",
                    demo_.report_path));
    outcome.summary.code(fmt::format("rigscope noise {} --distance M1,M2 --report {}",
                                     quote_shell(demo_.recording_path),
                                     quote_shell(demo_.report_path)));
    return outcome;
  }

 private:
  std::string folder_ = "rigscope-demo/noise";
  double duration_ = 3600;
  NoiseDemo demo_;
};

}  // namespace

std::unique_ptr<Command> make_demo_noise() { return std::make_unique<DemoNoiseCommand>(); }

}  // namespace rigscope::cli
