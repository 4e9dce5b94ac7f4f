// MCAP: records of an opcode, a 64-bit length and a body. Schemas and channels precede their
// messages, so the file can be read in order without its summary.

#include <unordered_map>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

enum Opcode : std::uint8_t { padding = 0, footer = 2, schema, channel, message, chunk };

/// The length of a chunk that its writer did not live to finish.
constexpr std::uint64_t unfinished = ~std::uint64_t{0};

class McapReader {
 public:
  explicit McapReader(Bag& bag) : bag_(bag) {}

  void read(Input& input) {
    bag_.read_chunk = [this](Input& records) {
      if (!read_records(records, unfinished, true))
        bag_.warn("a chunk is damaged or cut off; its whole messages were read");
    };
    bag_.read_up_to_damage("the rest was not read",
                           [&] { read_records(input, unfinished, false); });
    bag_.flush_chunks();
    if (!has_footer_) bag_.warn("the MCAP file is cut off; the messages that are whole were read");
  }

 private:
  /// Reads up to the position `end`. False if the input stops within a record.
  bool read_records(Input& input, std::uint64_t end, bool in_chunk) {
    while (input.position() < end && !input.at_end()) {
      ByteReader head(input.take(9));
      const auto opcode = head.number<std::uint8_t>();
      const auto size = head.number<std::uint64_t>();
      if (!head.ok() || opcode == padding) return false;
      if (end != unfinished && (input.position() > end || size > end - input.position()))
        return false;
      if (opcode == footer && !in_chunk) return has_footer_ = true;
      if (!in_chunk && opcode >= schema && opcode <= message) bag_.flush_chunks();
      if (!read_record(input, opcode, size, in_chunk)) return false;
    }
    return true;
  }

  bool read_record(Input& input, std::uint8_t opcode, std::uint64_t size, bool in_chunk) {
    if (opcode == message) return read_message(input, size);
    if (opcode == chunk && !in_chunk) return read_chunk(input, size);
    if (opcode != schema && opcode != channel) return input.skip(size);
    check_size(size, max_message_bytes, "a schema or channel", input.position());
    ByteReader body(input.take(size));
    if (body.remaining() < size) return false;
    const auto id = body.number<std::uint16_t>();
    if (opcode == schema) {
      schemas_[id] = body.counted().substr(0, 1000);
      return true;
    }
    const auto schema_id = body.number<std::uint16_t>();
    if (schema_id != 0 && !schemas_.contains(schema_id)) return true;  // It was in a lost chunk.
    const std::string& type = schemas_[schema_id];
    const std::string_view name = body.counted();
    const std::string_view encoding = body.counted();
    bag_.ids[id] = &bag_.topic(name, type,
                               encoding == "cdr"    ? Serialization::cdr
                               : encoding == "ros1" ? Serialization::ros1
                                                    : Serialization::other);
    return true;
  }

  bool read_message(Input& input, std::uint64_t size) {
    constexpr std::size_t head_size = 22;
    ByteReader head(input.take(head_size));
    if (size < head_size || head.remaining() < head_size) return false;
    const auto id = head.number<std::uint16_t>();
    head.take(4);  // The sequence number.
    const auto recorded_ns = static_cast<std::int64_t>(head.number<std::uint64_t>() << 1 >> 1);
    return bag_.pass_message(input, size - head_size, id, recorded_ns);
  }

  bool read_chunk(Input& input, std::uint64_t size) {
    const std::uint64_t start = input.position();
    const bool finished = size != unfinished;
    ByteReader head(input.peek(128));
    head.take(16);  // The first and last message's time.
    const auto content_size = head.number<std::uint64_t>();
    const auto crc = head.number<std::uint32_t>();
    const std::string compression = to_utf8(head.counted());
    const std::size_t head_size = 16 + 8 + 4 + 4 + compression.size() + 8;
    const auto records_size = head.number<std::uint64_t>();
    if (!head.ok()) return false;
    input.take(head_size);

    constexpr std::size_t most_checked_bytes = 64 * mebibyte;
    // A plain chunk is held whole only to check it. A huge one is streamed, unchecked.
    if (compression.empty() && finished && crc != 0 && records_size <= most_checked_bytes) {
      bag_.push_chunk(
          {std::nullopt, start, records_size, crc, std::string(input.take(records_size))});
    } else if (compression.empty()) {
      bag_.flush_chunks();
      const std::uint64_t end = finished ? input.position() + records_size : unfinished;
      if (!read_records(input, end, true) && !input.at_end() && input.position() <= end && finished)
        bag_.warn(fmt::format("skipped the rest of the damaged chunk at byte {}", start));
    } else if (compression == "zstd" || compression == "lz4") {
      if (finished) check_size(records_size, max_chunk_bytes, "a chunk", start);
      bag_.push_chunk(
          {.codec = compression == "zstd" ? Codec::zstd : Codec::lz4,
           .position = start,
           .size = finished ? content_size : 0,
           .crc = finished ? crc : 0,
           .bytes = std::string(input.take(finished ? records_size : max_chunk_bytes))});
    } else {
      throw InputError("the chunk at byte {} has the unknown compression '{}'", start, compression);
    }
    return finished && input.position() <= start + size &&
           input.skip(start + size - input.position());
  }

  Bag& bag_;
  std::unordered_map<std::uint16_t, std::string> schemas_;
  bool has_footer_ = false;
};

}  // namespace

void walk_mcap(Input& input, Bag& bag) {
  if (input.take(8) != "\x89MCAP0\r\n")
    throw InputError("is MCAP of an unknown version, or cut off");
  bag.format = "MCAP";
  McapReader(bag).read(input);
}

}  // namespace rigscope::reading
