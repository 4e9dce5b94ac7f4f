#include "rigscope/recording/clouds/point_cloud.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/recording/clouds/point_layout.hpp"

namespace rigscope {

PointCloud parse_kitti(std::string_view bytes) {
  // KITTI has x, y, z and the intensity. nuScenes adds the ring, which is a small whole number.
  constexpr std::size_t kitti_bytes = 16, nuscenes_bytes = 20, most_rings = 256;
  bool has_rings = bytes.size() % nuscenes_bytes == 0;
  for (std::size_t at = kitti_bytes; has_rings && at < bytes.size(); at += nuscenes_bytes) {
    const auto ring = reading::load<float>(&bytes[at]);
    has_rings = ring >= 0 && ring < most_rings && ring == std::floor(ring);
  }
  reading::PointLayout layout;
  for (const char* name : {"x", "y", "z"}) layout.add(name, {});
  layout.bytes = has_rings ? nuscenes_bytes : kitti_bytes;
  if (bytes.size() % layout.bytes != 0) {
    throw InputError("its {} bytes are not whole points of four floats, as KITTI's are",
                     bytes.size());
  }
  PointCloud cloud;
  read_binary_points(bytes, layout, bytes.size() / layout.bytes, cloud.points);
  return cloud;
}

PointCloud points_of(const CloudMessage& message) {
  constexpr std::array<reading::FieldType, 9> types{
      {{'?', 0}, {'i', 1}, {'u', 1}, {'i', 2}, {'u', 2}, {'i', 4}, {'u', 4}, {'f', 4}, {'f', 8}}};
  reading::PointLayout layout{.big_endian = message.big_endian};
  for (const CloudMessage::Field& field : message.fields) {
    layout.bytes = field.offset;
    layout.add(field.name, types[field.datatype < types.size() ? field.datatype : 0]);
  }
  layout.bytes = message.point_step;
  // Rows may be padded, and some drivers leave their length at zero.
  const std::size_t step = std::max<std::size_t>(message.row_step, message.width * layout.bytes);
  const bool is_padded = message.height > 1 && step <= message.data.size() / message.height;
  PointCloud cloud;
  for (std::size_t row = 0; message.width > 0 && row < (is_padded ? message.height : 1); ++row) {
    read_binary_points(message.data.substr(row * step), layout,
                       std::size_t{message.width} * (is_padded ? 1 : message.height), cloud.points);
  }
  return cloud;
}

std::optional<PointCloud> read_point_cloud(const std::string& path) {
  using namespace reading;
  return naming(source_name(path), [&]() -> std::optional<PointCloud> {
    constexpr std::size_t longest_header = 4000;  // Bytes: ten short lines and some comments.
    const auto parser_for = [](Input& input) {
      std::string start = "\n" + lower_case(input.peek(longest_header));
      std::ranges::replace(start, '\r', '\n');
      if (start.starts_with("\nply\n")) return &parse_ply;
      const bool is_pcd =
          start.find("\nfields") != start.npos && start.find("\ndata") != start.npos;
      return is_pcd ? &parse_pcd : nullptr;
    };
    Input input = decompressed(open_file(path));
    if (const auto parse = parser_for(input)) return parse(input.take_rest());
    const std::string name = lower_case(path);
    if (name.ends_with(".bin") || matches_wildcard("*.bin.???", name) ||
        name.ends_with(".bin.gz")) {
      return parse_kitti(input.take_rest());
    }
    Input text = decoded_text(std::move(input));
    const auto parse = parser_for(text);
    return parse != nullptr ? std::optional(parse(text.take_rest())) : std::nullopt;
  });
}

}  // namespace rigscope
