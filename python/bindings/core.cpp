// What every job shares: results and recordings.

#include "rigscope/core/version.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/recording/columns.hpp"
#include "rigscope/recording/files/recording_files.hpp"
#include "rigscope/recording/option_declarations.hpp"
#include "rigscope/recording/report/info_report.hpp"
#include "support.hpp"

namespace rigscope::python {
namespace {

using SharedRecording = std::shared_ptr<Recording>;

SharedRecording read(const py::dict& given) {
  const Arguments arguments(given);
  const std::string path = arguments.text("path");
  const auto options = arguments.options<ReadOptions>();
  const py::gil_scoped_release released;
  return std::make_shared<Recording>(read_recording(path, options));
}

SharedRecording from_columns(const py::dict& given) {
  const Arguments arguments(given);
  std::vector<Array> arrays;
  std::vector<NamedColumn> columns;
  for (const py::handle pair : arguments["columns"]) {
    std::string name = text_of(pair[py::int_(0)], "a channel's name");
    arrays.emplace_back(pair[py::int_(1)], name, Shape{any_length});
    columns.push_back({std::move(name), arrays.back().values});
  }
  const std::vector<double> times = arguments.numbers("times", {any_length});
  const std::string source = arguments.text("source");
  const auto options = arguments.options<ReadOptions>();
  const py::gil_scoped_release released;
  return std::make_shared<Recording>(recording_from_columns(columns, times, source, options));
}

py::list channels_of(const py::object& self) {
  py::list channels;
  for (const Channel& channel : self.cast<const Recording&>().channels) {
    const Clock& clock = *channel.clock;
    channels.append(py::make_tuple(
        to_str(channel.name), to_str(channel.unit), to_str(role_name(channel.role)), clock.rate_hz,
        clock.start_ns, numpy_view(channel.values, self), numpy_view(clock.times, self)));
  }
  return channels;
}

py::list matching(const Recording& recording, const std::string& pattern) {
  py::list places;
  for (const std::size_t place : match_channels(recording, pattern)) places.append(place);
  return places;
}

Outcome info(const SharedRecording& recording) {
  return {info_json(*recording), info_summary(*recording),
          [recording] { return info_report(*recording); }};
}

py::list save(const Recording& recording, py::handle given) {
  const std::string path = text_of(given, "path");
  refuse_to_replace({recording.source}, path);
  std::vector<std::string> warnings;
  {
    const py::gil_scoped_release released;
    warnings = save_recording(recording, path, format_for_path(path));
  }
  return to_list(warnings);
}

Document report_of(const Outcome& outcome) {
  const py::gil_scoped_release released;
  return outcome.report();
}

py::list figures_of(const Outcome& outcome) {
  py::list figures;
  for (const auto& [title, svg] : report_of(outcome).figures()) {
    figures.append(py::make_tuple(to_str(title), to_str(svg)));
  }
  return figures;
}

void bind_outcome(py::module_& module) {
  py::class_<Outcome>(module, "Outcome")
      .def("json", [](const Outcome& self) { return to_str(self.json); })
      .def("summary", [](const Outcome& self) { return to_str(self.summary); })
      .def("failure", [](const Outcome& self) { return to_str(self.failure); })
      .def("html", [](const Outcome& self) { return to_str(report_of(self).html(self.warnings)); })
      .def("html_body", [](const Outcome& self) { return to_str(report_of(self).html_body()); })
      .def("figures", figures_of);
}

void bind_recording(py::module_& module) {
  py::class_<Recording, SharedRecording>(module, "Recording")
      .def("source", [](const Recording& self) { return to_str(self.source); })
      .def("warnings", [](const Recording& self) { return to_list(self.warnings); })
      .def("channels", channels_of)
      .def("matching", matching)
      .def("info", info, py::call_guard<py::gil_scoped_release>())
      .def("save", save);
}

}  // namespace

PYBIND11_MODULE(core, module) {
  translate_errors();
  bind_outcome(module);
  bind_recording(module);
  module.attr("version") = to_str(version());
  publish<ReadOptions>(module, "read");
  module.def("read", read);
  module.def("from_columns", from_columns);
  module.def("write_file", [](py::handle path, const std::string& text) {
    write_file(text_of(path, "path"), text);
  });
}

}  // namespace rigscope::python
