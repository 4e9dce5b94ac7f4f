#include "rigscope/files/patterns.hpp"

#include <glob.h>

#include <algorithm>
#include <filesystem>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {

std::vector<std::string> expand_pattern(const std::string& pattern) {
  namespace fs = std::filesystem;
  std::error_code error;
  std::vector<std::string> paths;
  if (fs::is_directory(pattern, error)) {
    for (const auto& entry : fs::directory_iterator(pattern, error)) {
      if (!entry.path().filename().string().starts_with('.')) paths.push_back(entry.path());
    }
  } else if (fs::exists(pattern, error)) {
    return {pattern};
  } else {
    glob_t matches{};
    if (::glob(pattern.c_str(), GLOB_NOSORT | GLOB_TILDE | GLOB_BRACE, nullptr, &matches) == 0) {
      paths.assign(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
    }
    ::globfree(&matches);
  }
  std::erase_if(paths, [&](const std::string& path) { return fs::is_directory(path, error); });
  if (paths.empty()) throw InputError(pattern + ": no file matches");
  std::ranges::sort(paths, natural_less);
  return paths;
}

}  // namespace rigscope
