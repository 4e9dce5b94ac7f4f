#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "cli/framework/flags.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope::cli {
namespace {

CLI::Option* declare(CLI::App& app, const Flag& flag) {
  if (flag.arity == Flag::Arity::none) return app.add_flag(flag.names, flag.help);
  CLI::Option* option = app.add_option(flag.names, CLI::callback_t{}, flag.help);
  option->type_name(flag.names.starts_with('-') ? flag.value_name : "")->required(flag.is_required);
  if (flag.arity == Flag::Arity::many) option->expected(1, -1)->allow_extra_args()->take_all();
  if (flag.arity == Flag::Arity::repeated) option->take_all();
  return option;
}

}  // namespace

Flags::Parsed Flags::parse(const std::string& command, const std::string& description,
                           std::vector<std::string> arguments) const {
  CLI::App app(description, command);
  app.set_help_flag("-h,--help", "Show this help");
  std::string footer = "Example:";
  for (const std::string& line : examples_) footer += "\n  " + line;
  app.footer(footer);
  std::vector<CLI::Option*> options;
  for (const auto& flag : flags_) options.push_back(declare(app, *flag));

  std::ranges::reverse(arguments);  // CLI11 takes them from the back.
  try {
    app.parse(arguments);
  } catch (const CLI::CallForHelp&) {
    return {.help = app.help()};
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + ". See '" + command + " --help'");
  }

  Parsed parsed;
  for (std::size_t i = 0; i < flags_.size(); ++i) {
    const Flag& flag = *flags_[i];
    if (flag.arity == Flag::Arity::one && options[i]->count() > 1) {
      throw InputError(options[i]->get_name() + " is given more than once");
    }
    for (const std::string& value : options[i]->results()) {
      try {
        flag.store(value);
      } catch (const InputError& error) {
        throw InputError(options[i]->get_name() + ": " + error.what());
      }
      if (flag.file == Flag::File::input) parsed.inputs.push_back(value);
      if (flag.file == Flag::File::output) parsed.outputs.push_back(value);
    }
  }
  return parsed;
}

}  // namespace rigscope::cli
