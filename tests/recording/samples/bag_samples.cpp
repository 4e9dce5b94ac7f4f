#include <bzlib.h>
#include <lz4frame.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zstd.h>

#include <map>

#include "recording/samples/samples.hpp"

namespace rigscope::samples {
namespace {

constexpr std::size_t chunk_records = 10;
constexpr std::int64_t second = 1'000'000'000;

std::string counted(const std::string& bytes) {
  return bytes_of(std::uint32_t(bytes.size())) + bytes;
}

std::string bag_record(char operation, const std::vector<std::string>& fields,
                       const std::string& data) {
  std::string header = counted(std::string("op=") + operation);
  for (const std::string& field : fields) header += counted(field);
  return counted(header) + counted(data);
}

std::string mcap_record(char opcode, const std::string& body) {
  return opcode + bytes_of(std::uint64_t(body.size())) + body;
}

std::string ros2_type(std::string type) { return type.insert(type.find('/'), "/msg"); }

/// Recording times are unlike the header stamps, so that a test can tell which were used.
std::int64_t recorded_ns(std::size_t index) { return 5 * second + std::int64_t(index) * 1'000'000; }

std::string gzip(std::string content) {
  std::string packed(content.size() + 1000, '\0');
  z_stream stream{};
  deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  stream.next_in = reinterpret_cast<Bytef*>(content.data());
  stream.avail_in = content.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

}  // namespace

std::string compress(const std::string& content, std::string_view codec) {
  if (codec == "gzip") return gzip(content);
  std::string packed(content.size() + content.size() / 50 + 1000, '\0');
  if (codec == "bz2") {
    unsigned size = packed.size();
    BZ2_bzBuffToBuffCompress(packed.data(), &size, const_cast<char*>(content.data()),
                             content.size(), 1, 0, 0);
    return packed.substr(0, size);
  }
  if (codec == "zstd")
    return packed.substr(
        0, ZSTD_compress(packed.data(), packed.size(), content.data(), content.size(), 1));
  if (codec != "lz4") return content;
  return packed.substr(
      0, LZ4F_compressFrame(packed.data(), packed.size(), content.data(), content.size(), nullptr));
}

Message::Message(bool cdr, std::int64_t stamp_ns, bool big_endian)
    : cdr_(cdr), big_endian_(big_endian) {
  if (stamp_ns != no_header) header(stamp_ns);
}

Message& Message::header(std::int64_t stamp_ns, const std::string& frame) {
  if (!cdr_) add(std::uint32_t{7});
  return add(std::uint32_t(stamp_ns / second)).add(std::uint32_t(stamp_ns % second)).text(frame);
}

Message& Message::doubles(const std::vector<double>& values) {
  for (const double value : values) add(value);
  return *this;
}

Message& Message::blob(const std::string& value) {
  add(std::uint32_t(value.size()));
  bytes_ += value;
  return *this;
}

Message& Message::text(const std::string& value) { return blob(cdr_ ? value + '\0' : value); }

std::string Message::bytes() const {
  return cdr_ ? std::string{0, char(big_endian_ ? 0 : 1), 0, 0} + bytes_ : bytes_;
}

std::vector<Record> every_type(bool cdr, int count, bool big_endian) {
  std::vector<Record> records;
  for (int i = 0; i < count; ++i) {
    const std::int64_t stamp = first_stamp_ns + i * second / 100;
    const auto start = [&] { return Message(cdr, stamp, big_endian); };
    const auto add = [&](const char* topic, const char* type, const Message& message) {
      records.push_back({topic, type, message.bytes()});
    };
    const double x = i;
    const std::vector<double> pose{x, 2, 3, 0, 0.6, 0, 0.8};
    const std::vector<double> nine(9, 0.25);
    const std::vector<double> covariance(36, 0.25);
    add("/imu", "sensor_msgs/Imu",
        start()
            .doubles({0, 0, 0, 1})
            .doubles(std::vector<double>(9, -1))
            .doubles({x, 2, 3})
            .doubles(nine)
            .doubles({4, 5, 6})
            .doubles(nine));
    add("/pose", "geometry_msgs/PoseStamped", start().doubles(pose));
    add("/covariance", "geometry_msgs/PoseWithCovarianceStamped",
        start().doubles(pose).doubles(covariance));
    add("/point", "geometry_msgs/PointStamped", start().doubles({x, 2, 3}));
    add("/transform", "geometry_msgs/TransformStamped", start().text("wand").doubles(pose));
    add("/odom", "nav_msgs/Odometry",
        start()
            .text("base")
            .doubles(pose)
            .doubles(covariance)
            .doubles({4, 5, 6, 7, 8, 9})
            .doubles(covariance));
    Message transforms(cdr, Message::no_header, big_endian);
    transforms.add(std::uint32_t{2}).header(stamp).text("a").doubles({9, 9, 9, 0, 0, 0, 1});
    add("/tf", "tf2_msgs/TFMessage", transforms.header(stamp).text("wand").doubles(pose));
    Message scan = start();
    for (const float value : {-1.0F, 1.0F, 1.0F, 0.0F, 0.0F, 0.25F, 30.0F}) scan.add(value);
    add("/scan", "sensor_msgs/LaserScan",
        scan.add(std::uint32_t{3}).add(1.5F).add(31.0F).add(2.5F).add(std::uint32_t{0}));
    add("/image", "sensor_msgs/Image",
        start()
            .add(std::uint32_t{2})
            .add(std::uint32_t{3})
            .text("mono8")
            .add(char{0})
            .add(std::uint32_t{3})
            .blob("abcdef"));
    add("/jpeg", "sensor_msgs/CompressedImage", start().text("jpeg").blob("xyz"));
  }
  return records;
}

std::vector<Record> only(const std::vector<Record>& records, std::string_view topic) {
  std::vector<Record> kept = records;
  std::erase_if(kept, [&](const Record& record) { return record.topic != topic; });
  return kept;
}

std::string ros1_bag(const std::vector<Record>& records, const std::string& compression) {
  std::map<std::string, std::uint32_t> ids;
  std::string chunks;
  std::string chunk;
  std::string connections;
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto [id, is_new] = ids.try_emplace(records[i].topic, ids.size());
    const std::string conn = "conn=" + bytes_of(id->second);
    if (is_new) {
      const std::string connection =
          bag_record(7, {conn, "topic=" + records[i].topic}, counted("type=" + records[i].type));
      chunk += connection;
      connections += connection;
    }
    const std::string time = bytes_of(std::uint32_t(recorded_ns(i) / second)) +
                             bytes_of(std::uint32_t(recorded_ns(i) % second));
    chunk += bag_record(2, {conn, "time=" + time}, records[i].data);
    if ((i + 1) % chunk_records != 0 && i + 1 < records.size()) continue;
    chunks += bag_record(
        5, {"compression=" + compression, "size=" + bytes_of(std::uint32_t(chunk.size()))},
        compress(chunk, compression));
    chunk.clear();
  }
  const auto start = [](std::uint64_t index) {
    return "#ROSBAG V2.0\n" + bag_record(3, {"index_pos=" + bytes_of(index)}, "  ");
  };
  return start(start(0).size() + chunks.size()) + chunks + connections;
}

std::string mcap(const std::vector<Record>& records, const std::string& compression) {
  const std::string magic = "\x89MCAP0\r\n";
  std::map<std::string, std::uint16_t> ids;
  std::string file = magic + mcap_record(1, counted("ros2") + counted(""));
  std::string chunk;
  std::string summary;
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto [entry, is_new] = ids.try_emplace(records[i].topic, ids.size() + 1);
    const std::string id = bytes_of(entry->second);
    if (is_new) {
      const std::size_t start = chunk.size();
      chunk += mcap_record(
          3, id + counted(ros2_type(records[i].type)) + counted("ros2msg") + counted(""));
      chunk += mcap_record(4, id + id + counted(records[i].topic) + counted("cdr") + counted(""));
      summary += chunk.substr(start);
    }
    chunk += mcap_record(5, id + bytes_of(std::uint32_t{0}) + bytes_of(recorded_ns(i)) +
                                bytes_of(recorded_ns(i)) + records[i].data);
    if ((i + 1) % chunk_records != 0 && i + 1 < records.size()) continue;
    const std::string packed = compress(chunk, compression);
    const std::uint32_t crc = crc32(0, reinterpret_cast<const Bytef*>(chunk.data()), chunk.size());
    file += compression == "none"
                ? chunk
                : mcap_record(6, std::string(16, '\0') + bytes_of(std::uint64_t(chunk.size())) +
                                     bytes_of(crc) + counted(compression) +
                                     bytes_of(std::uint64_t(packed.size())) + packed);
    chunk.clear();
  }
  return file + mcap_record(15, std::string(4, '\0')) + summary +
         mcap_record(2, std::string(20, '\0')) + magic;
}

std::string db3(const std::vector<Record>& records) {
  sqlite3* database = nullptr;
  sqlite3_open(":memory:", &database);
  std::string script =
      "PRAGMA page_size = 512; CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, "
      "serialization_format TEXT);"
      "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data "
      "BLOB);";
  std::map<std::string, std::size_t> ids;
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto [entry, is_new] = ids.try_emplace(records[i].topic, ids.size() + 1);
    const std::string id = std::to_string(entry->second);
    if (is_new)
      script += "INSERT INTO topics VALUES(" + id + ",'" + records[i].topic + "','" +
                ros2_type(records[i].type) + "','cdr');";
    script +=
        "INSERT INTO messages VALUES(NULL," + id + "," + std::to_string(recorded_ns(i)) + ",x'";
    for (const unsigned char byte : records[i].data)
      script += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
    script += "');";
  }
  sqlite3_exec(database, script.c_str(), nullptr, nullptr, nullptr);
  sqlite3_int64 size = 0;
  unsigned char* const image = sqlite3_serialize(database, "main", &size, 0);
  std::string file(image, image + size);
  sqlite3_free(image);
  sqlite3_close(database);
  return file;
}

}  // namespace rigscope::samples
