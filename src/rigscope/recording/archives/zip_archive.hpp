#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "rigscope/files/bytes/input.hpp"
#include "rigscope/recording/read.hpp"

struct zip;

namespace rigscope::reading {

/// A zip file in memory. All that is unpacked or made from it counts against one limit.
class ZipArchive {
 public:
  /// `bytes` must outlive it. Throws InputError.
  explicit ZipArchive(std::string_view bytes);

  struct Entry {
    std::string name;
    std::uint64_t index = 0;
  };

  /// Without folders and empty files.
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  /// Null if there is none.
  [[nodiscard]] const Entry* find(std::string_view name) const;
  /// The input must not outlive the archive.
  [[nodiscard]] Input open(const Entry& entry);
  /// Counts so many bytes as unpacked. Throws LimitError past the limit.
  void spend(std::uint64_t bytes);

 private:
  std::shared_ptr<zip> archive_;
  std::vector<Entry> entries_;
  std::uint64_t bytes_left_;
};

/// Excel's .xlsx. Each sheet is read as the text that it would be saved as.
void read_workbook(ZipArchive& archive, const ReadOptions& options, Recording& recording);

}  // namespace rigscope::reading
