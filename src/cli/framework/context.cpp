#include <filesystem>

#include "cli/framework/command.hpp"
#include "rigscope/files/patterns.hpp"

namespace rigscope::cli {
namespace {

namespace fs = std::filesystem;

void refuse_if_same(const std::string& input, const std::string& output) {
  std::error_code error;
  const std::string read = input == "-" ? "/dev/stdin" : input;
  if (fs::is_regular_file(output, error) && fs::equivalent(read, output, error)) {
    throw InputError(output +
                     ": this is an input, and writing would replace it; choose another name");
  }
}

}  // namespace

Context::Context(std::vector<std::string> inputs, const std::vector<std::string>& outputs)
    : inputs_(std::move(inputs)) {
  for (const std::string& path : outputs) add_output(path);
}

std::vector<std::string> Context::expand(const std::string& pattern) {
  std::vector<std::string> paths = expand_pattern(pattern);
  for (const std::string& path : paths) add_input(path);
  return paths;
}

void Context::add_input(const std::string& path) {
  for (const std::string& output : outputs_) refuse_if_same(path, output);
  inputs_.push_back(path);
}

void Context::add_output(const std::string& path) {
  for (const std::string& input : inputs_) refuse_if_same(input, path);
  std::error_code error;
  const fs::path folder = fs::path(path).parent_path();
  if (!folder.empty() && !fs::is_directory(folder, error)) {
    throw InputError(path + ": cannot write it: there is no folder " + folder.string());
  }
  const std::string place = fs::weakly_canonical(fs::absolute(path, error), error);
  if (error || fs::is_other(path, error)) return;  // Several outputs may go to one device.
  if (std::ranges::find(outputs_, place) != outputs_.end()) {
    throw InputError(path + ": two outputs have this name");
  }
  outputs_.push_back(place);
}

}  // namespace rigscope::cli
