#include <fmt/core.h>
#include <zlib.h>

#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

constexpr std::size_t batch_chunks = 8;  // These two trade memory against busy cores.
constexpr std::size_t batch_bytes = 32 * mebibyte;

void unpack(CompressedChunk& chunk, std::string& content) {
  check_size(chunk.size, max_chunk_bytes, "its content", chunk.position);
  const std::size_t unstated =
      std::min(max_chunk_bytes, free_expansion_bytes + max_expansion * chunk.bytes.size());
  if (chunk.codec) {
    decompress_block(*chunk.codec, chunk.bytes, chunk.size > 0 ? chunk.size : unstated, content);
  } else {
    content.swap(chunk.bytes);
  }
  if (chunk.crc == 0 || content.size() != chunk.size) return;
  if (crc32_z(0, reinterpret_cast<const Bytef*>(content.data()), content.size()) != chunk.crc) {
    throw InputError("its checksum is wrong");
  }
}

}  // namespace

void Bag::push_chunk(CompressedChunk chunk) {
  waiting_bytes_ += chunk.size > 0 ? chunk.size + chunk.bytes.size() : batch_bytes;
  waiting_.push_back(std::move(chunk));
  if (waiting_.size() == batch_chunks || waiting_bytes_ >= batch_bytes) flush_chunks();
}

void Bag::flush_chunks() {
  if (waiting_.empty()) return;
  std::vector<CompressedChunk> batch = std::exchange(waiting_, {});
  waiting_bytes_ = 0;
  contents_.resize(batch_chunks);
  std::vector<std::string> damage(batch.size());
  parallel_for(batch.size(), [&](std::size_t i) {
    try {
      unpack(batch[i], contents_[i]);
    } catch (const InputError& error) {
      damage[i] = error.what();
    }
  });
  for (std::size_t i = 0; i < batch.size(); ++i) {
    if (damage[i].empty()) {
      Input records(contents_[i]);
      read_chunk(records);
    } else {
      warn(fmt::format("skipped the chunk at byte {}: {}", batch[i].position, damage[i]));
    }
    if (contents_[i].capacity() > batch_bytes) std::string().swap(contents_[i]);
  }
}

}  // namespace rigscope::reading
