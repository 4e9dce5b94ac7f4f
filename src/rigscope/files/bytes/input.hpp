#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace rigscope::reading {

/// Where an Input gets its bytes: a file, a decompressor or a transcoder.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Reads up to `size` bytes; 0 means the end.
  virtual std::size_t read(char* buffer, std::size_t size) = 0;
  /// Passes over up to `size` bytes without reading them, if the source can. Returns how many.
  virtual std::uint64_t seek(std::uint64_t /*size*/) { return 0; }
  [[nodiscard]] virtual std::optional<std::uint64_t> remaining() const { return std::nullopt; }
  /// Whether the end came in the middle of a compressed stream.
  [[nodiscard]] virtual bool cut_off() const { return false; }
};

/// Bytes read once from front to back, with look-ahead. Its buffer grows only as bytes arrive, so
/// asking for more than a file holds costs nothing. A view is valid until the next call.
class Input {
 public:
  explicit Input(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}
  /// `bytes` must outlive the input.
  explicit Input(std::string_view bytes) : unread_(bytes) {}

  /// The next `size` bytes, or all that are left, without consuming them.
  std::string_view peek(std::size_t size) {
    if (unread_.size() < size) fill(size);
    return unread_.substr(0, size);
  }
  std::string_view take(std::size_t size) {
    const std::string_view bytes = peek(size);
    unread_.remove_prefix(bytes.size());
    position_ += bytes.size();
    return bytes;
  }
  /// False if the input ends first.
  bool skip(std::uint64_t size);
  /// Everything that is left. Throws InputError if that is over max_whole_file_bytes.
  std::string_view take_rest();

  [[nodiscard]] bool at_end() { return peek(1).empty(); }
  [[nodiscard]] std::uint64_t position() const { return position_; }
  /// Unknown for a pipe or a compressed file.
  [[nodiscard]] std::optional<std::uint64_t> remaining() const;
  [[nodiscard]] bool cut_off() const { return source_ && source_->cut_off(); }

 private:
  void fill(std::size_t size);

  std::unique_ptr<ByteSource> source_;
  std::unique_ptr<char[]> buffer_;
  std::size_t capacity_ = 0;
  std::string_view unread_;
  std::uint64_t position_ = 0;
  bool ended_ = false;
};

/// A file, or standard input for "-". Throws InputError with the cause but not the name.
[[nodiscard]] Input open_file(const std::string& path);

/// How messages name that path.
[[nodiscard]] std::string source_name(const std::string& path);

}  // namespace rigscope::reading
