#pragma once

#include <string>
#include <string_view>

namespace rigscope {

/// A whole text file as UTF-8 with "\n" line ends and no byte-order mark, whether it was saved as
/// UTF-8, UTF-16, UTF-32 or Windows-1252, compressed or not. "-" is standard input. Throws
/// InputError for a file that cannot be read or holds over 1 GiB.
[[nodiscard]] std::string read_text_file(const std::string& path);

/// Keeps what is valid UTF-8, and reads any other byte as Windows-1252.
[[nodiscard]] std::string to_utf8(std::string_view text);

}  // namespace rigscope
