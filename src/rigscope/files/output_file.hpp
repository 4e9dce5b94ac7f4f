#pragma once

#include <fstream>
#include <string>
#include <string_view>

namespace rigscope {

/// A file that appears whole or not at all: it is written under a temporary name beside its
/// destination, and moved there by commit(). Devices and pipes are written to directly.
class OutputFile {
 public:
  /// Throws InputError if the file cannot be created.
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  [[nodiscard]] std::ostream& stream() { return stream_; }
  /// Throws InputError if anything could not be written, as on a full disk.
  void commit();

 private:
  std::string path_;
  std::string destination_;  ///< `path_` with links followed.
  std::string temporary_;    ///< Empty once committed, and for a device.
  std::ofstream stream_;
};

void write_file(const std::string& path, std::string_view content);

/// Creates the folder and its parents, or throws InputError.
void make_folder(const std::string& path);

/// Deletes the temporaries of all uncommitted files. Safe to call from a signal handler.
void discard_unfinished_files() noexcept;

}  // namespace rigscope
