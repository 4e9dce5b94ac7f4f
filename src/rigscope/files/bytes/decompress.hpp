#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rigscope/files/bytes/input.hpp"

namespace rigscope::reading {

enum class Codec { gzip, bzip2, zstd, lz4 };

/// The codec whose signature the bytes start with.
[[nodiscard]] std::optional<Codec> detect_codec(std::string_view start);

/// The content of a compressed input, as a stream; any other input as it is.
[[nodiscard]] Input decompressed(Input input);

/// Replaces `content` with what `block` holds, or with as much as a cut-off block gives. Throws
/// InputError if the block is damaged or holds more than `most` bytes.
void decompress_block(Codec codec, std::string_view block, std::size_t most, std::string& content);

/// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Single-byte text passes as it
/// is: its numbers are ASCII in any code page, and to_utf8() mends the labels.
[[nodiscard]] Input decoded_text(Input input);

}  // namespace rigscope::reading
