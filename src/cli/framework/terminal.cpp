#include "cli/framework/terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <mutex>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"

namespace rigscope::cli {
namespace {

using SteadyClock = std::chrono::steady_clock;
using namespace std::chrono_literals;

std::mutex terminal_mutex;
bool progress_is_shown = false;

void erase_progress() {
  if (progress_is_shown) std::fputs("\r\033[K", stderr);
  progress_is_shown = false;
}

}  // namespace

Progress terminal_progress() {
  if (::isatty(STDERR_FILENO) == 0) return {};
  return {[next_draw = SteadyClock::now() + 400ms](std::string_view stage, std::size_t done,
                                                   std::size_t total) mutable {
    const std::scoped_lock lock(terminal_mutex);
    if (SteadyClock::now() < next_draw) return;
    next_draw = SteadyClock::now() + 100ms;
    erase_progress();
    const std::string amount =
        total == 0 ? format_count(done) : fmt::format("{}%", 100 * done / total);
    std::fputs(fmt::format("{}: {}", printable(stage), amount).c_str(), stderr);
    progress_is_shown = true;
  }};
}

void print_output(std::string_view text) {
  const std::scoped_lock lock(terminal_mutex);
  erase_progress();
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw InputError("standard output: cannot write it: {}", std::strerror(errno));
  }
}

void print_message(std::string_view kind, std::string_view message) {
  const std::scoped_lock lock(terminal_mutex);
  erase_progress();
  std::fputs(fmt::format("{}: {}\n", kind, printable(message)).c_str(), stderr);
}

}  // namespace rigscope::cli
