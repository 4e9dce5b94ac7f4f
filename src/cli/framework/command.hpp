#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cli/framework/flags.hpp"
#include "rigscope/core/progress.hpp"
#include "rigscope/files/json.hpp"
#include "rigscope/report/document.hpp"

namespace rigscope::cli {

/// What every command is given: the common flags, and the guard that keeps outputs off inputs.
class Context {
 public:
  Context(std::vector<std::string> inputs, const std::vector<std::string>& outputs);

  /// Expands a file pattern, and protects the files from being overwritten.
  [[nodiscard]] std::vector<std::string> expand(const std::string& pattern);
  /// Protects a file that no input() flag named.
  void add_input(const std::string& path);
  /// Checks a file that no output() flag named. Throws InputError if it is an input.
  void add_output(const std::string& path);

  std::uint64_t seed = 1;
  Progress progress;
  bool wants_report = false;  ///< Lets a command skip work that only the report shows.

 private:
  std::vector<std::string> inputs_;
  std::vector<std::string> outputs_;
};

struct Outcome {
  /// Starts with result_header(). Its warnings also go to standard error and into the report.
  /// Null for a command that has written standard output itself.
  Json result;
  Document summary;
  /// Builds the page for --report and --figures; the summary serves if this is not set.
  /// The command outlives the call, so it may capture `this`.
  std::function<Document()> report;
  /// If set, the result is still shown, then this message, and the exit status is 1.
  std::string failure;
};

/// --json, --report, --figures, --threads and --seed are declared for every command.
class Command {
 public:
  virtual ~Command() = default;
  /// Declares the command's files, its job's options, and at least one example.
  virtual void declare_flags(Flags& flags) = 0;
  /// May throw InputError (exit status 2) or UndeterminedError (1).
  virtual Outcome run(Context& context) = 0;
};

struct LinkedCommand {
  std::string name;  ///< As in catalogue.cpp: "calibrate cameras".
  std::unique_ptr<Command> (*make)();
};

/// The whole of main(). A command that is not linked in is handed to the program that has it.
[[nodiscard]] int run_program(int argc, char** argv, const std::vector<LinkedCommand>& linked);

}  // namespace rigscope::cli
