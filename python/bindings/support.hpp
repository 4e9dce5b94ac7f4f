#pragma once

#include <functional>
#include <string>

#include "arguments.hpp"
#include "keywords.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/files/json.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope::python {

/// What rigscope.Result wraps: the same three things that a command gives.
struct Outcome {
  Outcome(const Json& result, const Document& shown, std::function<Document()> page,
          const std::string& reason = "");

  std::string json;
  std::vector<std::string> warnings;
  std::string summary;
  /// Runs without the GIL, so it owns what it needs and holds no Python object.
  std::function<Document()> report;
  std::string failure;  ///< Why the data does not determine the answer; or empty.
};

/// Makes the module raise rigscope's exceptions. Every extension starts with this.
void translate_errors();

/// Runs `work` without the GIL, on at most `threads` threads if the caller gave that argument.
/// The progress that it passes on makes Ctrl-C raise KeyboardInterrupt.
void run_released(const Arguments& arguments, const std::function<void(const Progress&)>& work);

/// Text for Python. Names from files need not be valid UTF-8.
[[nodiscard]] py::str to_str(std::string_view text);
[[nodiscard]] py::list to_list(const std::vector<std::string>& texts);

/// Parses the JSON text that the Python side has made of a result or a dict.
[[nodiscard]] Json json_of(py::handle text, const std::string& name);

/// Throws InputError if `output` is one of the `inputs`.
void refuse_to_replace(const std::vector<std::string>& inputs, const std::string& output);

}  // namespace rigscope::python
