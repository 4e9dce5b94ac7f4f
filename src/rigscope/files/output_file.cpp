#include "rigscope/files/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

namespace fs = std::filesystem;

// A signal handler may not take a lock, so the open temporaries sit in atomic slots.
std::array<std::atomic<const char*>, 256> unfinished;

void swap_slot(const char* from, const char* to) {
  for (auto& slot : unfinished) {
    const char* expected = from;
    if (slot.compare_exchange_strong(expected, to)) return;
  }
}

[[noreturn]] void fail(const std::string& path, int error) {
  throw InputError("{}: cannot write it: {}", path,
                   error != 0 ? std::strerror(error) : "the disk may be full");
}

/// Without this, a power loss just after the rename can leave an empty file.
bool flush_to_disk(const std::string& path) {
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool flushed = ::fdatasync(descriptor) == 0 || errno == EINVAL;
  ::close(descriptor);
  return flushed;
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)), destination_(path_) {
  std::error_code error;
  const fs::file_status status = fs::status(path_, error);
  if (fs::is_directory(status)) fail(path_, EISDIR);
  if (fs::is_regular_file(status)) {
    if (::access(path_.c_str(), W_OK) != 0) fail(path_, errno);
    if (const fs::path target = fs::canonical(path_, error); !error) destination_ = target;
  }
  if (!fs::exists(status) || fs::is_regular_file(status)) {
    static std::atomic<int> serial = 0;
    temporary_ = fs::path(destination_)
                     .replace_filename(fmt::format(".rigscope-{}-{}.part", ::getpid(), serial++));
    swap_slot(nullptr, temporary_.c_str());  // Before it exists: a signal may come at any time.
  }
  stream_.open(temporary_.empty() ? path_ : temporary_, std::ios::binary);
  if (!stream_) {
    swap_slot(temporary_.c_str(), nullptr);
    fail(path_, errno);
  }
  if (fs::is_regular_file(status)) fs::permissions(temporary_, status.permissions(), error);
}

OutputFile::~OutputFile() {
  if (temporary_.empty()) return;
  ::unlink(temporary_.c_str());
  swap_slot(temporary_.c_str(), nullptr);
}

void OutputFile::commit() {
  errno = 0;
  stream_.close();
  if (!stream_) fail(path_, errno);
  if (temporary_.empty()) return;
  if (!flush_to_disk(temporary_) || ::rename(temporary_.c_str(), destination_.c_str()) != 0) {
    fail(path_, errno);
  }
  swap_slot(temporary_.c_str(), nullptr);
  temporary_.clear();
}

void write_file(const std::string& path, std::string_view content) {
  OutputFile file(path);
  file.stream() << content;
  file.commit();
}

void make_folder(const std::string& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) throw InputError("{}: cannot make this folder: {}", path, error.message());
}

void discard_unfinished_files() noexcept {
  for (const auto& slot : unfinished) {
    if (const char* path = slot.load()) ::unlink(path);
  }
}

}  // namespace rigscope
