#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {

struct CompressedChunk {
  Codec codec = Codec::zstd;
  std::uint64_t position = 0;  ///< In the file, for messages.
  std::size_t size = 0;        ///< Of the content; 0 if the writer never filled it in.
  std::uint32_t crc = 0;       ///< Of the content; 0 if there is none.
  std::string bytes;
};

/// Decompresses a few chunks at a time in parallel, and hands on their records in order. A damaged
/// chunk is skipped with a warning.
class ChunkQueue {
 public:
  ChunkQueue(Bag& bag, std::function<void(Input&)> read_records)
      : bag_(bag), read_records_(std::move(read_records)) {}

  void push(CompressedChunk chunk);
  /// Must be called before any record outside the chunks is used, and at the end.
  void flush();

 private:
  Bag& bag_;
  std::function<void(Input&)> read_records_;
  std::vector<CompressedChunk> waiting_;
  std::vector<std::string> contents_;
  std::size_t waiting_bytes_ = 0;
};

}  // namespace rigscope::reading
