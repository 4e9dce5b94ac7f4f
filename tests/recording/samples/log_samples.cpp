#include <fmt/core.h>

#include "recording/samples/samples.hpp"

namespace rigscope::samples {
namespace {

std::string ulog_message(char type, const std::string& body) {
  return bytes_of(std::uint16_t(body.size())) + type + body;
}

std::string floats(std::initializer_list<float> values) {
  std::string bytes;
  for (const float value : values) bytes += bytes_of(value);
  return bytes;
}

std::string padded(std::string text, std::size_t size) {
  text.resize(size);
  return text;
}

}  // namespace

std::string ulog(int count) {
  std::string file = padded("ULog\x01\x12\x35\x01", 16) + ulog_message('B', std::string(40, '\0'));
  for (const char* format :
       {"sensor_combined:uint64_t timestamp;float[3] gyro_rad;float[3] "
        "accelerometer_m_s2;uint8_t[4] _padding0;",
        "sensor_accel:uint64_t timestamp;uint64_t timestamp_sample;float x;float y;float z;",
        "nest:uint64_t timestamp;char[2] word;egg[2] eggs;",
        "egg:int16_t size;uint8_t[2] _padding0;"}) {
    file += ulog_message('F', format);
  }
  std::uint16_t id = 0;
  for (const char* topic : {"sensor_combined", "sensor_accel", "sensor_accel", "nest"}) {
    file += ulog_message('A', char(id == 2 ? 1 : 0) + bytes_of(id) + topic);
    ++id;
  }
  for (int i = 0; i < count; ++i) {
    const auto values = [&](std::uint16_t of, const std::string& rest) {
      file +=
          ulog_message('D', bytes_of(of) + bytes_of(5'000'000 + 4000 * std::uint64_t(i)) + rest);
    };
    const std::string taken = bytes_of(4'999'000 + 4000 * std::uint64_t(i));
    values(0, floats({float(i), 0, 0, 0, 0, -9.75}));
    values(1, taken + floats({1, 0, -9.5}));
    values(2, taken + floats({2, 0, -9.5}));
    values(3, "ab" + bytes_of(std::int32_t{7}) + bytes_of(std::int16_t{-8}));
  }
  return file;
}

std::string ardupilot_binary(int count) {
  const auto declare = [](char id, char length, const char* name, const char* letters,
                          const char* labels) {
    return std::string("\xA3\x95\x80") + id + length + padded(name, 4) + padded(letters, 16) +
           padded(labels, 64);
  };
  std::string file = declare('\x80', 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns") +
                     declare(1, 36, "IMU", "QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ") +
                     declare(2, 17, "ATT", "Qnc", "TimeUS,Word,Roll");
  for (int i = 0; i < count; ++i) {
    const std::string time = bytes_of(50'000'000 + 10'000 * std::uint64_t(i));
    for (const char imu : {char{0}, char{1}})
      file += "\xA3\x95\x01" + time + imu + floats({float(i), 0, 0, 0, 0, imu == 0 ? 9.5F : 10});
    file += "\xA3\x95\x02" + time + "word" + bytes_of(std::int16_t{125});
  }
  return file;
}

std::string ardupilot_text(int count) {
  std::string file =
      "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
      "FMT, 1, 36, IMU, QBffffff, TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n"
      "FMT, 2, 17, ATT, Qnc, TimeUS,Word,Roll\n";
  for (int i = 0; i < count; ++i) {
    file += fmt::format(
        "IMU, {0}, 0, {1}, 0, 0, 0, 0, 9.5\nIMU, {0}, 1, {1}, 0, 0, 0, 0, 10\nATT, {0}, word, "
        "1.25\n",
        50'000'000 + 10'000 * i, i);
  }
  return file;
}

}  // namespace rigscope::samples
