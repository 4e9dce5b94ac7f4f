#include "support/support.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "rigscope/core/text.hpp"

namespace rigscope::test {
namespace {

namespace fs = std::filesystem;

fs::path tests_folder() { return fs::read_symlink("/proc/self/exe").parent_path(); }

// RapidCheck draws a new seed on each run unless it is given one.
[[maybe_unused]] const int properties_are_seeded = ::setenv("RC_PARAMS", "seed=1", 0);

}  // namespace

std::string source_path(const std::string& relative) {
  return fs::path(trim(read_bytes(tests_folder() / "source_folder.txt"))) / relative;
}

std::string data_path(const std::string& relative) {
  const char* folder = std::getenv("RIGSCOPE_DATA");
  return fs::path(folder != nullptr ? folder : source_path("../shared/data")) / relative;
}

bool has_data() { return fs::is_directory(data_path("")); }

bool in_ci() {
  const char* value = std::getenv("CI");
  return value != nullptr && *value != 0 && std::string_view(value) != "false";
}

testing::AssertionResult contains(std::string_view text, std::string_view fragment) {
  if (text.find(fragment) != std::string_view::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << '"' << fragment << "\" is not in:\n"
                                     << text.substr(0, 3000);
}

std::string read_bytes(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot open " + path);
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return bytes.str();
}

Scratch::Scratch() : folder_(fs::temp_directory_path() / "rigscope-test-XXXXXX") {
  if (::mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make " + folder_);
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

std::string Scratch::path(const std::string& name) const { return fs::path(folder_) / name; }

std::string Scratch::write(const std::string& name, std::string_view content) const {
  std::ofstream(path(name), std::ios::binary) << content;
  return path(name);
}

ProgramRun run_rigscope(const std::vector<std::string>& arguments, std::string_view input) {
  const Scratch scratch;
  std::vector<std::string> words{tests_folder().parent_path() / "rigscope"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, 0, scratch.write("in", input).c_str(), O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, 1, scratch.write("out", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&files, 2, scratch.write("err", "").c_str(), O_WRONLY, 0);
  pid_t child = 0;
  const int error = posix_spawn(&child, argv[0], &files, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::runtime_error("cannot start " + words[0]);
  int status = 0;
  ::waitpid(child, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          read_bytes(scratch.path("out")), read_bytes(scratch.path("err"))};
}

}  // namespace rigscope::test
