#include <algorithm>
#include <filesystem>

#include "cli/commands.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/report/compare_report.hpp"

namespace rigscope::cli {
namespace {

class CompareCommand : public Command {
 public:
  void declare_flags(Flags& flags) override {
    flags
        .texts("RESULT", arguments_,
               "[LABEL=]RESULT.json from 'rigscope noise', the baseline first; labels that are "
               "numbers count cameras")
        .required();
    flags
        .texts("--baseline", baselines_,
               "Results of a healthy rig on several days, as a pattern; all of RESULT are then "
               "compared with them")
        .repeated()
        .shown_as("PATTERN");
    flags.toggle("--fail-if-worse", fail_if_worse_,
                 "Exit with status 1 if anything is worse, for scheduled runs");
    declare(flags, options_);
    flags.text("-o,--output", output_, "Save the result as JSON").output();
    flags.example("rigscope compare baseline.json today.json --fail-if-worse");
    flags.example("rigscope compare --baseline 'healthy/*.json' today.json");
    flags.example("rigscope compare 2=two.json 4=four.json 8=eight.json --report cameras.html");
  }

  Outcome run(Context& context) override {
    std::vector<LabelledResult> results;
    if (!baselines_.empty() && options_.baseline_count != 1)
      throw InputError("--baseline and --baseline-count exclude each other");
    read(baselines_, context, results);
    if (!results.empty()) options_.baseline_count = static_cast<int>(results.size());
    read(arguments_, context, results);
    comparison_ = compare_noise(std::move(results), options_);
    Outcome outcome{comparison_json(comparison_), comparison_summary(comparison_),
                    [this] { return comparison_report(comparison_); }};
    if (!output_.empty()) write_file(output_, json_text(outcome.result));
    if (fail_if_worse_ && comparison_.any_worse())
      outcome.failure = "the noise is worse than the baseline's";
    return outcome;
  }

 private:
  static void read(const std::vector<std::string>& arguments, Context& context,
                   std::vector<LabelledResult>& results) {
    for (const std::string& argument : arguments) {
      std::error_code error;
      const std::size_t equals =
          std::filesystem::exists(argument, error) ? std::string::npos : argument.find('=');
      const bool has_label = equals != std::string::npos;
      const std::vector<std::string> paths =
          context.expand(has_label ? argument.substr(equals + 1) : argument);
      for (const std::string& path : paths) {
        std::string label = has_label && paths.size() == 1
                                ? argument.substr(0, equals)
                                : std::filesystem::path(path).stem().string();
        if (std::ranges::count(results, label, &LabelledResult::label) > 0) {
          if (has_label) throw InputError("the label '" + label + "' is given twice");
          label = path;
        }
        results.push_back({label, read_noise_result(path)});
      }
    }
  }

  std::vector<std::string> arguments_;
  std::vector<std::string> baselines_;
  std::string output_;
  bool fail_if_worse_ = false;
  CompareOptions options_;
  Comparison comparison_;
};

}  // namespace

std::unique_ptr<Command> make_compare() { return std::make_unique<CompareCommand>(); }

}  // namespace rigscope::cli
