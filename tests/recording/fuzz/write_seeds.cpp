// Writes a folder of small files for each fuzzer to start from.

#include <filesystem>
#include <fstream>
#include <map>

#include "recording/samples/cloud_samples.hpp"
#include "recording/samples/samples.hpp"

namespace {

using namespace rigscope::samples;
using Files = std::vector<std::string>;

Files tables() {
  std::string bursts = "time_ms,frame,gx,gy,gz\n";
  std::string jitter;
  for (int i = 0; i < 70; ++i) {
    if (i != 40)
      bursts += std::to_string(i / 4 * 40 + i % 4) + "," + std::to_string(i) + ",1,2,3\n";
    if (i != 40) jitter += std::to_string(10 * i + i * i % 3) + " 1\n";
  }
  return {
      xsens,
      bursts,
      jitter,
      std::string("t,sensor,x,y,z\n0,acc,1,2,3\n0,gyro,4,5,6\n1,acc,1,2,3\n1,gyro,4,5,6\n2,acc,1,2,"
                  "3\n2,gyro,4,"
                  "5,6\n"),
      std::string("Format=7,I1,,,A\nTime,Gyroscope,,,Orientation\n,X,Y,Z,S\n0,1,2,3,4\n0.7,1,2,3,"
                  "\n0.9,1,2,3,"
                  "4\n2.9,1,2,3,\n"),
      "t_a,a,t_b,b\n0,1,0,2\n1,1,2,2\n2,1,4,2\n3,1,,\n",
      "Title\n\"Time (s)\";x;y;z\ns;mm;mm;mm\n0,0;1,5;2;3\n0,1;0;0;0\n0,2;1,6;2;3\n0,4;;NA;1\n",
      "date,v,note\n2024-03-01T23:59:59.5+01:00,1,a\n2024-03-02T00:00:00+01:00,2,b\n",
      "1305031098.66 1 2 3 0 0 0 1\n1305031098.67 1 2 3 0 0 0 1\n1305031098.68 1 2 3 0 0 0 1\n"};
}

Files c3d_files() {
  Files files;
  for (const int processor : {84, 85, 86}) {
    C3d file{.processor = processor,
             .is_float = processor != 86,
             .analog_channels = 2,
             .analog_samples = 2};
    file.parameters.insert(file.parameters.end(), {{"POINT:RATE", 4, {100}},
                                                   {"POINT:USED", 2, {2}},
                                                   {"POINT:SCALE", 4, {1}},
                                                   {"POINT:FRAMES", 4, {5}},
                                                   {"POINT:DATA_START", 2, {3}},
                                                   {"POINT:ANGLES", -1, {}, {"B"}},
                                                   {"ANALOG:USED", 2, {2}},
                                                   {"ANALOG:RATE", 4, {200}},
                                                   {"ANALOG:SCALE", 4, {1, 2}},
                                                   {"TRIAL:ACTUAL_START_FIELD", 2, {1, 0}},
                                                   {"TRIAL:ACTUAL_END_FIELD", 2, {5, 0}}});
    files.push_back(file.bytes());
  }
  return files;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  std::map<std::string, Files> seeds{
      {"table", tables()},
      {"trc", {trc}},
      {"vicon", {nexus, vicon_legacy.substr(vicon_legacy.find("TRAJ"))}},
      {"motive", {motive}},
      {"qualisys", {qualisys_3d, qualisys_6d}},
      {"c3d", c3d_files()}};
  for (const char* topic : {"/imu", "/pose", "/tf", "/scan"}) {
    for (const char* codec : {"none", "bz2", "lz4"})
      seeds["ros1"].push_back(ros1_bag(only(every_type(false, 4), topic), codec));
    const std::vector<Record> records = only(every_type(true, 4), topic);
    for (const char* codec : {"none", "", "zstd", "lz4"})
      seeds["mcap"].push_back(mcap(records, codec));
    seeds["db3"].push_back(db3(records));
  }
  const std::string sample =
      "12:00:01.010 -> Accel X: 0.1, Y: -2, Z: 9 m/s^2\nrot: 1 2 3 rad/s\n\n";
  seeds["serial"] = {sample + sample + sample, "$VNGYR,+0.5,1,2*00\n$VNGYR,+0.5,1,2*00\n",
                     "t=0 a=1,5\nt=1 a=2,5\n", "a:\n x: 1\nb:\n2\na:\n x: 1\nb:\n2\n"};
  seeds["ardutext"] = {ardupilot_text(4)};
  seeds["ardupilot"] = {ardupilot_binary(4)};
  seeds["ulog"] = {ulog(4)};
  const std::string numbers = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKL";
  seeds["npy"] = {npy("'<f2'", "(8, 3)", numbers),
                  npy("[('t', '<M8[ns]'), ('a', '>i2', (3,)), ('s', 'S2')]", "(3,)", numbers)};
  seeds["npz"] = {npy("'<u8'", "(6,)", numbers) + '|' + npy("'<i2'", "(6, 3)", numbers.substr(12)) +
                  '|' + npy("'<f4'", "()", "ABCD")};
  const std::string rows =
      R"(<row r="1"><c r="A1" t="s"><v>0</v></c><c t="inlineStr"><is><t>a</t></is></c></row>)"
      R"(<row><c s="1"><v>45000.5</v></c><c><v>2</v></c></row><row><c s="1"><v>45001</v></c><c r="B3"><v>3</v></c></row>)";
  seeds["sheet"] = {rows};
  seeds["zip"] = {zip({{"a/Gyroscope.csv", tables()[3]}, {"a/b.trc", trc}}), xlsx(rows),
                  zip({{"a.npy", seeds["npy"][0]}})};
  Files any{std::string("\xFF\xFEx\0\n\0001\0\n\0", 10)};
  any.insert(any.end(), {"DataType=Quaternion\nendheader\ntime\ta\n0\t1,0,0,0\n1\t1,0,0,0\n",
                         "n a b\n1  2\n2  3\n"});
  for (const auto& entry : seeds) any.push_back(entry.second[0]);
  for (const char* codec : {"gzip", "bz2", "zstd", "lz4"}) any.push_back(compress(xsens, codec));
  seeds["any"] = any;
  seeds.insert({{"pcd", pcd_files()},
                {"ply", ply_files()},
                {"kitti", kitti_files()},
                {"pointcloud2", {cloud_message()}}});
  for (const auto& [reader, files] : seeds) {
    const std::filesystem::path folder = std::filesystem::path(argv[1]) / reader;
    std::filesystem::create_directories(folder);
    for (std::size_t i = 0; i < files.size(); ++i)
      std::ofstream(folder / std::to_string(i), std::ios::binary) << files[i];
  }
}
