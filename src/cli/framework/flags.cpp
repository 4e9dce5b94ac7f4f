#include "cli/framework/flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::cli {
namespace {

std::string placeholder(Dimension dimension) {
  switch (dimension) {
    case Dimension::length:
      return "LENGTH";
    case Dimension::time:
      return "TIME";
    case Dimension::frequency:
      return "HZ";
    case Dimension::angle:
      return "ANGLE";
    default:
      return "NUMBER";
  }
}

double parse_signed(const std::string& text, Dimension dimension, Sign sign) {
  const double value = parse_quantity(text, dimension);
  if (sign == Sign::positive && value <= 0) throw InputError(text + " is not above zero");
  if (sign == Sign::non_negative && value < 0) throw InputError(text + " is below zero");
  return value;
}

}  // namespace

Flag& Flags::custom(std::string names, Store store, std::string help, Flag::Arity arity) {
  return *flags_.emplace_back(std::make_unique<Flag>(Flag{.names = std::move(names),
                                                          .help = std::move(help),
                                                          .value_name = "TEXT",
                                                          .arity = arity,
                                                          .store = std::move(store)}));
}

Flag& Flags::toggle(std::string names, bool& target, std::string help, bool value_when_given) {
  const auto store = [&target, value_when_given](const std::string&) { target = value_when_given; };
  return custom(std::move(names), store, std::move(help), Flag::Arity::none);
}

Flag& Flags::text(std::string names, std::string& target, std::string help) {
  const auto store = [&target](const std::string& value) { target = value; };
  return custom(std::move(names), store, std::move(help));
}

Flag& Flags::texts(std::string names, std::vector<std::string>& target, std::string help) {
  const auto store = [&target](const std::string& value) { target.push_back(value); };
  return custom(std::move(names), store, std::move(help), Flag::Arity::many);
}

Flag& Flags::integer(std::string names, int& target, std::string help, int min, int max) {
  const auto store = [&target, min, max](const std::string& text) {
    const auto value = parse_number(text);
    if (!value || *value != std::floor(*value) || *value < min || *value > max) {
      throw InputError(fmt::format("'{}' is not a whole number from {} to {}", text, min, max));
    }
    target = static_cast<int>(*value);
  };
  return custom(std::move(names), store, std::move(help)).shown_as("N");
}

Flag& Flags::quantity(std::string names, double& target, Dimension dimension, std::string help,
                      Sign sign) {
  const auto store = [=, &target](const std::string& text) {
    target = parse_signed(text, dimension, sign);
  };
  return custom(std::move(names), store, std::move(help)).shown_as(placeholder(dimension));
}

Flag& Flags::quantity(std::string names, std::optional<double>& target, Dimension dimension,
                      std::string help, Sign sign) {
  const auto store = [=, &target](const std::string& text) {
    target = parse_signed(text, dimension, sign);
  };
  return custom(std::move(names), store, std::move(help)).shown_as(placeholder(dimension));
}

Flag& Flags::quantities(std::string names, std::vector<double>& target, Dimension dimension,
                        std::string help, std::size_t count) {
  const auto store = [=, &target](const std::string& text) {
    target = parse_quantities(text, dimension);
    if (count != 0 && target.size() != count) {
      throw InputError(fmt::format("'{}' is not {} values separated by commas", text, count));
    }
  };
  return custom(std::move(names), store, std::move(help)).shown_as(placeholder(dimension) + ",...");
}

Flag& Flags::pick(std::string names, const std::vector<std::string>& words,
                  const std::function<void(std::size_t)>& store, std::string help) {
  const auto find = [words, store](const std::string& text) {
    const auto word = std::ranges::find(words, lower_case(text));
    if (word == words.end()) {
      throw InputError(fmt::format("'{}' is not one of {}", text, join(words, ", ")));
    }
    store(static_cast<std::size_t>(word - words.begin()));
  };
  return custom(std::move(names), find, std::move(help)).shown_as(join(words, "|"));
}

}  // namespace rigscope::cli
