#include "rigscope/core/version.hpp"

namespace rigscope {

std::string_view version() { return RIGSCOPE_VERSION; }

}  // namespace rigscope
