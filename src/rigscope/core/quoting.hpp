#pragma once

#include <string>
#include <string_view>

namespace rigscope {

// Labels come from users' files. These keep them plain text wherever they are written.

/// For HTML, SVG and XML, in elements and in quoted attributes.
[[nodiscard]] std::string escape_markup(std::string_view text);
/// A CSV cell, quoted if need be. Text that a spreadsheet would run as a formula gets an
/// apostrophe in front.
[[nodiscard]] std::string quote_csv(std::string_view text);
/// A double-quoted YAML scalar.
[[nodiscard]] std::string quote_yaml(std::string_view text);
/// One word of a POSIX shell command.
[[nodiscard]] std::string quote_shell(std::string_view text);
/// Replaces control characters other than line breaks, which a terminal would obey.
[[nodiscard]] std::string printable(std::string_view text);

}  // namespace rigscope
