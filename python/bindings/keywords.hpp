#pragma once

#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "arguments.hpp"

namespace rigscope::python {

/// Adds each option's keyword, type and help to the module's `options[function]`, from which
/// scripts/signatures.py writes that function's signature.
void publish(py::module_& module, const char* function, const OptionSet& set);

template <class... Options>
void publish(py::module_& module, const char* function) {
  std::tuple<Options...> defaults;
  OptionSet set;
  std::apply([&](Options&... each) { (declare(set, each), ...); }, defaults);
  publish(module, function, set);
}

/// Flags that are no declared options, but arguments of the same name: "--rig" for rig=.
void know_flags(const std::vector<std::string>& flags);

/// The message, with this module's keywords in place of flags.
[[nodiscard]] std::string with_keywords(std::string_view message);

}  // namespace rigscope::python
