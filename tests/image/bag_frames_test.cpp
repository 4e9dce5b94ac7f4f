#include <opencv2/core.hpp>

#include "recording/samples/samples.hpp"
#include "rigscope/camera/files/bag_images.hpp"
#include "rigscope/camera/files/camera_sources.hpp"
#include "rigscope/camera/files/image_messages.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/image/frame_sets.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

using samples::Message;
using samples::Record;

/// Two rows of two pixels.
Record image_record(bool cdr, const std::string& topic, std::int64_t after_ms,
                    const std::string& encoding, const std::string& data) {
  Message message(cdr, samples::first_stamp_ns + after_ms * 1'000'000);
  message.add(2U).add(2U).text(encoding).add(std::uint8_t{0}).add(std::uint32_t(data.size() / 2));
  return {topic, "sensor_msgs/Image", message.blob(data).bytes()};
}

Record info_record(bool cdr, const std::string& topic, std::uint32_t binning) {
  Message message(cdr, samples::first_stamp_ns);
  message.add(480U).add(640U).text("plumb_bob").add(5U).doubles({-0.2, 0.1, 0, 0, 0});
  message.doubles({500, 0, 319.5, 0, 501, 239.5, 0, 0, 1}).doubles({1, 0, 0, 0, 1, 0, 0, 0, 1});
  message.doubles({450, 0, 310, 0, 0, 450, 240, 0, 0, 0, 1, 0}).add(binning).add(binning);
  message.add(0U).add(0U).add(0U).add(0U).add(std::uint8_t{0});
  return {topic, "sensor_msgs/CameraInfo", message.bytes()};
}

TEST(BagFrames, TopicsPairByTheirStamps) {
  const Scratch scratch;
  std::vector<Record> records;
  for (int i = 0; i < 30; ++i) {
    const std::string pixels(4, static_cast<char>(i));
    records.push_back(image_record(false, "/left/image_raw", 50 * i, "mono8", pixels));
    if (i != 3) records.push_back(image_record(false, "/right", 50 * i + 2, "mono8", pixels));
  }
  const std::string bag = scratch.write("pair.bag", samples::ros1_bag(records, "lz4"));
  const auto sources =
      find_camera_sources({"L=" + bag + ":/left/image_raw", "R=" + bag + ":right"});
  FrameSets sets(sources);
  for (int i = 0; i < 30; ++i) {
    ASSERT_TRUE(sets.advance());
    EXPECT_EQ(sets.read(),
              (std::vector{GreyImage(2, 2, i), i == 3 ? GreyImage() : GreyImage(2, 2, i)}));
  }
  EXPECT_FALSE(sets.advance());
  EXPECT_TRUE(contains(sets.finish().at(0), "'R' is missing frame"));
  EXPECT_TRUE(FrameSequence::of(sources[0]).advance());  // Left early, it must not hang.
  EXPECT_ERROR(find_frames(bag), InputError, "name one image topic");
  EXPECT_ERROR(find_frames(bag + ":/absent"), InputError, "has no topic");
}

TEST(BagFrames, GivesDepthWithItsUnitAndTheLensBesideIt) {
  const Scratch scratch;
  for (const bool cdr : {false, true}) {
    const std::vector<Record> records{
        info_record(cdr, "/colour/camera_info", 0),
        info_record(cdr, cdr ? "/depth/camera_info" : "/depth/info/camera_info", 2),
        image_record(cdr, cdr ? "/depth/image_raw" : "/depth/image/data", 0, "16UC1",
                     "\xDC\x05\xDC\x05\xDC\x05\xDC\x05")};
    const CameraSource source = find_frames(
        scratch.write("depth", cdr ? samples::mcap(records) : samples::ros1_bag(records)));
    FrameSequence frames = FrameSequence::of(source);
    ASSERT_TRUE(frames.advance());
    EXPECT_EQ(frames.range(), FloatImage(2, 2, 1500));
    EXPECT_EQ(frames.range_unit_m(), 1e-3);
    const CameraInfoMessage info = camera_info_for(source).value_or(CameraInfoMessage());
    const Lens raw = lens_of(info, false), rectified = lens_of(info, true);
    EXPECT_EQ((std::vector<double>{1.0 * raw.width, raw.fx, raw.cx, raw.distortion[0]}),
              (std::vector<double>{320, 250, 159.5, -0.2}));
    EXPECT_EQ((std::vector{rectified.fx, rectified.distortion[0]}), (std::vector{225.0, 0.0}));
  }
}

TEST(ImageMessages, EveryColourEncodingShowsRedAsRed) {
  const auto repeated = [](const std::string& part, int times) {
    std::string whole;
    for (int i = 0; i < times; ++i) whole += part;
    return whole;
  };
  const auto mosaic = [&](const std::string& even, const std::string& odd) {
    return repeated(repeated(even, 2) + repeated(odd, 2), 2);
  };
  // 'z' is bright and '!' dark. Red is Y = 'Q', U = 'Z', V = 0xF0.
  const std::vector<std::pair<std::string, std::string>> cases{
      {"rgb8", repeated("z!!", 16)},
      {"bgr8", repeated("!!z", 16)},
      {"rgba8", repeated("z!!z", 16)},
      {"bgra16", repeated("!!!!zzzz", 16)},
      {"bayer_rggb8", mosaic("z!", "!!")},
      {"bayer_grbg8", mosaic("!z", "!!")},
      {"bayer_gbrg8", mosaic("!!", "z!")},
      {"bayer_bggr16", mosaic("!!!!", "!!zz")},
      {"yuv422", repeated("ZQ\xF0Q", 8)},
      {"yuv422_yuy2", repeated("QZQ\xF0", 8)},
      {"nv21", repeated("Q", 16) + repeated("\xF0Z", 4)}};
  for (const auto& [encoding, data] : cases) {
    const auto step = static_cast<std::uint32_t>(data.size() / (encoding == "nv21" ? 6 : 4));
    const cv::Scalar bgr =
        cv::mean(camera::picture_of({"/image", 0, false, encoding, 4, 4, step, false, data}));
    EXPECT_GT(bgr[2], 3 * std::max(bgr[0], bgr[1])) << encoding;
  }
}

TEST(ImageMessages, FollowsPaddingAndByteOrderAndRefusesTheRest) {
  const auto picture = [](const std::string& encoding, std::uint32_t step, std::string_view data) {
    return camera::picture_of({"/image", 0, false, encoding, 1, 2, step, true, data});
  };
  EXPECT_EQ(picture("mono16", 3, "\x01\x02-\x03\x04-").at<std::uint16_t>(1, 0), 0x0304);
  const std::string floats = samples::bytes_of(1.5F, true) + samples::bytes_of(2.5F, true);
  EXPECT_EQ(picture("32FC1", 4, floats).at<float>(1, 0), 2.5F);
  EXPECT_ERROR(picture("rgb8", 3, "AB"), InputError, "does not match");
  EXPECT_ERROR(picture("rgb565", 2, "ABCD"), InputError, "'rgb565' is not an image encoding");
  EXPECT_ERROR(picture("yuv422", 2, "ABCD"), InputError, "does not match");
}

TEST(ImageMessages, UndoesTheInverseQuantisationOfCompressedDepth) {
  FloatImage counts(2, 1);
  counts.pixels = {0, 4041};
  const std::string data = samples::bytes_of(0) + samples::bytes_of(10100.0F) +
                           samples::bytes_of(-1009.0F) + encode_png16(counts);
  const cv::Mat metres = camera::picture_of({.topic = "/depth",
                                             .compressed = true,
                                             .encoding = "32FC1; compressedDepth png",
                                             .data = data});
  EXPECT_EQ(metres.at<float>(0), 0);
  EXPECT_FLOAT_EQ(metres.at<float>(1), 2);
}

}  // namespace
}  // namespace rigscope::test
