#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace rigscope::cli {

/// Image libraries take 0.2 s to load, so commands live in two programs, as git's do.
struct CatalogueEntry {
  std::string_view name;
  std::string_view program;
  std::string_view description;
};

/// The command that `arguments` start with, whose words are then removed; or null.
[[nodiscard]] const CatalogueEntry* take_command(std::vector<std::string>& arguments);

/// Help that lists the commands whose first word is `group`, or all of them if there are none.
[[nodiscard]] std::string overview(std::string_view group);

/// Replaces this process by the entry's program. Throws InputError if that is not installed.
[[noreturn]] void hand_over(const CatalogueEntry& entry, char** argv);

}  // namespace rigscope::cli
