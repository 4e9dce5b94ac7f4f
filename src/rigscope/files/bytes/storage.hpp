#pragma once

#include <cstddef>
#include <vector>

namespace rigscope::reading {

/// For a long channel, faulting in small pages takes longer than reading or summing it.
void prefer_huge_pages(void* start, std::size_t size);
/// vector::reserve, in huge pages if that is worth it.
void reserve_samples(std::vector<double>& values, std::size_t count);

}  // namespace rigscope::reading
