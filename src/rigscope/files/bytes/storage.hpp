#pragma once

#include <cstddef>
#include <vector>

namespace rigscope::reading {

/// vector::reserve, in huge pages where the system has them: for a long channel, faulting in
/// small pages takes longer than reading the file.
void reserve_samples(std::vector<double>& values, std::size_t count);

}  // namespace rigscope::reading
