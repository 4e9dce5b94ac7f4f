#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <csignal>

#include "cli/framework/catalogue.hpp"
#include "cli/framework/command.hpp"
#include "cli/framework/terminal.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/core/version.hpp"
#include "rigscope/files/output_file.hpp"

namespace rigscope::cli {
namespace {

enum ExitStatus : int { done = 0, undetermined = 1, bad_input = 2 };

struct CommonFlags {
  bool json = false;
  std::string report;
  std::string figures;
  int threads = 0;
  std::uint64_t seed = 1;

  void declare(Flags& flags) {
    flags.toggle("--json", json, "Print the result as JSON instead of a summary");
    flags.text("--report", report, "Write a self-contained HTML page with figures").output();
    flags.text("--figures", figures, "Save the report's figures as SVG files").shown_as("FOLDER");
    flags.integer("--threads", threads, "Use at most this many threads (default: every core)");
    flags
        .custom(
            "--seed", [this](const std::string& text) { seed = parse_seed(text); },
            "Seed for random numbers (default 1)")
        .shown_as("N");
  }

  static std::uint64_t parse_seed(const std::string& text) {
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) {
      throw InputError("'{}' is not a whole number from 0 up", text);
    }
    return value;
  }
};

void leave_no_partial_files() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    const auto previous = std::signal(signal, [](int caught) {
      discard_unfinished_files();
      std::signal(caught, SIG_DFL);
      std::raise(caught);
    });
    if (previous == SIG_IGN) std::signal(signal, SIG_IGN);  // As under nohup.
  }
  std::signal(SIGXFSZ, SIG_IGN);  // A size limit then fails the write, as a full disk does.
}

/// "03-allan-deviation-m1-x.svg": titles hold users' labels, which must not steer the path.
std::string figure_file_name(std::size_t number, const std::string& title) {
  std::string name = fmt::format("{:02}-", number);
  for (const char c : lower_case(title.substr(0, 80))) {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0) {
      name += c;
    } else if (name.back() != '-') {
      name += '-';
    }
  }
  if (name.back() == '-') name.pop_back();
  return name + ".svg";
}

/// A command without a report of its own shows its summary under its name.
Document page_of(const Outcome& outcome, const CatalogueEntry& entry) {
  if (outcome.report) return outcome.report();
  Document page("rigscope " + std::string(entry.name));
  page.append(outcome.summary);
  return page;
}

void write_report(const Document& page, const CommonFlags& common,
                  const std::vector<std::string>& warnings, Context& context) {
  if (!common.report.empty()) write_file(common.report, page.html(warnings));
  if (common.figures.empty()) return;
  make_folder(common.figures);
  std::size_t number = 0;
  for (const auto& [title, svg] : page.figures()) {
    const std::string path = common.figures + "/" + figure_file_name(++number, title);
    context.add_output(path);
    write_file(path, svg);
  }
}

ExitStatus run_command(Command& command, const CatalogueEntry& entry,
                       const std::vector<std::string>& arguments) {
  Flags flags;
  CommonFlags common;
  command.declare_flags(flags);
  common.declare(flags);
  const Flags::Parsed parsed =
      flags.parse("rigscope " + std::string(entry.name), std::string(entry.description), arguments);
  if (!parsed.help.empty()) {
    print_output(parsed.help);
    return done;
  }
  Context context(parsed.inputs, parsed.outputs);
  context.seed = common.seed;
  context.progress = terminal_progress();
  context.wants_report = !common.report.empty() || !common.figures.empty();
  leave_no_partial_files();

  Outcome outcome;
  with_threads(common.threads, [&] {
    outcome = command.run(context);
    std::vector<std::string> warnings;
    if (outcome.result.contains("warnings")) outcome.result["warnings"].get_to(warnings);
    for (const std::string& warning : warnings) print_message("warning", warning);
    if (!outcome.failure.empty()) warnings.insert(warnings.begin(), outcome.failure);
    if (context.wants_report) write_report(page_of(outcome, entry), common, warnings, context);
  });
  if (!outcome.result.is_null()) {
    print_output(common.json ? json_text(outcome.result) : outcome.summary.text());
  }
  if (outcome.failure.empty()) return done;
  print_message("rigscope", outcome.failure);
  return undetermined;
}

ExitStatus answer_without_command(const std::vector<std::string>& arguments) {
  const std::string first = arguments.empty() ? "" : arguments.front();
  if (first == "--version" || first == "-V") {
    print_output(fmt::format("rigscope {}\n", version()));
    return done;
  }
  const std::string last = arguments.empty() ? "" : arguments.back();
  if (last == "--help" || last == "-h" || first == "help") {
    print_output(overview(first));
    return done;
  }
  const std::string given = arguments.size() > 1 ? first + " " + arguments[1] : first;
  throw InputError((given.empty() ? "name a command" : "'" + given + "' is not a command") +
                   ".\n\n" + std::string(trim(overview(first))));
}

}  // namespace

int run_program(int argc, char** argv, const std::vector<LinkedCommand>& linked) {
  try {
    std::vector<std::string> arguments(argv + 1, argv + argc);
    const CatalogueEntry* entry = take_command(arguments);
    if (entry == nullptr) return answer_without_command(arguments);
    const auto here = std::ranges::find(linked, entry->name, &LinkedCommand::name);
    if (here == linked.end()) hand_over(*entry, argv);
    return run_command(*here->make(), *entry, arguments);
  } catch (const UndeterminedError& error) {
    print_message("rigscope", error.what());
    return undetermined;
  } catch (const InputError& error) {
    print_message("rigscope", error.what());
  } catch (const std::bad_alloc&) {
    print_message("rigscope", "out of memory: try a part of the input, or fewer --threads");
  } catch (const std::exception& error) {
    print_message("rigscope: unexpected error", error.what());
  }
  return bad_input;
}

}  // namespace rigscope::cli
