#include "rigscope/noise/samples/scratch.hpp"

#include <map>
#include <mutex>

#include "rigscope/files/bytes/storage.hpp"

namespace rigscope::noise {
namespace {

constexpr std::size_t least_pooled = 1 << 20;  // Bytes. The allocator itself reuses smaller ones.
constexpr std::size_t most_oversize = 5;  // A far larger block is better left for a large array.

struct FreeBlocks {
  std::mutex lock;
  int pools = 0;
  std::multimap<std::size_t, std::unique_ptr<std::byte[]>> by_size;
};

FreeBlocks& free_blocks() {
  static FreeBlocks blocks;
  return blocks;
}

}  // namespace

std::shared_ptr<void> scratch_bytes(std::size_t size) {
  if (size < least_pooled) return std::make_unique_for_overwrite<std::byte[]>(size);
  size = (size / least_pooled + 1) * least_pooled;
  FreeBlocks& blocks = free_blocks();
  std::unique_ptr<std::byte[]> block;
  {
    const std::scoped_lock locked(blocks.lock);
    const auto found = blocks.by_size.lower_bound(size);
    if (found != blocks.by_size.end() && found->first < most_oversize * size) {
      size = found->first;
      block = std::move(blocks.by_size.extract(found).mapped());
    } else {  // The new block will serve in place of the smaller ones.
      blocks.by_size.erase(blocks.by_size.upper_bound(size / most_oversize), found);
    }
  }
  if (!block) {
    block = std::make_unique_for_overwrite<std::byte[]>(size);
    reading::prefer_huge_pages(block.get(), size);
  }
  return {block.release(), [size, &blocks](std::byte* used) {
            std::unique_ptr<std::byte[]> owned(used);
            const std::scoped_lock locked(blocks.lock);
            if (blocks.pools > 0) blocks.by_size.emplace(size, std::move(owned));
          }};
}

ScratchPool::ScratchPool() {
  const std::scoped_lock locked(free_blocks().lock);
  ++free_blocks().pools;
}

ScratchPool::~ScratchPool() {
  const std::scoped_lock locked(free_blocks().lock);
  --free_blocks().pools;
  free_blocks().by_size.clear();
}

}  // namespace rigscope::noise
