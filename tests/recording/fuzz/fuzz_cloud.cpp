// The libFuzzer target of the point cloud readers; the program's name chooses which. Whatever the
// bytes, a reader must throw InputError or give no more points than they can hold.

#include <cstdlib>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/recording/clouds/point_cloud.hpp"

namespace {

using namespace rigscope;

/// The message's sizes and fields come from the first bytes, and its data is the rest.
PointCloud parse_message(std::string_view bytes) {
  reading::ByteReader fields(bytes);
  const auto number = [&] { return fields.number<std::uint32_t>(); };
  CloudMessage message{.height = number(),
                       .width = number(),
                       .big_endian = bytes.size() % 2 == 1,
                       .point_step = number(),
                       .row_step = number()};
  for (const char* name : {"x", "y", "z"}) {
    message.fields.push_back({name, number(), static_cast<std::uint8_t>(number()), 1});
  }
  message.data = fields.take(fields.remaining());
  return points_of(message);
}

PointCloud (*parse)(std::string_view) = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  const std::map<std::string, decltype(parse)> parsers{{"pcd", parse_pcd},
                                                       {"ply", parse_ply},
                                                       {"kitti", parse_kitti},
                                                       {"pointcloud2", parse_message}};
  const std::string program = (*argv)[0];
  parse = parsers.at(program.substr(program.rfind('_') + 1));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) try {
  constexpr std::size_t greatest_expansion = 88;  // LZF's: 264 bytes from 3.
  if (parse({reinterpret_cast<const char*>(data), size}).points.size() > greatest_expansion * size)
    std::abort();
  return 0;
} catch (const InputError&) {
  return 0;
}
