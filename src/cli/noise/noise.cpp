#include <algorithm>

#include "cli/commands.hpp"
#include "cli/recording/read_flags.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/noise/files/exports.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/report/noise_report.hpp"

namespace rigscope::cli {
namespace {

std::vector<std::string> names_in(const std::string& list) {
  std::vector<std::string> names;
  for (const std::string& name : split(list, ',')) names.emplace_back(trim(name));
  return names;
}

class NoiseCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.text("FILE", path_, "A recording of something still, or - for standard input")
        .input()
        .required();
    declare_selection(flags);
    declare_read_flags(flags, reading_);
    declare_analysis(flags);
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
    if (markov_terms_ >= 0) options_.terms.markov_terms = markov_terms_;
    if (tones_ >= 0) options_.terms.tones = tones_;
    if (!options_.clean && options_.hampel_sigmas)
      throw InputError("--no-clean and --hampel-sigma exclude each other");
    if (!options_.fit && !(kalibr_.empty() && coefficients_.empty())) {
      throw InputError("--kalibr and --coefficients need the model that --no-fit leaves out");
    }
    if (std::ranges::any_of(options_.curve.taus, [](double tau) { return tau <= 0; }))
      throw InputError("--taus: every τ must be above zero");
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
  void declare_selection(Flags& flags) {
    flags
        .custom(
            "--channels", [this](const std::string& list) { options_.channels = names_in(list); },
            "Only these channels or markers; * matches any text")
        .shown_as("A,B*");
    flags
        .custom(
            "--distance",
            [this](const std::string& list) { options_.distances.push_back(names_in(list)); },
            "Add the distance of two markers; may be repeated", Flag::Arity::repeated)
        .shown_as("M1,M2");
    flags
        .custom(
            "--rigid",
            [this](const std::string& list) { options_.rigid_bodies.push_back(names_in(list)); },
            "Add the rotation and all distances of a rigid body's markers", Flag::Arity::repeated)
        .shown_as("M1,M2,M3");
    flags.quantity("--from", options_.from, Dimension::time,
                   "Start this long after the first sample", Sign::non_negative);
    flags.quantity("--to", options_.to, Dimension::time, "Stop this long after the first sample");
    flags
        .custom(
            "--scale", [this](const std::string& scale) { options_.scales.push_back(scale); },
            "What one raw count is; may be repeated", Flag::Arity::repeated)
        .shown_as("g*=0.05deg/s");
  }

  void declare_analysis(Flags& flags) {
    std::vector<std::pair<std::string, Estimator>> estimators;
    for (const Estimator estimator : all_estimators)
      estimators.emplace_back(estimator_key(estimator), estimator);
    flags.toggle("--phase", options_.curve.phase,
                 "The values are phase: the integral of what is to be analysed");
    flags.choice("--estimator", options_.curve.estimator, estimators,
                 "The curve's statistic (default oadev)");
    flags.quantities("--taus", options_.curve.taus, Dimension::time,
                     "The curve's averaging times (default: 15 per decade)");
    flags.toggle("--no-clean", options_.clean, "Keep the outliers", false);
    flags.quantity("--hampel-sigma", options_.hampel_sigmas, Dimension::none,
                   "Use the plain Hampel filter with this threshold; the paper's is 3");
    flags.quantity("--hampel-window", options_.hampel_half_window, Dimension::time,
                   "The filter's reach to each side (default 1 s)");
    flags.toggle("--no-fit", options_.fit, "Fit no noise model", false);
    flags.choice("--solver", options_.solver,
                 {{"default", NoiseSolver::whittle}, {"anneal-ants", NoiseSolver::anneal_ants}},
                 "Fit the spectrum by likelihood, or the curve as the paper does");
    flags.integer("--markov-terms", markov_terms_,
                  "Fit exactly this many Markov terms (default: by evidence)", 0, max_markov_terms);
    flags.integer("--tones", tones_,
                  "Report at most this many tones; anneal-ants fits exactly so many", 0, 12);
    flags.quantity("--average", options_.average, Dimension::time,
                   "Give the standard error of an average this long (default 1 s)");
  }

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
  int markov_terms_ = -1;
  int tones_ = -1;
  ReadOptions reading_;
  NoiseOptions options_;
  NoiseResult result_;
};

}  // namespace

std::unique_ptr<Command> make_noise() { return std::make_unique<NoiseCommand>(); }

}  // namespace rigscope::cli
