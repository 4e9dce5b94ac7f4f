#include "rigscope/recording/text_file.hpp"

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "rigscope/core/error.hpp"

namespace rigscope {

std::string read_text_file(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError(path + ": cannot open it: " + std::strerror(errno));
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

}  // namespace rigscope
