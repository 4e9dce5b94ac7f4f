#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace rigscope::patch {

enum class Status {
  ok,
  left_image,
  occluded,  ///< Hidden, or changed beyond recognition.
  low_contrast,
  not_converged,
};

inline constexpr std::array<std::string_view, 5> status_names{"ok", "left_image", "occluded",
                                                              "low_contrast", "not_converged"};

[[nodiscard]] constexpr std::string_view name_of(Status status) {
  return status_names[static_cast<std::size_t>(status)];
}

}  // namespace rigscope::patch
