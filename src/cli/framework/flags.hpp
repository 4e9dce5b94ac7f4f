#pragma once

#include <string>
#include <utility>
#include <vector>

#include "rigscope/core/options.hpp"

namespace rigscope::cli {

/// A command's flags: its files, and the options that its job declares. This keeps CLI11, which is
/// slow to compile, in one file.
class Flags : public OptionSet {
 public:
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
  std::vector<std::string> examples_;
};

}  // namespace rigscope::cli
