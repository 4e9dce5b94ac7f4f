#include <fmt/core.h>

#include <opencv2/imgcodecs.hpp>

#include <cmath>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frames.hpp"
#include "rigscope/image/program_output.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

void run_ffmpeg(const std::string& arguments) {
  image::ProgramOutput ffmpeg(split("ffmpeg -v error " + arguments, ' '));
  ASSERT_TRUE(ffmpeg.started());
  EXPECT_EQ(ffmpeg.read_all(), "");
}

FrameSequence at_first_frame(const std::vector<std::string>& files, bool as_stored = false) {
  FrameSequence frames = FrameSequence::of({"camera", files, {}, as_stored});
  EXPECT_TRUE(frames.advance());
  return frames;
}

/// Bright in its first corner alone, so that every turn looks different.
GreyImage cornered_image() {
  GreyImage image(64, 48, 20);
  for (int y = 0; y < 16; ++y) std::fill_n(image.row(y), 16, 220);
  return image;
}

void expect_same_picture(const GreyImage& image, const cv::Mat_<std::uint8_t>& expected) {
  ASSERT_EQ(cv::Size(image.width, image.height), expected.size());
  for (const int y : {4, image.height - 5}) {
    for (const int x : {4, image.width - 5}) EXPECT_NEAR(image(x, y), expected(y, x), 20);
  }
}

std::string photo_with_tag(char orientation) {
  using namespace std::string_literals;
  return encode_jpeg(cornered_image())
      .insert(2, "\xFF\xE1\0\x22"s + "Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0"s +
                     orientation + std::string(7, '\0'));
}

TEST(FrameSequence, TurnsPhotosAsOpenCvDoesAndSaysSo) {
  const Scratch scratch;
  for (const char orientation : {'\3', '\6', '\10'}) {
    const std::string path = scratch.write("photo.jpg", photo_with_tag(orientation));
    const FrameSequence frames = at_first_frame({path});
    expect_same_picture(frames.grey(), cv::imread(path, cv::IMREAD_GRAYSCALE));
    EXPECT_TRUE(contains(frames.warnings().at(0), "were turned"));
    EXPECT_EQ(at_first_frame({path}, true).grey(), read_grey_image(path));
  }
}

TEST(FrameSequence, PhotosWhoseTagsDifferStayAsStored) {
  const Scratch scratch;
  const std::string upright = scratch.write("a.jpg", photo_with_tag(6));
  const FrameSequence frames = at_first_frame({upright, scratch.write("b.jpg", photo_with_tag(1))});
  EXPECT_EQ(frames.grey(), read_grey_image(upright));
  EXPECT_TRUE(contains(frames.warnings().at(0), "different EXIF rotation tags"));
}

TEST(FrameSequence, TurnsAVideoAsFfmpegDoes) {
  const Scratch scratch;
  const std::string plain = scratch.path("plain.mp4"), tagged = scratch.path("tagged.mp4");
  run_ffmpeg(fmt::format("-i {} -c:v mpeg4 {}",
                         scratch.write("corner.png", encode_png(cornered_image())), plain));
  run_ffmpeg(fmt::format("-i {} -c copy -metadata:s:v rotate=90 {}", plain, tagged));
  run_ffmpeg(fmt::format("-i {} {}", tagged, scratch.path("shown.png")));
  expect_same_picture(at_first_frame({tagged}).grey(),
                      cv::imread(scratch.path("shown.png"), cv::IMREAD_GRAYSCALE));
}

TEST(FrameSequence, GivesEveryStampOfAVideoWhoseRateVaries) {
  const Scratch scratch;
  const std::string path = scratch.path("varying.mp4");
  run_ffmpeg(
      "-f lavfi -i testsrc=s=64x48:r=100:d=0.12 -vf setpts=N*(N+1)/2 -vsync passthrough -c:v mpeg4 "
      "-bf 2 " +
      path);
  FrameSequence frames({path});
  for (int i = 0; i < 12; ++i) {
    ASSERT_TRUE(frames.advance());
    EXPECT_NEAR(frames.time_s().value_or(-1), i * (i + 1) / 200.0, 1e-4) << i;
  }
  EXPECT_FALSE(frames.advance());
}

TEST(FrameSequence, ReadsSixteenBitVideoWholeAndDoubtsOtherRangeVideo) {
  const Scratch scratch;
  FloatImage counts(32, 24, 1501);
  counts(3, 2) = 40001;
  const std::string png = scratch.write("depth.png", encode_png16(counts));
  const auto saved_as = [&](const std::string& format) {
    const std::string path = scratch.path(format + ".mkv");
    run_ffmpeg(fmt::format("-i {} -c:v ffv1 -pix_fmt {} {}", png, format, path));
    return at_first_frame({path});
  };
  EXPECT_EQ(saved_as("gray16le").range(), counts);
  EXPECT_ERROR(saved_as("yuv444p16le").range(), InputError, "16 bits in a colour format");
  const FrameSequence coarse = saved_as("gray");
  EXPECT_LT(coarse.range()(0, 0), 10);
  EXPECT_TRUE(contains(coarse.warnings().at(0), "only 8 bits"));
}

TEST(FrameSequence, ReadsEveryPageOfATiff) {
  const Scratch scratch;
  std::vector<cv::Mat> pages;
  for (int i = 0; i < 4; ++i) pages.emplace_back(6, 8, CV_16U, cv::Scalar(1000 + i));
  cv::imwrite(scratch.path("stack.tif"), pages);
  FrameSequence frames({scratch.path("stack.tif")});
  for (int i = 0; i < 4; ++i) {
    ASSERT_TRUE(frames.advance());
    EXPECT_EQ(frames.full_depth(), FloatImage(8, 6, 1000 + i));
  }
  EXPECT_FALSE(frames.advance());
}

TEST(FrameSequence, RangeIsZOfXyzWithHolesAndNeverColour) {
  const Scratch scratch;
  const auto range_of = [&](const std::string& name, const cv::Mat& picture) {
    cv::imwrite(scratch.path(name), picture);
    return at_first_frame({scratch.path(name)}).range();
  };
  cv::Mat_<cv::Vec3f> xyz(12, 16), zyx(12, 16);
  for (int y = 0; y < 12; ++y) {
    for (int x = 0; x < 16; ++x) {
      const float z = 1.5F + 0.01F * x;
      xyz(y, x) = {(x - 8) * z / 20, (y - 6) * z / 20, z};
      zyx(y, x) = {z, xyz(y, x)[1], xyz(y, x)[0]};
    }
  }
  EXPECT_FLOAT_EQ(range_of("xyz.pfm", xyz)(10, 3), 1.6F);
  EXPECT_FLOAT_EQ(range_of("zyx.pfm", zyx)(10, 3), 1.6F);
  EXPECT_TRUE(std::isnan(range_of("full.png", {2, 2, CV_16U, cv::Scalar(65535)})(1, 1)));
  EXPECT_EQ(range_of("grey.png", {2, 2, CV_8UC3, cv::Scalar::all(7)})(1, 1), 7);
  EXPECT_ERROR(range_of("jet.png", {2, 2, CV_8UC3, cv::Scalar(255, 40, 0)}), InputError,
               "jet.png: the range image is in colour");
}

TEST(FrameSequence, StretchesANarrowRangeDespiteHotPixelsAndThenKeepsTheMapping) {
  const Scratch scratch;
  FloatImage scene(32, 24, 29500), empty = scene;
  std::fill_n(scene.row(12), 32 * 12, 29800);
  scene(5, 5) = scene(6, 5) = 65535;
  scene(20, 20) = 0;
  FrameSequence frames = at_first_frame(
      {scratch.write("0.png", encode_png16(scene)), scratch.write("1.png", encode_png16(empty))});
  const GreyImage first = frames.grey();
  EXPECT_GT(first(1, 22) - first(1, 1), 128);
  ASSERT_TRUE(frames.advance());
  EXPECT_EQ(frames.grey()(1, 1), first(1, 1));
  EXPECT_EQ(frames.colour()(1, 1)[2], first(1, 1));
}

}  // namespace
}  // namespace rigscope::test
