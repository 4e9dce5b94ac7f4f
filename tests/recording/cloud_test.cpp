#include "recording/samples/cloud_samples.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/recording/clouds/point_cloud.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

const std::vector<std::array<double, 3>> three_points{{1, 2, 3}, {1, 5, -6}, {1, 8, 9}};

TEST(PointCloud, EveryFormatGivesTheSamePointsAndNoticesACutEnd) {
  const Scratch scratch;
  for (const auto& files : {samples::pcd_files(), samples::ply_files(), samples::kitti_files()}) {
    for (const std::string& bytes : files) {
      EXPECT_EQ(read_point_cloud(scratch.write("a.bin", bytes))->points, three_points) << bytes;
      EXPECT_EQ(
          read_point_cloud(scratch.write("a.bin.gz", samples::compress(bytes, "gzip")))->points,
          three_points);
      EXPECT_ERROR(read_point_cloud(scratch.write("cut.bin", bytes.substr(0, bytes.size() - 11))),
                   InputError, "cut.bin: ");
    }
  }
  EXPECT_EQ(parse_pcd(samples::pcd_files()[2]).viewpoint[2], 0.5);
  const std::string old_mac = "FIELDS x y\rVIEWPOINT 4 0 0 1 0 0 0\rDATA ascii\r1 2\r";
  EXPECT_EQ(read_point_cloud(scratch.write("a.pcd", old_mac)).value().viewpoint[0], 4);
  EXPECT_FALSE(read_point_cloud(scratch.write("table.csv", "x,y,z\n1,2,3\n")));
}

TEST(PointCloud, RefusesWhatIsPastTheLimitOrDamaged) {
  EXPECT_ERROR(parse_pcd("FIELDS x y z\nPOINTS 20000001\nDATA binary\n"), InputError, "limit");
  EXPECT_ERROR(parse_pcd("FIELDS x y z\nPOINTS 20000000\nDATA binary\n"), InputError, "cut short");
  EXPECT_ERROR(parse_pcd("FIELDS x z\nDATA ascii\n"), InputError, "no field y");
  EXPECT_ERROR(parse_pcd("FIELDS x y\nSIZE 2 2\nDATA binary\n"), InputError, "integers or floats");
  std::string packed = samples::pcd_files()[2];
  packed[packed.size() - 26] = 99;  // A copy from before the start.
  EXPECT_ERROR(parse_pcd(packed), InputError, "damaged");
  EXPECT_ERROR(parse_ply("ply\nformat ascii 1.0\nelement vertex 1e9\nend_header\n"), InputError,
               "limit");
  EXPECT_ERROR(parse_ply("ply\nformat ascii 1.0\nend_header\n"), InputError, "no vertex");
}

TEST(PointCloud, AnyChangedByteGivesPointsOrAnInputError) {
  const auto check = [](PointCloud (*parse)(std::string_view),
                        const std::vector<std::string>& files) {
    int refused = 0;
    for (const std::string& file : files) {
      for (std::size_t at = 0; at < file.size(); ++at) {
        for (const char byte : {'\0', '\n', ' ', '0', '9', '-', '\xFF'}) {
          try {
            EXPECT_LE(parse(std::string(file).replace(at, 1, 1, byte)).points.size(), 30U);
          } catch (const InputError&) {
            ++refused;
          }
        }
      }
    }
    EXPECT_GT(refused, 100);
  };
  check(parse_pcd, samples::pcd_files());
  check(parse_ply, samples::ply_files());
}

TEST(PointCloud, AMessageMayPadItsRowsAndBeBigEndian) {
  const std::string data = samples::floats({3, 1, 2, 0, -6, 1, 5, 0, 9, 1, 8, 0}, true);
  CloudMessage message{.height = 3,
                       .width = 1,
                       .fields = {{"x", 4, 7, 1}, {"y", 8, 7, 1}, {"z", 0, 7, 1}},
                       .big_endian = true,
                       .point_step = 12,
                       .row_step = 16,
                       .data = data};
  EXPECT_EQ(points_of(message).points, three_points);
  message.height = 5;
  EXPECT_ERROR(points_of(message), InputError, "cut short");
  message.fields[1].offset = 9;
  EXPECT_ERROR(points_of(message), InputError, "within each point");
}

}  // namespace
}  // namespace rigscope::test
