#include "cli/commands.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/noise/files/exports.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::cli {
namespace {

class NoiseCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags.text("FILE", path_, "A recording of something still, or - for standard input")
        .input()
        .required();
    declare(flags, reading_);
    declare(flags, options_);
    flags
        .text("-o,--output", output_,
              "Save the result as JSON, for compare and fuse; a .csv name gets the curves")
        .output();
    flags.text("--curves", curves_, "Save the curves as CSV").output();
    flags.text("--coefficients", coefficients_, "Save the models as CSV").output();
    flags.text("--kalibr", kalibr_, "Save an IMU's figures as Kalibr's imu.yaml").output();
    flags.text("--rostopic", rostopic_, "The topic to name in it (default: the bag's, or /imu0)");
    flags.example("rigscope noise static.c3d --distance M1,M2 --report noise.html");
    flags.example("rigscope noise imu.csv --from 10min --kalibr imu.yaml");
  }

  Outcome run(Context& context) override {
    if (!options_.fit && !(kalibr_.empty() && coefficients_.empty())) {
      throw InputError("--kalibr and --coefficients need the model that --no-fit leaves out");
    }
    options_.seed = context.seed;
    options_.progress = context.progress;
    if (!kalibr_.empty()) reading_.wanted_role = Role::gyro;
    result_ = analyse_noise(read_recording(path_, reading_), options_);

    if (!kalibr_.empty()) write_kalibr();
    if (!curves_.empty()) write_file(curves_, curves_csv(result_));
    if (!coefficients_.empty()) write_file(coefficients_, coefficients_csv(result_));
    Outcome outcome{noise_json(result_), noise_summary(result_),
                    [this] { return noise_report(result_); }};
    if (!output_.empty()) {
      write_file(output_, lower_case(output_).ends_with(".csv") ? curves_csv(result_)
                                                                : json_text(outcome.result));
    }
    return outcome;
  }

 private:
  void write_kalibr() {
    const KalibrFile file = kalibr_file(result_, rostopic_);
    write_file(kalibr_, file.yaml);
    result_.warnings.insert(result_.warnings.end(), file.warnings.begin(), file.warnings.end());
  }

  std::string path_;
  std::string output_;
  std::string curves_;
  std::string coefficients_;
  std::string kalibr_;
  std::string rostopic_;
  ReadOptions reading_;
  NoiseOptions options_;
  NoiseResult result_;
};

}  // namespace

std::unique_ptr<Command> make_noise() { return std::make_unique<NoiseCommand>(); }

}  // namespace rigscope::cli
