#include "support.hpp"

#include <chrono>
#include <cstring>
#include <filesystem>
#include <thread>

#include "rigscope/core/parallel.hpp"

namespace rigscope::python {
namespace {

void raise(const char* type, const char* message) {
  py::set_error(py::module_::import("rigscope._errors").attr(type), to_str(with_keywords(message)));
}

}  // namespace

Outcome::Outcome(const Json& result, const Document& shown, std::function<Document()> page,
                 const std::string& reason)
    : json(json_text(result)),
      warnings(result.at("warnings").get<std::vector<std::string>>()),
      summary(shown.text()),
      report(std::move(page)),
      failure(with_keywords(reason)) {}

void translate_errors() {
  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      const bool is_missing = std::string_view(error.what()).ends_with(std::strerror(ENOENT));
      raise(is_missing ? "MissingFileError" : "InputError", error.what());
    } catch (const UndeterminedError& error) {
      raise("UndeterminedError", error.what());
    }
  });
}

void run_released(const Arguments& arguments, const std::function<void(const Progress&)>& work) {
  using Time = std::chrono::steady_clock;
  int threads = 0;
  OptionSet common;
  common.integer("threads=", threads, "", 1, 1 << 16).in_python("threads").in_cpp(from_zero);
  arguments.store(common);
  // Only the calling thread can see a signal. It takes the GIL seldom, since others may want it.
  const Progress progress{[caller = std::this_thread::get_id(), last = Time::now()](
                              std::string_view, std::size_t, std::size_t) mutable {
    if (std::this_thread::get_id() != caller) return;
    if (Time::now() - last < std::chrono::milliseconds(100)) return;
    last = Time::now();
    const py::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }};
  const py::gil_scoped_release released;
  with_threads(threads, [&] { work(progress); });
}

py::str to_str(std::string_view text) {
  return py::reinterpret_steal<py::str>(
      PyUnicode_DecodeUTF8(text.data(), static_cast<py::ssize_t>(text.size()), "replace"));
}

py::list to_list(const std::vector<std::string>& texts) {
  py::list list;
  for (const std::string& text : texts) list.append(to_str(text));
  return list;
}

Json json_of(py::handle text, const std::string& name) {
  return parse_json(text.cast<std::string>(), name);
}

void refuse_to_replace(const std::vector<std::string>& inputs, const std::string& output) {
  for (const std::string& input : inputs) {
    if (std::error_code error; std::filesystem::equivalent(input, output, error)) {
      throw InputError(output + ": this is an input, and writing would replace it");
    }
  }
}

}  // namespace rigscope::python
