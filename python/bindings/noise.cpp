#include "rigscope/noise/files/exports.hpp"
#include "rigscope/noise/files/noise_file.hpp"
#include "rigscope/noise/option_declarations.hpp"
#include "rigscope/noise/report/compare_report.hpp"
#include "rigscope/noise/report/noise_report.hpp"
#include "rigscope/noise/simulate/noise_simulation.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

Outcome analyse(const Arguments& arguments,
                const std::function<NoiseResult(const NoiseOptions&)>& run) {
  auto options = arguments.options<NoiseOptions>();
  options.seed = arguments.seed();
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
  const auto options = Arguments(given).options<CompareOptions>();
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

py::tuple imu_yaml(py::handle text, int format, const std::string& topic, double inflate) {
  const KalibrFile file =
      imu_file(result_of(text, "the result"), {static_cast<ImuFormat>(format), topic, inflate});
  return py::make_tuple(to_str(file.yaml), to_list(file.warnings));
}

std::shared_ptr<Recording> simulate(const py::dict& given) {
  const Arguments arguments(given);
  std::optional<NoiseResult> like;
  if (arguments.has("like")) like = result_of(arguments["like"], "like");
  const NoiseSimulation simulation =
      arguments.options<NoiseRecipe>().simulation(like, arguments.seed());
  const py::gil_scoped_release released;
  return std::make_shared<Recording>(simulate_recording(simulation));
}

}  // namespace

PYBIND11_MODULE(noise, module) {
  translate_errors();
  publish<NoiseOptions>(module, "noise");
  publish<CompareOptions>(module, "compare");
  publish<NoiseRecipe>(module, "simulate_noise");
  module.def("of_recording", of_recording);
  module.def("of_columns", of_columns);
  module.def("compare", compare);
  module.def("imu_yaml", imu_yaml);
  module.def("simulate", simulate);
}

}  // namespace rigscope::python
