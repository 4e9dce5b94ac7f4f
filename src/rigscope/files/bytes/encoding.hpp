#pragma once

#include "rigscope/files/bytes/input.hpp"

namespace rigscope::reading {

/// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Single-byte text passes as it
/// is: its numbers are ASCII in any code page, and to_utf8() mends the labels.
[[nodiscard]] Input decoded_text(Input input);

}  // namespace rigscope::reading
