#pragma once

#include <string>
#include <vector>

#include "recording/samples/samples.hpp"

// The points (1, 2, 3), (1, 5, -6) and (1, 8, 9) in each format, for the tests and the fuzzers.

namespace rigscope::samples {

inline std::string floats(const std::vector<float>& values, bool big_endian = false) {
  std::string bytes;
  for (const float value : values) bytes += bytes_of(value, big_endian);
  return bytes;
}

inline std::vector<std::string> pcd_files() {
  const std::string header =
      "# .PCD v0.7\nVERSION .7\nFIELDS x _ y z\nSIZE 4 1 4 4\nTYPE F U F F\nCOUNT 1 4 1 1\n"
      "WIDTH 1\nHEIGHT 3\nVIEWPOINT 0 0 0.5 1 0 0 0\nPOINTS 3\nDATA ";
  // Four literal bytes, a copy of 20 that overlaps itself, then 24 literal bytes.
  const std::string packed =
      "\x03" + floats({1}) + "\xE0\x0B\x03\x17" + floats({2, 5, 8, 3, -6, 9});
  return {header + "ascii\n1 0 0 0 0 2 3\r\n1 0 0 0 0 +5 -6\n\n1\t0 0 0 0 8e0 9",
          header + "binary\n" + floats({1, 0, 2, 3, 1, 0, 5, -6, 1, 0, 8, 9}),
          header + "binary_compressed\n" + bytes_of(static_cast<std::uint32_t>(packed.size())) +
              bytes_of(std::uint32_t{48}) + packed};
}

inline std::vector<std::string> ply_files() {
  const std::string header =
      " 1.0\ncomment element vertex 9\nelement camera 1\nproperty float focal\nelement vertex 3\n"
      "property float z\nproperty float x\nproperty float y\nelement face 0\n"
      "property list uchar int vertex_indices\nend_header\n";
  const std::vector<float> values{7, 3, 1, 2, -6, 1, 5, 9, 1, 8};
  return {"ply\nformat ascii" + header + "7\n3 1 2\n-6 1 5\n9 1 8\n3 0 1 2\n",
          "ply\nformat binary_little_endian" + header + floats(values),
          "ply\nformat binary_big_endian" + header + floats(values, true)};
}

inline std::vector<std::string> kitti_files() {
  return {floats({1, 2, 3, 0.5, 1, 5, -6, 0.5, 1, 8, 9, 0.5}),
          floats({1, 2, 3, 0.5, 0, 1, 5, -6, 0.5, 1, 1, 8, 9, 0.5, 31})};
}

/// As fuzz_cloud.cpp takes it: the sizes, then each field's offset and type, then the data.
inline std::string cloud_message() {
  std::string bytes;
  for (const std::uint32_t number : {3, 1, 12, 16, 0, 7, 4, 7, 8, 7}) bytes += bytes_of(number);
  return bytes + kitti_files()[0];
}

}  // namespace rigscope::samples
