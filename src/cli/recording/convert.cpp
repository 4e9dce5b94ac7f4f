#include <fmt/core.h>

#include "cli/commands.hpp"
#include "rigscope/recording/files/recording_files.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class ConvertCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("FILE", path_, "A recording, a ROS 2 bag's folder, or - for standard input")
        .input()
        .required();
    flags.text("-o,--output", output_, "The .csv or .c3d file to write").output().required();
    flags.choice("--format", format_,
                 {{"csv", RecordingFormat::csv}, {"c3d", RecordingFormat::c3d}},
                 "The format to write (default: by the output's name)");
    flags.text("--channels", channels_, "Write only these; * matches any text").shown_as("A,B*");
    declare(flags, options_);
    flags.example("rigscope convert static.c3d -o static.csv");
    flags.example("rigscope convert run.bag --topic /imu/data -o imu.csv");
  }

  Outcome run(Context& /*context*/) override {
    const RecordingFormat format = format_ ? *format_ : format_for_path(output_);
    Recording recording = read_recording(path_, options_);
    if (!channels_.empty()) keep_channels(recording, channels_);
    for (std::string& warning : save_recording(recording, output_, format)) {
      recording.warnings.push_back(std::move(warning));
    }
    Outcome outcome{result_header("rigscope.convert", 1, recording.warnings)};
    outcome.result["file"] = recording.source;
    outcome.result["file_format"] = recording.format;
    outcome.result["output"] = output_;
    // A table sent down a pipe must not end with a sentence.
    if (output_ != "/dev/stdout") {
      outcome.summary.paragraph(
          fmt::format("Wrote {} from {} ({}).", output_, recording.source, recording.format));
    }
    return outcome;
  }

 private:
  std::string path_;
  std::string output_;
  std::string channels_;
  std::optional<RecordingFormat> format_;
  ReadOptions options_;
};

}  // namespace

std::unique_ptr<Command> make_convert() { return std::make_unique<ConvertCommand>(); }

}  // namespace rigscope::cli
