#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "rigscope/core/units.hpp"

namespace rigscope::cli {

/// One declared flag or positional argument.
struct Flag {
  enum class Arity { none, one, many, repeated };
  enum class File { no, input, output };

  std::string names;  ///< "--rate", "-o,--output", or "FILE" for a positional argument.
  std::string help;
  std::string value_name;
  Arity arity = Arity::one;
  File file = File::no;
  bool is_required = false;
  std::function<void(const std::string&)> store;  ///< Called per value; may throw InputError.

  Flag& required() {
    is_required = true;
    return *this;
  }
  /// For texts(): one value each time the flag is given, so that a positional may follow it.
  Flag& one_at_a_time() {
    arity = Arity::repeated;
    return *this;
  }
  /// The placeholder that --help shows for the value, such as "NAME=PATTERN".
  Flag& shown_as(std::string name) {
    value_name = std::move(name);
    return *this;
  }
  /// The value is a file that is read. No output may replace it.
  Flag& input() {
    file = File::input;
    return shown_as("FILE");
  }
  /// The value is a file to write. It is checked before the work starts.
  Flag& output() {
    file = File::output;
    return shown_as("FILE");
  }
};

/// The values that a quantity may take.
enum class Sign { any, non_negative, positive };

/// A command's flags. This keeps CLI11, which is slow to compile, in one file.
/// Targets keep their values when a flag is not given, so state the default in `help`.
class Flags {
 public:
  using Store = std::function<void(const std::string&)>;

  Flag& toggle(std::string names, bool& target, std::string help, bool value_when_given = true);
  Flag& text(std::string names, std::string& target, std::string help);
  /// A flag that may be repeated or take several values, or a positional that takes the rest.
  Flag& texts(std::string names, std::vector<std::string>& target, std::string help);
  Flag& integer(std::string names, int& target, std::string help, int min = 0,
                int max = 1'000'000'000);
  /// An SI number, or one with a unit of `dimension`.
  Flag& quantity(std::string names, double& target, Dimension dimension, std::string help,
                 Sign sign = Sign::positive);
  Flag& quantity(std::string names, std::optional<double>& target, Dimension dimension,
                 std::string help, Sign sign = Sign::positive);
  /// Quantities separated by commas; exactly `count` of them, unless that is 0.
  Flag& quantities(std::string names, std::vector<double>& target, Dimension dimension,
                   std::string help, std::size_t count = 0);
  /// A value that the command parses itself.
  Flag& custom(std::string names, Store store, std::string help,
               Flag::Arity arity = Flag::Arity::one);

  template <class Value>
  Flag& choice(std::string names, Value& target,
               const std::vector<std::pair<std::string, Value>>& choices, std::string help) {
    std::vector<std::string> words;
    for (const auto& entry : choices) words.push_back(entry.first);
    return pick(
        std::move(names), words, [&target, choices](std::size_t i) { target = choices[i].second; },
        std::move(help));
  }

  /// Adds a command line to the end of --help.
  void example(std::string command_line) { examples_.push_back(std::move(command_line)); }

  struct Parsed {
    std::string help;  ///< Set when --help was asked for; nothing is stored then.
    std::vector<std::string> inputs;
    std::vector<std::string> outputs;
  };
  /// Stores every given value in its target. Throws InputError for bad usage.
  [[nodiscard]] Parsed parse(const std::string& command, const std::string& description,
                             std::vector<std::string> arguments) const;

 private:
  Flag& pick(std::string names, const std::vector<std::string>& words,
             const std::function<void(std::size_t)>& store, std::string help);

  std::vector<std::unique_ptr<Flag>> flags_;
  std::vector<std::string> examples_;
};

}  // namespace rigscope::cli
