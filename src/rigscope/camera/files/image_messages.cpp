#include "rigscope/camera/files/image_messages.hpp"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <map>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/bytes/byte_reader.hpp"
#include "rigscope/image/opencv_bridge.hpp"

namespace rigscope::camera {
namespace {

constexpr int no_conversion = -1;

struct Encoding {
  int type = CV_8U;
  int to_bgr = no_conversion;
  int rows_per_two = 2;  ///< Stored rows for two of the image: more where colour planes follow.
};

const std::map<std::string, Encoding>& encodings() {
  static const auto table = [] {
    // OpenCV names a mosaic by its second row's second and third pixels, and ROS by its corner.
    std::map<std::string, Encoding> all{{"yuv422", {CV_8UC2, cv::COLOR_YUV2BGR_UYVY}},
                                        {"uyvy", {CV_8UC2, cv::COLOR_YUV2BGR_UYVY}},
                                        {"yuv422_yuy2", {CV_8UC2, cv::COLOR_YUV2BGR_YUY2}},
                                        {"yuyv", {CV_8UC2, cv::COLOR_YUV2BGR_YUY2}},
                                        {"nv12", {CV_8U, cv::COLOR_YUV2BGR_NV12, 3}},
                                        {"nv21", {CV_8U, cv::COLOR_YUV2BGR_NV21, 3}},
                                        {"nv24", {CV_8U}}};  // Its first plane: the brightness.
    for (const auto& [bits, depth] : {std::pair{"8", CV_8U}, {"16", CV_16U}}) {
      const std::map<std::string, Encoding> kinds{
          {"mono", {depth}},
          {"bgr", {CV_MAKETYPE(depth, 3)}},
          {"bgra", {CV_MAKETYPE(depth, 4)}},
          {"rgb", {CV_MAKETYPE(depth, 3), cv::COLOR_RGB2BGR}},
          {"rgba", {CV_MAKETYPE(depth, 4), cv::COLOR_RGBA2BGR}},
          {"bayer_rggb", {depth, cv::COLOR_BayerBG2BGR}},
          {"bayer_bggr", {depth, cv::COLOR_BayerRG2BGR}},
          {"bayer_gbrg", {depth, cv::COLOR_BayerGR2BGR}},
          {"bayer_grbg", {depth, cv::COLOR_BayerGB2BGR}}};
      for (const auto& [kind, encoding] : kinds) all[kind + bits] = encoding;
    }
    int depth = CV_8U;
    for (const char* name : {"8u", "8s", "16u", "16s", "32s", "32f", "64f"}) {
      for (int channels = 1; channels <= 4; ++channels) {
        all[fmt::format("{}c{}", name, channels)] = {CV_MAKETYPE(depth, channels)};
      }
      ++depth;
    }
    return all;
  }();
  return table;
}

/// A compressedDepth message has 12 bytes before its PNG: a format, and for float depth the A and B
/// of z = A / (count − B).
cv::Mat decompressed_picture(const ImageMessage& message) {
  constexpr std::size_t depth_header_bytes = 12;
  const std::string format = lower_case(message.encoding);
  const auto decode = [&](std::string_view file) {
    return image::opencv::decode_picture(std::as_bytes(std::span(file)), message.topic);
  };
  if (format.find("compresseddepth") == std::string::npos) {
    cv::Mat picture = decode(message.data);
    const auto raw = encodings().find(format.substr(0, format.find(';')));
    if (format.starts_with("bayer_") && raw != encodings().end() && picture.channels() == 1) {
      cv::cvtColor(picture, picture, raw->second.to_bgr);
    }
    return picture;
  }
  if (format.ends_with("rvl") || message.data.size() <= depth_header_bytes) {
    throw InputError("{}: depth as '{}' is not read; record it raw or as PNG", message.topic,
                     message.encoding);
  }
  cv::Mat counts = decode(message.data.substr(depth_header_bytes));
  if (!format.starts_with("32f") || counts.channels() != 1) return counts;
  cv::Mat metres;
  counts.convertTo(metres, CV_32F, 1, -reading::load<float>(&message.data[8]));
  cv::divide(reading::load<float>(&message.data[4]), metres, metres);
  return metres.setTo(0, counts == 0);
}

cv::Mat raw_picture(const ImageMessage& message) {
  const auto found = encodings().find(lower_case(message.encoding));
  if (found == encodings().end()) {
    throw InputError("{}: '{}' is not an image encoding of sensor_msgs", message.topic,
                     message.encoding);
  }
  const Encoding& encoding = found->second;
  const std::size_t rows = std::size_t{message.height} * encoding.rows_per_two / 2;
  const std::size_t row_bytes = std::size_t{message.width} * CV_ELEM_SIZE(encoding.type);
  const std::uint64_t pixels = std::uint64_t{message.width} * message.height;
  const bool splits_a_pair =  // Two pixels share their colour.
      encoding.type == CV_8UC2 && encoding.to_bgr != no_conversion && message.width % 2 == 1;
  if (pixels == 0 || splits_a_pair || pixels > max_image_pixels || message.step < row_bytes ||
      message.data.size() < message.step * rows) {
    throw InputError(message.topic + ": an image's size does not match its data");
  }
  cv::Mat picture(static_cast<int>(rows), static_cast<int>(message.width), encoding.type);
  const std::size_t sample = picture.elemSize1();
  for (int y = 0; y < picture.rows; ++y) {
    char* row = picture.ptr<char>(y);
    std::copy_n(&message.data[std::size_t{message.step} * y], row_bytes, row);
    for (std::size_t i = 0; message.big_endian && sample > 1 && i < row_bytes; i += sample) {
      std::reverse(row + i, row + i + sample);
    }
  }
  if (encoding.to_bgr != no_conversion) cv::cvtColor(picture, picture, encoding.to_bgr);
  return picture;
}

}  // namespace

cv::Mat picture_of(const ImageMessage& message) try {
  image::opencv::prepare();
  return message.compressed ? decompressed_picture(message) : raw_picture(message);
} catch (const cv::Exception& error) {
  throw InputError("{}: an image cannot be decoded as '{}' ({})", message.topic, message.encoding,
                   error.err);
}

}  // namespace rigscope::camera
