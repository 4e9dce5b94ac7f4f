#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/recording/clouds/point_layout.hpp"

namespace rigscope {
namespace {

/// Nothing for a list, whose records vary in length.
std::optional<reading::FieldType> ply_type(std::string_view name) {
  static const std::map<std::string_view, reading::FieldType> types{
      {"char", {'i', 1}},  {"int8", {'i', 1}},    {"uchar", {'u', 1}},  {"uint8", {'u', 1}},
      {"short", {'i', 2}}, {"int16", {'i', 2}},   {"ushort", {'u', 2}}, {"uint16", {'u', 2}},
      {"int", {'i', 4}},   {"int32", {'i', 4}},   {"uint", {'u', 4}},   {"uint32", {'u', 4}},
      {"float", {'f', 4}}, {"float32", {'f', 4}}, {"double", {'f', 8}}, {"float64", {'f', 8}},
      {"int64", {'i', 8}}, {"uint64", {'u', 8}}};
  return types.contains(name) ? std::optional(types.at(name)) : std::nullopt;
}

}  // namespace

PointCloud parse_ply(std::string_view bytes) {
  using namespace reading;
  constexpr std::size_t most_records = std::size_t{1} << 32;  // Of any element, such as faces.
  WordLines lines(bytes);
  std::string_view format;
  PointLayout layout;
  std::size_t count = 0, lines_before = 0, bytes_before = 0;
  enum { before, vertices, after } place = before;
  while (lines.advance() && lines.words()[0] != "end_header") {
    const std::vector<std::string_view>& words = lines.words();
    if (words.size() < 3 || place == after) continue;
    if (words[0] == "format") format = words[1];
    if (words[0] == "element" && place == vertices) {
      place = after;
    } else if (words[0] == "element") {
      lines_before += count;
      bytes_before += std::min(count, bytes.size()) * std::min(layout.bytes, bytes.size());
      layout = {};
      if (words[1] == "vertex") place = vertices;
      count = lines.count_at(2, place == vertices ? max_cloud_points : most_records);
    } else if (words[0] == "property") {
      const std::optional<FieldType> type = ply_type(words[1]);
      if (!type) throw InputError("up to the vertices, its properties must be plain numbers");
      layout.add(words[2], *type);
    }
  }
  if (lines.words().empty()) throw InputError("its header has no end_header line");
  if (place == before) throw InputError("it has no vertex element");
  PointCloud cloud;
  layout.big_endian = format == "binary_big_endian";
  if (format == "ascii") {
    while (lines_before > 0 && lines.advance()) --lines_before;
    read_text_points(lines, layout, count, cloud.points);
  } else if (layout.big_endian || format == "binary_little_endian") {
    read_binary_points(lines.rest().substr(std::min(bytes_before, lines.rest().size())), layout,
                       count, cloud.points);
  } else {
    throw InputError("its format must be ascii, binary_little_endian or binary_big_endian");
  }
  return cloud;
}

}  // namespace rigscope
