#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/clouds/point_layout.hpp"

namespace rigscope {
namespace {

/// LZF. A control byte under 32 starts a run of literal bytes; any other a copy of earlier ones,
/// with its length in the top three bits and its distance in the rest and one more byte.
std::string expand_lzf(std::string_view packed, std::size_t size) {
  reading::ByteReader reader(packed);
  const auto next = [&]() -> std::size_t { return reader.number<std::uint8_t>(); };
  std::string bytes;
  while (reader.remaining() > 0 && bytes.size() < size) {
    const std::size_t control = next();
    if (control < 32) {
      bytes += reader.take(control + 1);
      continue;
    }
    const std::size_t length = 2 + control / 32 + (control / 32 == 7 ? next() : 0);
    const std::size_t distance = 1 + control % 32 * 256 + next();
    if (distance > bytes.size()) break;
    for (std::size_t k = 0; k < length; ++k) bytes += bytes[bytes.size() - distance];
  }
  if (!reader.ok() || bytes.size() != size) throw InputError("its compressed data is damaged");
  return bytes;
}

}  // namespace

PointCloud parse_pcd(std::string_view bytes) {
  using namespace reading;
  constexpr std::size_t most_keys = 64;  // The format has ten.
  WordLines lines(bytes);
  std::map<std::string, WordLines> header;
  while (!header.contains("data")) {
    if (!lines.advance() || header.size() > most_keys)
      throw InputError("its header has no DATA line");
    header.insert_or_assign(lower_case(lines.words()[0]), lines);
  }
  const auto count = [&](const char* key, std::size_t word, std::size_t most, std::size_t usual) {
    return header.contains(key) ? header.at(key).count_at(word, most) : usual;
  };
  if (!header.contains("fields")) throw InputError("its header has no FIELDS line");
  const std::vector<std::string_view>& names = header.at("fields").words();
  PointLayout layout;
  for (std::size_t i = 1; i < names.size(); ++i) {
    const bool has_type = header.contains("type") && i < header.at("type").words().size();
    const char kind = has_type ? lower_case(header.at("type").words()[i])[0] : 'f';
    layout.add(names[i], {kind, count("size", i, 8, 4)}, count("count", i, max_columns, 1));
  }
  PointCloud cloud;
  for (std::size_t k = 0; k < 7 && header.contains("viewpoint"); ++k) {
    cloud.viewpoint[k] = header.at("viewpoint").number_at(k + 1);
  }
  const std::size_t points =
      count("points", 1, max_cloud_points,
            count("width", 1, max_cloud_points, 0) * count("height", 1, max_cloud_points, 1));
  const std::string storage = lower_case(lines.words().back());
  if (storage == "ascii") {
    // Programs that append points often leave the count too low.
    read_text_points(lines, layout, std::nullopt, cloud.points);
    if (cloud.points.size() >= points) return cloud;
    throw InputError("it is cut short: {} of {} points", cloud.points.size(), points);
  }
  if (storage == "binary") {
    read_binary_points(lines.rest(), layout, points, cloud.points);
    return cloud;
  }
  if (storage != "binary_compressed")
    throw InputError("DATA must be ascii, binary or binary_compressed");
  ByteReader reader(lines.rest());
  const auto packed_size = reader.number<std::uint32_t>();
  const auto size = reader.number<std::uint32_t>();
  const std::string_view packed = reader.take(packed_size);
  if (!reader.ok()) throw InputError("it is cut short within its compressed data");
  if (size > max_whole_file_bytes) throw InputError("its data is over the limit of 1 GiB");
  read_binary_points(expand_lzf(packed, size), layout, points, cloud.points, true);
  return cloud;
}

}  // namespace rigscope
