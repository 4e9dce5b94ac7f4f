#include <fmt/core.h>

#include <opencv2/imgcodecs.hpp>

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/image/frame_sets.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::contains;
using test::Scratch;

/// For each frame, the names of its files with "-" for a missing one.
std::vector<std::string> pairing(const std::vector<CameraSource>& sources, bool keep_gaps = false) {
  std::vector<std::string> frames;
  for (const MatchedFrame& frame : match_frames(sources, keep_gaps).frames) {
    std::vector<std::string> names;
    for (std::size_t c = 0; c < sources.size(); ++c) {
      names.push_back(frame.files[c] ? sources[c].files[*frame.files[c]] : "-");
    }
    frames.push_back(join(names, " "));
  }
  return frames;
}

using Lines = std::vector<std::string>;

/// An uncompressed video whose frame i has the grey level 20 i.
std::string video(int frames, int rate = 25) {
  std::string bytes = fmt::format("YUV4MPEG2 W64 H48 F{}:1 Ip A1:1 Cmono XCOLORRANGE=FULL\n", rate);
  for (int i = 0; i < frames; ++i)
    bytes += "FRAME\n" + std::string(64 * 48, static_cast<char>(20 * i));
  return bytes;
}

TEST(Image, KeepsFullDepthAndScalesTwelveBitsToEight) {
  const Scratch scratch;
  FloatImage counts(3, 1);
  counts.pixels = {0, 2048, 4095};
  const std::string path = scratch.write("deep.png", encode_png16(counts));
  EXPECT_EQ(read_float_image(path), counts);
  EXPECT_EQ(read_grey_image(path).pixels, (std::vector<std::uint8_t>{0, 128, 255}));
}

TEST(Image, ReadsColourAsLumaAndFloatAsItIs) {
  const Scratch scratch;
  cv::imwrite(scratch.path("red.png"), cv::Mat(2, 2, CV_8UC3, cv::Scalar(0, 0, 200)));
  EXPECT_EQ(read_grey_image(scratch.path("red.png"))(1, 1), 60);  // 0.299 × 200.
  for (const char* name : {"range.tiff", "range.pfm"}) {
    cv::imwrite(scratch.path(name), cv::Mat(2, 3, CV_32F, cv::Scalar(1.2345)));
    EXPECT_FLOAT_EQ(read_float_image(scratch.path(name))(2, 1), 1.2345F) << name;
  }
}

TEST(Image, NamesAFileThatIsDamagedCutShortOrTooLarge) {
  const Scratch scratch;
  const std::string jpeg = encode_jpeg(GreyImage(64, 64, 90));
  EXPECT_EQ(read_grey_image(scratch.write("whole.jpg", jpeg + "trailer"))(9, 9), 90);
  EXPECT_ERROR(read_grey_image(scratch.write("cut.jpg", jpeg.substr(0, jpeg.size() - 9))),
               InputError, "cut.jpg: the JPEG image is cut short");
  EXPECT_ERROR(read_grey_image(scratch.write("text.png", "hello")), InputError,
               "text.png: not a readable");
  EXPECT_ERROR(read_grey_image(scratch.path("absent.png")), InputError, "absent.png");
  std::string huge = encode_png(GreyImage(4, 4));
  huge[18] = huge[22] = 0x7F;
  EXPECT_ERROR(read_grey_image(scratch.write("huge.png", huge)), InputError, "million pixels");
}

TEST(FrameMatching, AMissingFrameIsNamedAndShiftsNothing) {
  const std::vector<CameraSource> sources{{"l", {"l1", "l2", "l3"}}, {"r", {"r1", "r3", "r4"}}};
  EXPECT_EQ(pairing(sources), (Lines{"l1 r1", "l2 -", "l3 r3", "- r4"}));
  EXPECT_TRUE(contains(match_frames(sources, false).warnings.at(1), "'r' is missing frame 2"));
}

TEST(FrameMatching, FindsTheNumberThatCounts) {
  EXPECT_EQ(pairing({{"a", {"f7_cam1", "f8_cam1"}}, {"b", {"f8_cam2", "f9_cam2"}}}),
            (Lines{"f7_cam1 -", "f8_cam1 f8_cam2", "- f9_cam2"}));
}

TEST(FrameMatching, PairsTimeStampsByNearness) {
  const Lines frames = pairing({{"a", {"1700000000.100", "1700000000.200", "1700000000.300"}},
                                {"b", {"1700000000.103", "1700000000.298"}}});
  EXPECT_EQ(frames, (Lines{"1700000000.100 1700000000.103", "1700000000.200 -",
                           "1700000000.300 1700000000.298"}));
}

TEST(FrameMatching, PairsNamesWithoutNumbers) {
  EXPECT_EQ(pairing({{"left", {"left_far", "left_near"}}, {"right", {"right_near"}}}),
            (Lines{"left_far -", "left_near right_near"}));
}

TEST(FrameMatching, UnrelatedCountersAreReportedOrRefused) {
  const std::vector<CameraSource> gapped{{"a", {"1", "2", "3"}}, {"b", {"501", "503"}}};
  EXPECT_EQ(pairing(gapped), (Lines{"1 501", "2 -", "3 503"}));
  EXPECT_TRUE(contains(match_frames(gapped, false).warnings.at(0), "share no frame numbers"));
  EXPECT_ERROR(match_frames({{"a", {"1", "2", "3"}}, {"b", {"501", "502"}}}, false), InputError,
               "cannot be paired");
}

TEST(FrameMatching, KeepsTheTimeOfAFrameThatAllCamerasLack) {
  EXPECT_EQ(pairing({{"a", {"10", "20", "40", "50"}}}, true), (Lines{"10", "20", "-", "40", "50"}));
}

TEST(FrameSets, AnUnreadableImageLeavesAHole) {
  const Scratch scratch;
  std::vector<CameraSource> sources{{"a"}, {"b"}};
  for (CameraSource& source : sources) {
    for (int i = 0; i < 3; ++i) {
      source.files.push_back(
          scratch.write(fmt::format("{}{}.png", source.name, i), encode_png(GreyImage(8, 8, i))));
    }
  }
  scratch.write("b1.png", "damaged");
  FrameSets sets(sources);
  for (int i = 0; i < 3; ++i) {
    ASSERT_TRUE(sets.advance());
    EXPECT_EQ(sets.read(),
              (std::vector{GreyImage(8, 8, i), i == 1 ? GreyImage() : GreyImage(8, 8, i)}));
  }
  EXPECT_FALSE(sets.advance());
  EXPECT_TRUE(contains(sets.finish().at(0), "b1.png"));
}

TEST(FrameSets, AVideosTimeStampsKeepItsFramesInPlaceAfterADrop) {
  const Scratch scratch;
  const auto bytes = [](std::uint64_t value, int count) {
    std::string text;
    for (int i = 0; i < count; ++i) text += static_cast<char>(value >> (8 * i));
    return text;
  };
  // IVF is the simplest container with a stamp on each frame. FFmpeg knows it by its content.
  std::string file = "DKIF" + bytes(0, 2) + bytes(32, 2) + "MJPG" + bytes(64, 2) + bytes(48, 2) +
                     bytes(25, 4) + bytes(1, 4) + bytes(12, 8);
  for (int i = 0; i < 12; ++i) {
    const std::string jpeg = encode_jpeg(GreyImage(64, 48, 20 * i));
    if (i != 7) file += bytes(jpeg.size(), 4) + bytes(i, 8) + jpeg;
  }
  FrameSets sets(
      {{"a", {scratch.write("a.y4m", video(12))}}, {"b", {scratch.write("b.mkv", file)}}});
  while (sets.advance()) {
    const std::vector<GreyImage> images = sets.read();
    ASSERT_EQ(images[1].empty(), sets.index() == 7);
    EXPECT_NEAR(sets.index() == 7 ? 140 : images[1](5, 5), images[0](5, 5), 3);
  }
  EXPECT_TRUE(contains(sets.finish().at(0), "missing frame 7"));
}

TEST(FrameSets, ReadsVideosAndNamesUnequalLengthsAndRates) {
  const Scratch scratch;
  const CameraSource a{"a", {scratch.write("a.y4m", video(5))}};
  FrameSets sets({a, {"b", {scratch.write("b.y4m", video(4))}}});
  EXPECT_EQ(sets.rate_hz(), 25);
  int frames = 0;
  for (; sets.advance(); ++frames) {
    const std::vector<GreyImage> images = sets.read();
    EXPECT_EQ(images[0](5, 5), 20 * frames);
    EXPECT_EQ(images[1].empty(), frames == 4);
  }
  EXPECT_EQ(frames, 5);
  EXPECT_TRUE(contains(sets.finish().at(0), "'a' has 5"));
  EXPECT_ERROR(FrameSets({a, {"c", {scratch.write("c.y4m", video(5, 30))}}}), InputError,
               "one rate");
}

}  // namespace
}  // namespace rigscope
