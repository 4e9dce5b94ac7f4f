#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

namespace rigscope {

/// Tells the caller how far long work has come. The callback may be called from several threads
/// at once, and may throw to cancel the work.
struct Progress {
  std::function<void(std::string_view stage, std::size_t done, std::size_t total)> callback;

  /// `total` is 0 when it is not known.
  void operator()(std::string_view stage, std::size_t done, std::size_t total) const {
    if (callback) callback(stage, done, total);
  }
};

}  // namespace rigscope
