#include "rigscope/files/bytes/storage.hpp"

#include <sys/mman.h>

#include <memory>

#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {

void reserve_samples(std::vector<double>& values, std::size_t count) {
  values.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = 2 * mebibyte;
  void* start = values.data();
  std::size_t size = count * sizeof(double);
  if (size >= 4 * huge_page && std::align(huge_page, huge_page, start, size) != nullptr) {
    madvise(start, size / huge_page * huge_page, MADV_HUGEPAGE);  // Only advice: it may fail.
  }
#endif
}

}  // namespace rigscope::reading
