#pragma once

#include <string_view>

#include "rigscope/core/progress.hpp"

namespace rigscope::cli {

/// Draws a progress line on standard error, if that is a terminal and the work takes a while.
[[nodiscard]] Progress terminal_progress();

/// Writes and flushes standard output. Throws InputError if that fails, as on a full disk.
void print_output(std::string_view text);

/// Writes "`kind`: `message`" to standard error.
void print_message(std::string_view kind, std::string_view message);

}  // namespace rigscope::cli
