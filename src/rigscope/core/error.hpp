#pragma once

#include <stdexcept>

namespace rigscope {

/// Bad usage or unreadable input. The message names the file, the place and the cause.
class __attribute__((visibility("default"))) InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The data cannot determine the answer. The message says what to record instead.
class __attribute__((visibility("default"))) UndeterminedError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace rigscope
