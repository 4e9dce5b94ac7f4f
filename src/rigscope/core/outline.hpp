#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace rigscope {

/// The first, last, lowest and highest of each run of samples, in order: at most 4 × `runs`
/// indices that draw like the whole series. A run that has no value gives one missing sample.
[[nodiscard]] std::vector<std::size_t> outline_indices(std::span<const double> values,
                                                       std::size_t runs);

}  // namespace rigscope
