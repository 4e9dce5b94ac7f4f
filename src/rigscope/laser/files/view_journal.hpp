#pragma once

#include <string>
#include <vector>

#include "rigscope/files/json.hpp"

namespace rigscope {

/// A views file that grows a line at a time, so that an interrupted run can resume from it.
class ViewJournal {
 public:
  /// Continues the file if it is unfinished and has this `setup`. Otherwise, or if `fresh`, an
  /// earlier journal is moved to PATH.old. Throws InputError for a file that is no journal.
  ViewJournal(std::string path, const Json& setup, bool fresh);

  [[nodiscard]] const std::string& path() const { return path_; }
  /// The views of the run being continued. A last line that was only partly written is dropped.
  [[nodiscard]] const std::vector<Json>& earlier_views() const { return earlier_views_; }

  /// Returns once the line is on the disk. Throws InputError if it cannot be written.
  void append(const Json& line) const;
  /// Makes the next run start afresh.
  void finish() const;

 private:
  /// False if the file is not to be continued.
  bool load(const Json& setup);

  std::string path_;
  std::vector<Json> earlier_views_;
};

}  // namespace rigscope
