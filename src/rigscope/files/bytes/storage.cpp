#include "rigscope/files/bytes/storage.hpp"

#include <sys/mman.h>

#include <memory>

#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2 * mebibyte;
  if (std::align(huge_page, huge_page, start, size) != nullptr) {
    madvise(start, size / huge_page * huge_page, MADV_HUGEPAGE);  // Only advice: it may fail.
  }
#endif
}

void reserve_samples(std::vector<double>& values, std::size_t count) {
  constexpr std::size_t long_channel = mebibyte;  // Samples. In fewer, a half-used page is much.
  values.reserve(count);
  if (count >= long_channel) prefer_huge_pages(values.data(), count * sizeof(double));
}

}  // namespace rigscope::reading
