#include "rigscope/noise/files/exports.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/report/compare_report.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/noise/simulate/example_models.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

std::vector<std::vector<std::string>> marker_groups(const Arguments& arguments, const char* name) {
  std::vector<std::vector<std::string>> groups;
  for (const py::handle group : arguments[name]) groups.push_back(texts_of(group, name));
  return groups;
}

NoiseOptions noise_options(const Arguments& arguments) {
  NoiseOptions options{.channels = arguments.texts("channels"),
                       .distances = marker_groups(arguments, "distances"),
                       .rigid_bodies = marker_groups(arguments, "rigid_bodies"),
                       .scales = arguments.texts("scales"),
                       .from = arguments.number("start", Sign::non_negative),
                       .to = arguments.number("stop"),
                       .clean = arguments.flag("clean"),
                       .hampel_sigmas = arguments.number("hampel_sigma"),
                       .hampel_half_window = arguments.number("hampel_window"),
                       .fit = arguments.flag("fit"),
                       .terms = {arguments.integer("markov_terms", 0, max_markov_terms),
                                 arguments.integer("tones", 0, 12)},
                       .seed = arguments.seed()};
  options.curve.estimator = estimator_from_key(arguments.text("estimator"));
  options.curve.taus = arguments.numbers("taus", {any_length});
  options.curve.phase = arguments.flag("phase");
  arguments.read("average", options.average);
  arguments.choose("solver", options.solver,
                   {{"default", NoiseSolver::whittle}, {"anneal-ants", NoiseSolver::anneal_ants}});
  for (const double tau : options.curve.taus) {
    if (tau <= 0) throw InputError("every one of taus must be above zero");
  }
  return options;
}

Outcome analyse(const Arguments& arguments,
                const std::function<NoiseResult(const NoiseOptions&)>& run) {
  NoiseOptions options = noise_options(arguments);
  const auto result = std::make_shared<NoiseResult>();
  run_released(arguments, [&](const Progress& progress) {
    options.progress = progress;
    *result = run(options);
  });
  return {noise_json(*result), noise_summary(*result), [result] { return noise_report(*result); }};
}

Outcome of_recording(const Recording& recording, const py::dict& given) {
  return analyse(Arguments(given),
                 [&](const NoiseOptions& options) { return analyse_noise(recording, options); });
}

Outcome of_columns(const py::list& pairs, const py::dict& given) {
  const Arguments arguments(given);
  const double rate_hz = *arguments.number("rate_hz");
  std::vector<Array> arrays;
  std::vector<NoiseSamples> columns;
  for (const py::handle pair : pairs) {
    std::string name = text_of(pair[py::int_(0)], "a channel's name");
    arrays.emplace_back(pair[py::int_(1)], name, Shape{any_length});
    columns.push_back({std::move(name), arguments.text("unit"), arrays.back().values});
  }
  return analyse(arguments, [&](const NoiseOptions& options) {
    return analyse_noise(columns, rate_hz, options);
  });
}

NoiseResult result_of(py::handle text, const std::string& name) {
  return noise_from_json(json_of(text, name), name);
}

Outcome compare(const py::dict& labelled, const py::dict& given) {
  const Arguments arguments(given);
  CompareOptions options;
  arguments.read("false_alarm", options.false_alarm);
  arguments.read("tolerance", options.tolerance, Sign::non_negative);
  std::vector<LabelledResult> results;
  for (const auto& [key, text] : labelled) {
    const std::string label = py::str(key);
    results.push_back({label, result_of(text, label)});
  }
  const py::gil_scoped_release released;
  const auto found = std::make_shared<Comparison>(compare_noise(std::move(results), options));
  return {comparison_json(*found), comparison_summary(*found),
          [found] { return comparison_report(*found); }};
}

py::tuple kalibr(py::handle text, const std::string& topic) {
  const KalibrFile file = kalibr_file(result_of(text, "the result"), topic);
  return py::make_tuple(to_str(file.yaml), to_list(file.warnings));
}

std::vector<std::pair<double, double>> pairs_of(const Arguments& arguments, const char* name) {
  const std::vector<double> numbers = arguments.numbers(name, {any_length, 2});
  std::vector<std::pair<double, double>> pairs;
  for (std::size_t i = 0; i < numbers.size(); i += 2)
    pairs.emplace_back(numbers[i], numbers[i + 1]);
  return pairs;
}

NoiseSimulation chosen_channels(const Arguments& arguments) {
  if (arguments.has("like")) return simulation_like(result_of(arguments["like"], "like"));
  std::array<double, all_laws.size()> laws{};
  for (std::size_t i = 0; i < laws.size(); ++i) {
    arguments.read(std::string(law_key(all_laws[i])).c_str(), laws[i], Sign::non_negative);
  }
  const NoiseModel model =
      exact_model(laws, pairs_of(arguments, "markov"), pairs_of(arguments, "tones"));
  return {{{.name = "value", .model = model}}};
}

std::shared_ptr<Recording> simulate(const py::dict& given) {
  const Arguments arguments(given);
  NoiseSimulation simulation = chosen_channels(arguments);
  arguments.read("rate_hz", simulation.rate_hz);
  arguments.read("duration", simulation.duration);
  arguments.read("spikes", simulation.faults.spike_share, Sign::non_negative);
  arguments.read("gaps", simulation.faults.gap_share, Sign::non_negative);
  simulation.seed = arguments.seed();
  const py::gil_scoped_release released;
  return std::make_shared<Recording>(simulate_recording(simulation));
}

}  // namespace

PYBIND11_MODULE(noise, module) {
  translate_errors();
  module.def("of_recording", of_recording);
  module.def("of_columns", of_columns);
  module.def("compare", compare);
  module.def("kalibr", kalibr);
  module.def("simulate", simulate);
}

}  // namespace rigscope::python
