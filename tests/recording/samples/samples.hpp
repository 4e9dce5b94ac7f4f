#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Small files in every format, built from the specifications with none of the library's code.
// They serve the tests, and seed the fuzzers.

namespace rigscope::samples {

template <class Number>
std::string bytes_of(Number number, bool big_endian = false) {
  std::string bytes(reinterpret_cast<const char*>(&number), sizeof number);
  if (big_endian) std::reverse(bytes.begin(), bytes.end());
  return bytes;
}

/// `codec` is "gzip", "bz2", "zstd" or "lz4"; any other leaves the content as it is.
std::string compress(const std::string& content, std::string_view codec);

extern const std::string trc, nexus, vicon_legacy, motive, qualisys_3d, qualisys_6d, xsens;

struct C3dParameter {
  std::string name;  ///< "POINT:RATE"
  int type = 2;      ///< -1 for texts, 2 for integers, 4 for reals.
  std::vector<double> numbers;
  std::vector<std::string> texts;
};

/// Point p in frame f is at (10 p + f % 100 + 1, -2, 3) times the scale, and has a negative
/// residual in frame 1 if it is the first. Analog sample k of channel c holds 100 c + k % 100.
struct C3d {
  int processor = 84;
  bool is_float = true;
  int points = 2;
  int frames = 5;
  int analog_channels = 0;
  int analog_samples = 0;
  int first_frame = 1;
  int last_frame = 5;
  double header_scale = 0.5;
  double header_rate = 100;
  std::vector<C3dParameter> parameters{{"POINT:LABELS", -1, {}, {"A", "B"}},
                                       {"POINT:UNITS", -1, {}, {"mm"}}};

  [[nodiscard]] std::string bytes() const;
};

/// Writes the fields of a message, as ROS 1 does or as CDR.
class Message {
 public:
  Message(bool cdr, std::int64_t stamp_ns, bool big_endian = false);

  template <class Number>
  Message& add(Number number) {
    while (cdr_ && bytes_.size() % sizeof number != 0) bytes_ += '\0';
    bytes_ += bytes_of(number, big_endian_);
    return *this;
  }
  Message& doubles(const std::vector<double>& values);
  Message& text(const std::string& value);
  Message& blob(const std::string& value);
  Message& header(std::int64_t stamp_ns, const std::string& frame = "world");
  [[nodiscard]] std::string bytes() const;

  /// As the stamp, for a message that does not start with a header.
  static constexpr std::int64_t no_header = -1;

 private:
  bool cdr_;
  bool big_endian_;
  std::string bytes_;
};

struct Record {
  std::string topic;
  std::string type;
  std::string data;
};

inline constexpr std::int64_t first_stamp_ns = 1'700'000'000'123'456'789;

/// `count` messages at 100 Hz on each of /imu, /pose, /covariance, /point, /transform, /odom, /tf,
/// /scan, /image and /jpeg. Message i has x = i.
std::vector<Record> every_type(bool cdr, int count, bool big_endian = false);
std::vector<Record> only(const std::vector<Record>& records, std::string_view topic);

/// Chunks hold ten records each.
std::string ros1_bag(const std::vector<Record>& records, const std::string& compression = "none");
/// "none" gives no chunks, and "" uncompressed ones.
std::string mcap(const std::vector<Record>& records, const std::string& compression = "");
std::string db3(const std::vector<Record>& records);

/// `count` samples at 250 Hz of sensor_combined, whose gyro_rad[0] counts up, of two instances of
/// sensor_accel, and of a topic `nest` with nested fields.
std::string ulog(int count);
/// `count` samples at 100 Hz of two IMUs, whose AccZ are 9.5 and 10, and of ATT, with a Roll
/// of 1.25.
std::string ardupilot_binary(int count);
std::string ardupilot_text(int count);

/// `type` is as "'<f8'", and `shape` as "(3, 2)".
std::string npy(const std::string& type, const std::string& shape, const std::string& data);
/// Names and contents, deflated.
std::string zip(const std::vector<std::pair<std::string, std::string>>& files);
/// One sheet of these `<row>` elements. The shared texts are "t" and "x"; style 1 is a date.
std::string xlsx(const std::string& rows);

}  // namespace rigscope::samples
