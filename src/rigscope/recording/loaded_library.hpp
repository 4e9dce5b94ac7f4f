#pragma once

#include <dlfcn.h>

#include "rigscope/core/error.hpp"

namespace rigscope::reading {

/// A library that only one format needs, and that would slow the start of every command if it were
/// linked. Once loaded it stays.
class LoadedLibrary {
 public:
  /// `file` is its versioned name, and `package` the Debian package to name if it is missing.
  LoadedLibrary(const char* file, const char* package)
      : handle_(dlopen(file, RTLD_NOW | RTLD_LOCAL)) {
    if (handle_ == nullptr)
      throw InputError("reading it needs the library {}; on Debian or Ubuntu, install {}", file,
                       package);
  }

  /// Null if neither it nor a library that it loads has the function.
  template <class Function>
  Function* find(const char* name) const {
    return reinterpret_cast<Function*>(dlsym(handle_, name));
  }

 private:
  void* handle_;
};

/// Declares a member that points to the function of that name, in a struct derived from the above.
#define RIGSCOPE_LOADED(function) \
  decltype(::function)* const function = find<decltype(::function)>(#function)

}  // namespace rigscope::reading
