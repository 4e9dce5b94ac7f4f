#include "keywords.hpp"

#include <algorithm>
#include <map>

#include "rigscope/core/text.hpp"
#include "rigscope/recording/option_declarations.hpp"

namespace rigscope::python {
namespace {

/// By flag. Each extension has its own copy, which it fills when it is imported.
std::map<std::string, std::string>& spellings() {
  static std::map<std::string, std::string> all = [] {
    ReadOptions reading;
    OptionSet set;
    declare(set, reading);
    std::map<std::string, std::string> of_read;
    for (const Option& option : set.all())
      of_read[option.flag] = "read()'s " + option.keyword + "=";
    return of_read;
  }();
  return all;
}

bool turns_off(const Option& option) { return option.flag.starts_with("--no-"); }

/// "float | None = None".
std::string annotation(const Option& option) {
  using enum Option::Takes;
  if (option.takes == nothing) return turns_off(option) ? "bool = True" : "bool = False";
  const bool is_list = option.arity != Option::Arity::one;
  const bool is_path = option.value_name == "FILE" || option.value_name == "FOLDER";
  const std::map<Option::Takes, std::string> types{
      {whole_number, "int"},
      {number, "float"},
      {numbers, "ArrayLike"},
      {text, is_list   ? "str | Sequence[str]"
             : is_path ? "Path"
                       : "str"},
      {names, is_list ? "Sequence[Sequence[str]]" : "str | Sequence[str]"},
      {assignment, "str | Mapping[str, Sequence[str]]"},
      {size, "tuple[int, int] | str"}};
  if (option.words.empty()) return types.at(option.takes) + " | None = None";
  const std::string type = "Literal[\"" + join(option.words, "\", \"") + "\"]";
  return type +
         (option.default_text.empty() ? " | None = None" : " = \"" + option.default_text + '"');
}

std::string explanation(const Option& option) {
  const std::map<Dimension, std::string> units{{Dimension::length, " In metres."},
                                               {Dimension::time, " In seconds."},
                                               {Dimension::angle, " In radians."},
                                               {Dimension::frequency, " In hertz."}};
  const auto unit = units.find(option.dimension);
  return (turns_off(option) ? "If False: " : "") +
         with_keywords(option.words.empty() ? option.description() : option.help) + "." +
         (unit == units.end() ? "" : unit->second);
}

}  // namespace

void publish(py::module_& module, const char* function, const OptionSet& set) {
  py::list rows;
  for (const Option& option : set.all()) {
    const bool is_toggle = option.takes == Option::Takes::nothing;
    spellings()[option.flag] = option.keyword + (!is_toggle          ? "="
                                                 : turns_off(option) ? "=False"
                                                                     : "=True");
    rows.append(py::make_tuple(option.keyword, annotation(option), explanation(option)));
  }
  if (!py::hasattr(module, "options")) module.attr("options") = py::dict();
  module.attr("options")[function] = rows;
}

void know_flags(const std::vector<std::string>& flags) {
  for (const std::string& flag : flags) {
    std::ranges::replace(spellings()[flag] = flag.substr(2) + "=", '-', '_');
  }
}

std::string with_keywords(std::string_view message) {
  return respell_flags(message, [](const std::string& flag) {
    const auto found = spellings().find(flag);
    return found == spellings().end() ? "" : found->second;
  });
}

}  // namespace rigscope::python
