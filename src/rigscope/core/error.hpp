#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace rigscope {

/// An error whose message is written for the user: a text as it is, or a format and its values.
class __attribute__((visibility("default"))) UserError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  template <class First, class... Rest>
  UserError(fmt::format_string<First, Rest...> format, First&& first, Rest&&... rest)
      : runtime_error(
            fmt::format(format, std::forward<First>(first), std::forward<Rest>(rest)...)) {}
};

/// Bad usage or unreadable input. The message names the file, the place and the cause.
class __attribute__((visibility("default"))) InputError : public UserError {
 public:
  using UserError::UserError;
};

/// The data cannot determine the answer. The message says what to record instead.
class __attribute__((visibility("default"))) UndeterminedError : public UserError {
 public:
  using UserError::UserError;
};

/// Returns work(), and puts "`place`: " before the message of any InputError that it throws.
template <class Work>
auto naming(const std::string& place, const Work& work) try {
  return work();
} catch (const InputError& error) {
  throw InputError(place + ": " + error.what());
}

}  // namespace rigscope
