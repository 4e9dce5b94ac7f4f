#pragma once

#include <string>

namespace rigscope {

/// A small file's whole text. Throws InputError if it cannot be read.
[[nodiscard]] std::string read_text_file(const std::string& path);

}  // namespace rigscope
