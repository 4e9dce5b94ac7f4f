#pragma once

#include <sys/types.h>

#include <cstdio>
#include <string>
#include <vector>

namespace rigscope::image {

/// The standard output of another program, which is started without a shell and ended with this.
class ProgramOutput {
 public:
  explicit ProgramOutput(std::vector<std::string> arguments);
  ProgramOutput(const ProgramOutput&) = delete;
  ProgramOutput& operator=(const ProgramOutput&) = delete;
  ProgramOutput(ProgramOutput&&) = delete;
  ProgramOutput& operator=(ProgramOutput&&) = delete;
  ~ProgramOutput();

  /// False if the program is not installed.
  [[nodiscard]] bool started() const { return process_ != 0; }
  /// Gives the number of bytes read, which is less than `size` only at the end.
  std::size_t read(void* target, std::size_t size);
  [[nodiscard]] std::string read_all();

 private:
  pid_t process_ = 0;
  std::FILE* pipe_ = nullptr;
};

}  // namespace rigscope::image
