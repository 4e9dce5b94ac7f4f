// ROS 1 bag 2.0: records of a header of name=value fields and a body. Each connection is declared
// in the chunk of its first message, so the file can be read in order without its index.

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

enum Operation : std::uint8_t { message_data = 2, bag_header = 3, chunk_data = 5, connection = 7 };

/// Inlined, the name's length is a constant and needs no call of memcmp: a seventh of the work.
[[gnu::always_inline]] inline std::string_view field(std::string_view fields,
                                                     std::string_view name_and_equals) {
  for (ByteReader reader(fields); reader.remaining() > 0;) {
    const std::string_view entry = reader.counted();
    if (entry.starts_with(name_and_equals)) return entry.substr(name_and_equals.size());
  }
  return {};
}

template <class Number>
[[gnu::always_inline]] inline Number number_field(std::string_view fields,
                                                  std::string_view name_and_equals) {
  return ByteReader(field(fields, name_and_equals)).number<Number>();
}

/// Whether a message or a connection comes next, and fits the `room` that its chunk has left.
bool is_whole_record(Input& input, std::uint64_t room) {
  const auto header_size = ByteReader(input.peek(4)).number<std::uint32_t>();
  if (header_size > mebibyte) return false;
  ByteReader record(input.peek(header_size + 8));
  const auto operation = number_field<std::uint8_t>(record.counted(), "op=");
  return (operation == message_data || operation == connection) &&
         std::uint64_t{8} + header_size + record.number<std::uint32_t>() <= room;
}

class Ros1Reader {
 public:
  explicit Ros1Reader(Bag& bag) : bag_(bag) {}

  void read(Input& input) {
    bag_.read_chunk = [this](Input& records) { read_records(records, true); };
    bag_.read_up_to_damage("the rest was not read", [&] { read_records(input, false); });
    bag_.flush_chunks();
    if (!whole_ || input.position() < index_position_ || input.cut_off()) {
      bag_.warn("the bag is cut off; the messages that are whole were read");
    } else if (index_position_ == 0) {
      bag_.warn("the bag was not closed and has no index; the messages that are whole were read");
    }
  }

 private:
  void read_records(Input& input, bool unpacked) {
    while (!input.at_end()) {
      const bool in_chunk = unpacked || input.position() < chunk_end_;
      const std::uint64_t room = unpacked ? *input.remaining() : chunk_end_ - input.position();
      if (in_chunk && !is_whole_record(input, room)) {
        const std::uint64_t place = input.position();
        if (unpacked || !input.skip(room)) {
          whole_ = false;
          return;
        }
        bag_.warn(fmt::format("skipped the rest of a damaged chunk, from byte {} on", place));
        continue;
      }
      const auto header_size = ByteReader(input.peek(4)).number<std::uint32_t>();
      check_size(header_size, mebibyte, "a record's header", input.position());
      ByteReader record(input.take(header_size + 8));
      const std::string_view fields = record.counted();
      const auto size = record.number<std::uint32_t>();
      // A power loss can leave zeros where the last records should be.
      if (header_size == 0 || !record.ok() || !read_record(input, fields, size, unpacked)) {
        whole_ = false;
        return;
      }
    }
  }

  /// `fields` is valid only until the input is used. False if that ends early.
  bool read_record(Input& input, std::string_view fields, std::uint32_t size, bool unpacked) {
    const auto operation = number_field<std::uint8_t>(fields, "op=");
    if (!unpacked && (operation == message_data || operation == connection)) bag_.flush_chunks();
    if (operation == message_data) return read_message(input, fields, size);
    if (operation == connection) return read_connection(input, fields, size);
    if (operation == chunk_data && !unpacked) return read_chunk(input, fields, size);
    if (operation == bag_header) {
      if (!field(fields, "encryptor=").empty())
        throw InputError("the bag is encrypted; decrypt it first");
      index_position_ = number_field<std::uint64_t>(fields, "index_pos=");
    }
    check_size(size, max_chunk_bytes, "a record", input.position());
    return input.skip(size);
  }

  bool read_message(Input& input, std::string_view fields, std::uint32_t size) {
    ByteReader time(field(fields, "time="));
    const std::int64_t seconds = time.number<std::uint32_t>();
    const std::int64_t recorded_ns = seconds * 1'000'000'000 + time.number<std::uint32_t>();
    return bag_.pass_message(input, size, number_field<std::uint32_t>(fields, "conn="),
                             recorded_ns);
  }

  bool read_connection(Input& input, std::string_view fields, std::uint32_t size) {
    check_size(size, max_message_bytes, "a connection", input.position());
    const auto id = number_field<std::uint32_t>(fields, "conn=");
    const std::string name(field(fields, "topic="));
    const std::string_view details = input.take(size);
    if (details.size() < size) return false;
    bag_.ids[id] = &bag_.topic(name, field(details, "type="), Serialization::ros1);
    return true;
  }

  bool read_chunk(Input& input, std::string_view fields, std::uint32_t size) {
    const std::string_view compression = field(fields, "compression=");
    if (compression == "none") {
      chunk_end_ = input.position() + size;
      return true;  // Its records follow like any others.
    }
    check_size(size, max_chunk_bytes, "a chunk", input.position());
    if (compression != "bz2" && compression != "lz4") {
      throw InputError("the chunk at byte {} has the unknown compression '{}'", input.position(),
                       to_utf8(compression.substr(0, 20)));
    }
    CompressedChunk packed{.codec = compression == "bz2" ? Codec::bzip2 : Codec::lz4,
                           .position = input.position(),
                           .size = number_field<std::uint32_t>(fields, "size=")};
    // The sizes of the chunk being written stay 0 until it is finished.
    packed.bytes = input.take(size == 0 && index_position_ == 0 ? max_chunk_bytes : size);
    const bool whole = packed.bytes.size() == size;
    bag_.push_chunk(std::move(packed));
    return whole;
  }

  Bag& bag_;
  std::uint64_t index_position_ = 0;
  std::uint64_t chunk_end_ = 0;  ///< Of the last plain chunk.
  bool whole_ = true;
};

}  // namespace

void walk_ros1_bag(Input& input, Bag& bag) {
  constexpr std::string_view magic = "#ROSBAG V2.0\n";
  if (input.take(magic.size()) != magic) {
    throw InputError("is a ROS bag in a format other than 2.0; 'rosbag fix' updates it");
  }
  bag.format = "ROS 1 bag";
  Ros1Reader(bag).read(input);
}

}  // namespace rigscope::reading
