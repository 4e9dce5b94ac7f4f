#pragma once

#include <functional>
#include <string>
#include <vector>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/read.hpp"

namespace rigscope::reading {

/// One of a file's sensors, tables, sheets or kinds of message. It is read only if it is wanted.
struct Part {
  std::string name;  ///< "NAME", or "NAME:INSTANCE". Empty for a file that has no parts.
  std::function<void(const ReadOptions&, Recording&)> read;
};

/// Input past a limit that the whole file shares, so that no other part is tried.
class LimitError : public InputError {
 public:
  using InputError::InputError;
};

/// When the channels get their part's name in front.
enum class Prefixes { if_several, if_names_repeat };

/// Reads the parts that the options' topics choose, or all. Among several, one that cannot be read
/// is left out with a warning. Of a topic "NAME:INNER", INNER chooses within the part.
void add_parts(const std::vector<Part>& parts, const ReadOptions& options, Recording& recording,
               Prefixes prefixes = Prefixes::if_several);

/// Whether add_parts() would read a part of that name for the pattern.
[[nodiscard]] bool chooses_part(std::string_view pattern, std::string_view name);

}  // namespace rigscope::reading
