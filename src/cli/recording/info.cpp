#include "cli/commands.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/recording/files/recording_files.hpp"
#include "rigscope/recording/option_declarations.hpp"
#include "rigscope/recording/report/info_report.hpp"

namespace rigscope::cli {
namespace {

class InfoCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("FILE", path_, "A recording, a ROS 2 bag's folder, or - for standard input")
        .input()
        .required();
    flags.text("--channels", channels_, "Show only these; * matches any text").shown_as("A,B*");
    declare(flags, options_);
    flags.text("-o,--output", output_, "Save the result as JSON").output();
    flags.example("rigscope info static.c3d");
    flags.example("rigscope info run.bag --topic /imu/data --report run.html");
  }

  Outcome run(Context& /*context*/) override {
    recording_ = read_recording(path_, options_);
    if (!channels_.empty()) keep_channels(recording_, channels_);
    Outcome outcome{info_json(recording_), info_summary(recording_),
                    [this] { return info_report(recording_); }};
    if (!output_.empty()) write_file(output_, json_text(outcome.result));
    return outcome;
  }

 private:
  std::string path_;
  std::string channels_;
  std::string output_;
  ReadOptions options_{.needs_rate = false};
  Recording recording_;
};

}  // namespace

std::unique_ptr<Command> make_info() { return std::make_unique<InfoCommand>(); }

}  // namespace rigscope::cli
