#pragma once

#include <cstddef>

namespace rigscope::reading {

// Input past one of these is refused before memory is set aside for it. docs/recordings.md lists
// them.

inline constexpr std::size_t mebibyte = std::size_t{1} << 20;

inline constexpr std::size_t max_line_bytes = 16 * mebibyte;
inline constexpr std::size_t max_columns = 65536;
inline constexpr std::size_t max_message_bytes = 256 * mebibyte;
inline constexpr std::size_t max_chunk_bytes = 1024 * mebibyte;
/// A text file, or a compressed or piped .db3, that has to be held whole.
inline constexpr std::size_t max_whole_file_bytes = 1024 * mebibyte;
/// How many times its own size a compressed file may grow to, once past `free_expansion_bytes`.
inline constexpr std::size_t max_expansion = 2000;
inline constexpr std::size_t free_expansion_bytes = 16 * mebibyte;
/// Values made up as missing, for lost rows or short rows: at most this many for each one read ...
inline constexpr std::size_t max_filled_per_value = 100;
/// ... once past this number.
inline constexpr std::size_t free_filled_values = std::size_t{1} << 23;

}  // namespace rigscope::reading
