#include "rigscope/files/bytes/input.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {
namespace {

/// Small enough that little of a skipped image is read, large enough that calls cost nothing.
constexpr std::size_t read_ahead = std::size_t{64} << 10;

[[noreturn]] void throw_system_error(int number) {
  throw InputError(std::string("cannot be read: ") + std::strerror(number));
}

class FileSource : public ByteSource {
 public:
  explicit FileSource(const std::string& path)
      : descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (descriptor_ < 0) throw_system_error(errno);
    struct stat status {};
    if (fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0) {
      remaining_ = std::max<off_t>(0, status.st_size - lseek(descriptor_, 0, SEEK_CUR));
    }
  }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override { close(descriptor_); }

  std::size_t read(char* buffer, std::size_t size) override {
    // A file that is still being written is read as it was when opened.
    if (remaining_) size = std::min<std::uint64_t>(size, *remaining_);
    ssize_t count = 0;
    while ((count = ::read(descriptor_, buffer, size)) < 0) {
      if (errno != EINTR) throw_system_error(errno);
    }
    if (remaining_) *remaining_ -= count;
    return count;
  }

  std::uint64_t seek(std::uint64_t size) override {
    size = std::min(size, remaining_.value_or(0));
    if (size == 0 || lseek(descriptor_, static_cast<off_t>(size), SEEK_CUR) < 0) return 0;
    *remaining_ -= size;
    return size;
  }

  [[nodiscard]] std::optional<std::uint64_t> remaining() const override { return remaining_; }

 private:
  int descriptor_;
  std::optional<std::uint64_t> remaining_;
};

}  // namespace

void Input::fill(std::size_t size) {
  if (!source_ || ended_) return;
  std::size_t held = unread_.size();
  if (held > 0) std::memmove(buffer_.get(), unread_.data(), held);
  while (held < size && !ended_) {
    if (held == capacity_) {
      capacity_ = std::max(read_ahead, 2 * capacity_);
      auto larger = std::make_unique_for_overwrite<char[]>(capacity_);
      std::copy_n(buffer_.get(), held, larger.get());
      buffer_ = std::move(larger);
    }
    unread_ = {buffer_.get(), held};
    const std::size_t wanted = std::min(capacity_ - held, std::max(read_ahead, size - held));
    const std::size_t count = source_->read(buffer_.get() + held, wanted);
    ended_ = count == 0;
    held += count;
  }
  unread_ = {buffer_.get(), held};
}

bool Input::skip(std::uint64_t size) {
  size -= take(std::min<std::uint64_t>(size, unread_.size())).size();
  if (size > 0 && source_) {
    const std::uint64_t passed = source_->seek(size);
    position_ += passed;
    size -= passed;
  }
  while (size > 0 && !at_end()) size -= take(std::min<std::uint64_t>(size, read_ahead)).size();
  return size == 0;
}

std::string_view Input::take_rest() {
  if (remaining().value_or(0) > max_whole_file_bytes ||
      peek(max_whole_file_bytes).size() == max_whole_file_bytes) {
    throw InputError("holds more than the limit of 1 GiB for a file that is read whole");
  }
  return take(max_whole_file_bytes);
}

std::optional<std::uint64_t> Input::remaining() const {
  const auto unbuffered = source_ && !ended_ ? source_->remaining() : 0;
  if (!unbuffered) return std::nullopt;
  return *unbuffered + unread_.size();
}

Input open_file(const std::string& path) { return Input(std::make_unique<FileSource>(path)); }

std::string source_name(const std::string& path) { return path == "-" ? "standard input" : path; }

}  // namespace rigscope::reading
