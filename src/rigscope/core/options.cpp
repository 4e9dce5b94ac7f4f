#include "rigscope/core/options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

std::string placeholder(Dimension dimension) {
  if (dimension == Dimension::length) return "LENGTH";
  if (dimension == Dimension::time) return "TIME";
  if (dimension == Dimension::frequency) return "HZ";
  return dimension == Dimension::angle ? "ANGLE" : "NUMBER";
}

/// As a person would type it: "3mm", "55deg".
std::string typed(double value, Dimension dimension) {
  if (dimension == Dimension::angle) return fmt::format("{:g}deg", value / degree);
  if (value == 0 || !std::isfinite(value)) return fmt::format("{}", value);
  if (dimension == Dimension::length) {
    return std::abs(value) < 0.1 ? fmt::format("{:g}mm", 1e3 * value) : fmt::format("{:g}m", value);
  }
  const char* unit = dimension == Dimension::time        ? "s"
                     : dimension == Dimension::frequency ? "Hz"
                                                         : "";
  return fmt::format("{:.10g}{}", value, unit);
}

/// Throws InputError, which starts with `shown`, for a value out of bounds.
void check_bounds(double value, const std::string& shown, const Bounds& bounds, Dimension dimension,
                  bool came_with_unit = false) {
  if ((bounds.excludes_low ? value > bounds.low : value >= bounds.low) &&
      (bounds.excludes_high ? value < bounds.high : value <= bounds.high)) {
    return;
  }
  if (std::isnan(value)) throw InputError(shown + " is not a number");
  if (bounds.low == 0 && value <= 0) {
    throw InputError(shown + (bounds.excludes_low ? " is not above zero" : " is below zero"));
  }
  // A bare number of more than half a turn is most likely in degrees.
  const std::string hint =
      dimension == Dimension::angle && !came_with_unit && std::abs(value) > 180 * degree
          ? fmt::format(". A bare angle is in radians: add the unit, as in {:g}deg", value)
          : "";
  throw InputError("{} is not from {}{} to {}{}{}", shown, bounds.excludes_low ? "above " : "",
                   typed(bounds.low, dimension), bounds.excludes_high ? "below " : "",
                   typed(bounds.high, dimension), hint);
}

void require_count(const Option::Cells& cells, std::size_t count) {
  if (cells.size() == count) return;
  throw InputError("'{}' is not {} values separated by commas", join(cells, ","), count);
}

/// Runs `work`, and puts the option's long flag before the message of an InputError.
void under_flag(const Option& option, const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    const char* gap = option.flag.ends_with('=') ? "" : ": ";  // Python's own arguments.
    throw InputError(split(option.flag, ',').back() + gap + error.what());
  }
}

}  // namespace

Option& Option::then(std::function<void()> action) {
  store = [first = std::move(store), second = std::move(action)](const Cells& cells) {
    first(cells);
    second();
  };
  return *this;
}

void Option::use(const Cells& cells) const {
  under_flag(*this, [&] { store(cells); });
}

std::string Option::description() const {
  if (default_text.empty() || is_required || help.find("(default") != std::string::npos)
    return help;
  if (default_text == "default") return help;
  return fmt::format("{} (default{} {})", help, words.empty() ? "" : ":", default_text);
}

Option& OptionSet::add(std::string flag, Option::Takes takes, std::string help,
                       std::function<void(const Option::Cells&)> store) {
  Option& option = options_.emplace_back();
  option.keyword = flag.substr(flag.starts_with("--no-") ? 5 : flag.starts_with("--") ? 2 : 0);
  std::ranges::replace(option.keyword, '-', '_');
  option.flag = std::move(flag);
  option.takes = takes;
  option.help = std::move(help);
  option.store = std::move(store);
  return option;
}

Option& OptionSet::toggle(std::string flag, bool& target, std::string help, bool value_when_given) {
  return add(std::move(flag), Option::Takes::nothing, std::move(help),
             [&target, value_when_given](const Option::Cells&) { target = value_when_given; });
}

Option& OptionSet::custom(std::string flag, std::function<void(const std::string&)> store,
                          std::string help) {
  return add(std::move(flag), Option::Takes::text, std::move(help),
             [parse = std::move(store)](const Option::Cells& cells) { parse(cells.at(0)); });
}

Option& OptionSet::text(std::string flag, std::string& target, std::string help) {
  return custom(
      std::move(flag), [&target](const std::string& value) { target = value; }, std::move(help));
}

Option& OptionSet::texts(std::string flag, std::vector<std::string>& target, std::string help) {
  Option& option = custom(
      std::move(flag), [&target](const std::string& value) { target.push_back(value); },
      std::move(help));
  option.arity = Option::Arity::many;
  return option;
}

Option& OptionSet::names(std::string flag, std::function<void(const Option::Cells&)> store,
                         std::string help) {
  return add(std::move(flag), Option::Takes::names, std::move(help), std::move(store));
}

Option& OptionSet::add_numbers(std::string flag, Option::Takes takes, Dimension dimension,
                               Bounds bounds, std::string help,
                               std::function<void(const Numbers&)> store,
                               std::function<Numbers()> read) {
  const bool is_whole = takes == Option::Takes::whole_number;
  const auto parse = [=, keep = std::move(store)](const Option::Cells& cells) {
    Numbers values;
    for (const std::string& cell : cells) {
      const double value =
          is_whole ? parse_number(cell).value_or(missing_value) : parse_quantity(cell, dimension);
      if (is_whole &&
          !(value == std::floor(value) && value >= bounds.low && value <= bounds.high)) {
        throw InputError("'{}' is not a whole number from {} to {}", cell, bounds.low, bounds.high);
      }
      check_bounds(value, cell, bounds, dimension, !parse_number(cell));
      values.push_back(value);
    }
    keep(values);
  };
  Option& option = add(std::move(flag), takes, std::move(help), parse);
  option.value_name = is_whole ? "N" : placeholder(dimension);
  if (takes == Option::Takes::numbers) option.value_name += ",...";
  option.dimension = dimension;
  option.cpp_bounds = bounds;
  option.read = std::move(read);
  std::vector<std::string> defaults;
  for (const double value : option.read()) defaults.push_back(typed(value, dimension));
  option.default_text = join(defaults, ",");
  return option;
}

Option& OptionSet::quantities(std::string flag, Numbers& target, Dimension dimension,
                              std::string help, Bounds bounds) {
  return add_numbers(
      std::move(flag), Option::Takes::numbers, dimension, bounds, std::move(help),
      [&target](const Numbers& given) { target = given; }, [&target] { return target; });
}

Option& OptionSet::vector(std::string flag, double* target, Dimension dimension, std::string help) {
  Option& option = add_numbers(
      std::move(flag), Option::Takes::numbers, dimension, any_sign, std::move(help),
      [target](const Numbers& given) { std::ranges::copy(given, target); },
      [target] { return Numbers(target, target + 3); });
  option.store = [parse = std::move(option.store)](const Option::Cells& cells) {
    require_count(cells, 3);
    parse(cells);
  };
  return option.shaped({3}).shown_as("X,Y,Z");
}

Option& OptionSet::tuple(std::string flag, std::vector<Dimension> dimensions,
                         std::function<void(const Numbers&)> store, std::string help) {
  const std::size_t count = dimensions.size();
  const auto parse = [each = std::move(dimensions),
                      keep = std::move(store)](const Option::Cells& cells) {
    require_count(cells, each.size());
    Numbers values;
    for (const std::string& cell : cells)
      values.push_back(parse_quantity(cell, each[values.size()]));
    keep(values);
  };
  return add(std::move(flag), Option::Takes::numbers, std::move(help), parse).shaped({count});
}

Option& OptionSet::pick(std::string flag, const std::vector<std::string>& words,
                        std::function<void(std::size_t)> store, std::string help) {
  const auto find = [words, keep = std::move(store)](const std::string& text) {
    const auto word = std::ranges::find(words, lower_case(text));
    if (word == words.end()) {
      throw InputError("'{}' is not one of {}", text, join(words, ", "));
    }
    keep(static_cast<std::size_t>(word - words.begin()));
  };
  Option& option = custom(std::move(flag), find, std::move(help));
  option.words = words;
  return option.shown_as(join(words, "|"));
}

Option& OptionSet::named(std::string_view flag) {
  return options_.at(std::ranges::find(options_, flag, &Option::flag) - options_.begin());
}

void OptionSet::rule(std::function<bool()> holds, std::string message) {
  rules_.emplace_back(std::move(holds), std::move(message));
}

void OptionSet::check() const {
  for (const Option& option : options_) {
    if (!option.read) continue;
    under_flag(option, [&] {
      for (const double value : option.read()) {
        check_bounds(value, typed(value, option.dimension), option.cpp_bounds, option.dimension);
      }
    });
  }
  for (const auto& [holds, message] : rules_) {
    if (!holds()) throw InputError(message);
  }
}

std::string respell_flags(std::string_view message,
                          const std::function<std::string(const std::string&)>& spelling) {
  constexpr std::string_view flag_letters = "-abcdefghijklmnopqrstuvwxyz0123456789";
  const auto is_one_of = [&](std::size_t at, std::string_view letters) {
    return at < message.size() && letters.find(message[at]) != std::string_view::npos;
  };
  std::string result;
  for (std::size_t at = 0, end = 1; at < message.size(); at = end++) {
    const bool starts_word = at == 0 || is_one_of(at - 1, " (");
    std::string spelt;
    if (starts_word && is_one_of(at, "'`")) {
      end = std::min(message.find(message[at], at + 1), message.size() - 1) + 1;
    } else if (starts_word && message.substr(at).starts_with("--")) {
      end = std::min(message.find_first_not_of(flag_letters, at), message.size());
      const std::size_t next = end + (is_one_of(end, ".,:;)") ? 1 : 0);
      const bool ends_word = next == message.size() || is_one_of(next, " .,:;\n");
      if (ends_word) spelt = spelling(std::string(message.substr(at, end - at)));
      const std::size_t value = end + (is_one_of(end, ":") ? 2 : 1);
      const std::size_t first = value + (is_one_of(value, "-") ? 1 : 0);
      if (spelt.ends_with('=') && is_one_of(end, " :") &&
          is_one_of(first, "'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) {
        end = value;
      }
    }
    result += spelt.empty() ? message.substr(at, end - at) : spelt;
  }
  return result;
}

}  // namespace rigscope
