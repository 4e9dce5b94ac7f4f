#pragma once

#include <string>
#include <vector>

namespace rigscope {

/// The files that a shell pattern matches, sorted naturally (2 before 10). A file that exists
/// stands for itself, and a folder for the visible files in it. Throws InputError for no match.
[[nodiscard]] std::vector<std::string> expand_pattern(const std::string& pattern);

}  // namespace rigscope
