#include "rigscope/image/program_output.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace rigscope::image {

ProgramOutput::ProgramOutput(std::vector<std::string> arguments) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return;
  std::vector<char*> pointers;
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  if (::posix_spawnp(&process_, pointers[0], &actions, nullptr, pointers.data(), environ) != 0) {
    process_ = 0;
  }
  ::posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);
  pipe_ = ::fdopen(ends[0], "r");
}

ProgramOutput::~ProgramOutput() {
  if (started()) {
    ::kill(process_, SIGKILL);
    ::waitpid(process_, nullptr, 0);
  }
  if (pipe_ != nullptr) std::fclose(pipe_);
}

std::size_t ProgramOutput::read(void* target, std::size_t size) {
  return pipe_ == nullptr ? 0 : std::fread(target, 1, size, pipe_);
}

std::string ProgramOutput::read_all() {
  std::string text;
  std::array<char, 4096> block{};
  while (const std::size_t count = read(block.data(), block.size())) {
    text.append(block.data(), count);
  }
  return text;
}

}  // namespace rigscope::image
