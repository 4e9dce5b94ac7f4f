#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/units.hpp"

namespace rigscope {

// Each job declares its options once, in `declare(OptionSet&, ItsOptions&)`. From that the command
// line makes its flags and help, Python its keywords, and the library its check of a C++ caller.

/// The values that a number may take, in SI.
struct Bounds {
  double low = -infinity;
  double high = infinity;
  bool excludes_low = false;
  bool excludes_high = false;
};
inline constexpr Bounds any_sign{};
inline constexpr Bounds from_zero{0};
inline constexpr Bounds above_zero{.low = 0, .excludes_low = true};

struct Option {
  /// What one use takes. The shell separates `numbers` and `names` by commas.
  enum class Takes { nothing, whole_number, number, numbers, text, names, assignment, size };
  /// `many` takes several values at one use; `repeated` one, so that a positional may follow.
  enum class Arity { one, many, repeated };
  enum class File { no, input, output };
  using Cells = std::vector<std::string>;

  std::string flag;     ///< "--rate", "-o,--output", or "FILE" for a positional argument.
  std::string keyword;  ///< Python's: "hampel_sigma", and "clean" for --no-clean.
  std::string help;
  std::string value_name = "TEXT";
  Takes takes = Takes::text;
  Arity arity = Arity::one;
  File file = File::no;
  bool is_required = false;
  Dimension dimension = Dimension::none;
  Bounds cpp_bounds;
  std::vector<std::size_t> shape;  ///< Of Python's array of `numbers`; empty for any count.
  std::vector<std::string> words;  ///< The choices, if it is one.
  std::string default_text;        ///< As the shell would take it; empty if `help` must say.
  std::function<void(const Cells&)> store;    ///< Called for each use. May throw InputError.
  std::function<std::vector<double>()> read;  ///< The numbers in the target, if it holds any.

  Option& required(bool is = true) { return set(is_required, is); }
  Option& repeated() { return set(arity, Arity::repeated); }
  /// The placeholder that --help shows for the value, such as "NAME=PATTERN".
  Option& shown_as(std::string name) { return set(value_name, std::move(name)); }
  Option& in_python(std::string name) { return set(keyword, std::move(name)); }
  /// What Python passes, where the shell's text has a syntax of its own.
  Option& taking(Takes what) { return set(takes, what); }
  Option& shaped(std::vector<std::size_t> lengths) { return set(shape, std::move(lengths)); }
  /// Wider bounds for the field itself, as where 0 stands for "estimate it".
  Option& in_cpp(Bounds bounds) { return set(cpp_bounds, bounds); }
  /// The value is a file that is read. No output may replace it.
  Option& input() { return set(file, File::input).shown_as("FILE"); }
  /// The value is a file to write. It is checked before the work starts.
  Option& output() { return set(file, File::output).shown_as("FILE"); }
  /// Runs after each use. Options are stored in the order of their declaration.
  Option& then(std::function<void()> action);

  /// Stores one use. Throws InputError, naming the flag.
  void use(const Cells& cells) const;
  /// The help with the default.
  [[nodiscard]] std::string description() const;

 private:
  template <class Field>
  Option& set(Field& field, Field value) {
    field = std::move(value);
    return *this;
  }
};

/// Options, each bound to a target that must outlive the set. What a target holds when it is
/// declared is its default.
class OptionSet {
 public:
  using Numbers = std::vector<double>;

  Option& toggle(std::string flag, bool& target, std::string help, bool value_when_given = true);
  Option& text(std::string flag, std::string& target, std::string help);
  Option& texts(std::string flag, std::vector<std::string>& target, std::string help);
  /// Text that `store` parses.
  Option& custom(std::string flag, std::function<void(const std::string&)> store, std::string help);
  /// Names separated by commas.
  Option& names(std::string flag, std::function<void(const Option::Cells&)> store,
                std::string help);

  /// An SI number, or one with a unit of `dimension`, for a double or an optional one.
  template <class Target>
  Option& quantity(std::string flag, Target& target, Dimension dimension, std::string help,
                   Bounds bounds = above_zero) {
    return add_numbers(
        std::move(flag), Option::Takes::number, dimension, bounds, std::move(help),
        [&target](const Numbers& given) { target = given[0]; },
        [&target] { return numbers_in(target); });
  }
  template <class Target>
  Option& integer(std::string flag, Target& target, std::string help, int min = 0,
                  int max = 1'000'000'000) {
    return add_numbers(
        std::move(flag), Option::Takes::whole_number, Dimension::none, {1.0 * min, 1.0 * max},
        std::move(help), [&target](const Numbers& given) { target = static_cast<int>(given[0]); },
        [&target] { return numbers_in(target); });
  }
  /// Any number of quantities.
  Option& quantities(std::string flag, Numbers& target, Dimension dimension, std::string help,
                     Bounds bounds);
  /// x, y and z, of any sign.
  Option& vector(std::string flag, double* target, Dimension dimension, std::string help);
  /// One quantity of each dimension, of any sign.
  Option& tuple(std::string flag, std::vector<Dimension> dimensions,
                std::function<void(const Numbers&)> store, std::string help);

  template <class Value>
  Option& choice(std::string flag, Value& target,
                 const std::vector<std::pair<std::string_view, Value>>& choices, std::string help) {
    std::vector<std::string> words;
    std::string_view chosen;
    for (const auto& [word, value] : choices) {
      words.emplace_back(word);
      if (value == target) chosen = word;
    }
    Option& option = pick(
        std::move(flag), words, [&target, choices](std::size_t i) { target = choices[i].second; },
        std::move(help));
    option.default_text = chosen;
    return option;
  }
  /// One of `words`, whose place goes to `store`.
  Option& pick(std::string flag, const std::vector<std::string>& words,
               std::function<void(std::size_t)> store, std::string help);

  /// A condition that bounds cannot state. `message` names options by their flags.
  void rule(std::function<bool()> holds, std::string message);
  /// Throws InputError if a target is out of bounds, or a rule is broken.
  void check() const;

  /// One that is already declared.
  [[nodiscard]] Option& named(std::string_view flag);
  [[nodiscard]] const std::deque<Option>& all() const { return options_; }

 private:
  template <class Number>
  static Numbers numbers_in(const Number& value) {
    return {static_cast<double>(value)};
  }
  template <class Number>
  static Numbers numbers_in(const std::optional<Number>& value) {
    return value ? numbers_in(*value) : Numbers();
  }
  Option& add(std::string flag, Option::Takes takes, std::string help,
              std::function<void(const Option::Cells&)> store);
  Option& add_numbers(std::string flag, Option::Takes takes, Dimension dimension, Bounds bounds,
                      std::string help, std::function<void(const Numbers&)> store,
                      std::function<Numbers()> read);

  std::deque<Option> options_;
  std::vector<std::pair<std::function<bool()>, std::string>> rules_;
};

/// Throws InputError unless the options are as their declaration demands.
template <class Options>
void check_options(Options options) {
  OptionSet set;
  declare(set, options);
  set.check();
}

/// The library's messages name options by their flags. This gives each flag in `message` the
/// spelling that the caller used, if `spelling` has one. Quoted text and paths are left alone. A
/// spelling that ends in "=" is joined to a value that follows: "rate_hz=HZ".
[[nodiscard]] std::string respell_flags(
    std::string_view message, const std::function<std::string(const std::string&)>& spelling);

}  // namespace rigscope
