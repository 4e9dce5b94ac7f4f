#include "cli/framework/flags.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::cli {
namespace {

CLI::Option* add_to(CLI::App& app, const Option& option) {
  if (option.takes == Option::Takes::nothing) return app.add_flag(option.flag, option.help);
  const bool is_repeated = option.arity == Option::Arity::repeated;
  CLI::Option* added =
      app.add_option(option.flag, CLI::callback_t{},
                     option.description() + (is_repeated ? "; may be repeated" : ""));
  added->type_name(option.flag.starts_with('-') ? option.value_name : "")
      ->required(option.is_required);
  if (option.arity == Option::Arity::many) added->expected(1, -1)->allow_extra_args()->take_all();
  if (is_repeated) added->take_all();
  return added;
}

Option::Cells cells_of(const Option& option, const std::string& value) {
  if (option.takes != Option::Takes::numbers && option.takes != Option::Takes::names)
    return {value};
  Option::Cells cells;
  for (const std::string& cell : split(value, ',')) cells.emplace_back(trim(cell));
  return cells;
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
  for (const Option& option : all()) options.push_back(add_to(app, option));

  std::ranges::reverse(arguments);  // CLI11 takes them from the back.
  try {
    app.parse(arguments);
  } catch (const CLI::CallForHelp&) {
    return {.help = app.help()};
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + ". See '" + command + " --help'");
  }

  Parsed parsed;
  for (std::size_t i = 0; i < options.size(); ++i) {
    const Option& option = all()[i];
    if (option.arity == Option::Arity::one && options[i]->count() > 1) {
      throw InputError(options[i]->get_name() + " is given more than once");
    }
    for (const std::string& value : options[i]->results()) {
      option.use(cells_of(option, value));
      if (option.file == Option::File::input) parsed.inputs.push_back(value);
      if (option.file == Option::File::output) parsed.outputs.push_back(value);
    }
  }
  check();
  return parsed;
}

}  // namespace rigscope::cli
