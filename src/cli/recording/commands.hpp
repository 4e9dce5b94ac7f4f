#pragma once

#include <memory>

#include "cli/framework/command.hpp"

namespace rigscope::cli {

[[nodiscard]] std::unique_ptr<Command> make_info_command();
[[nodiscard]] std::unique_ptr<Command> make_convert_command();

}  // namespace rigscope::cli
