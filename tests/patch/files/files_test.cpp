#include <filesystem>

#include "recording/samples/samples.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/patch/files/points_file.hpp"
#include "rigscope/patch/files/result_json.hpp"
#include "rigscope/patch/files/scene_files.hpp"
#include "rigscope/patch/files/track_patches.hpp"
#include "rigscope/patch/simulate/score.hpp"
#include "rigscope/recording/number_table.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope::patch {
namespace {

using namespace reading;

using test::Scratch;

std::vector<std::string> names_of(const std::vector<std::string>& paths) {
  std::vector<std::string> names;
  for (const std::string& path : paths)
    names.push_back(std::filesystem::path(path).filename().string());
  return names;
}

TEST(VideoFiles, PairsTumListsByTimeStamp) {
  const Scratch scratch;
  for (const char* name : {"a 1.png", "a2.png", "a3.png", "d0.png", "d1.png", "d3.png"})
    scratch.write(name, "");
  scratch.write(
      "rgb.txt",
      "\xEF\xBB\xBF# colour\r\n10.000 a 1.png\r\n10.033\ta2.png\r\n\r\n10.066 a3.png\r\n");
  scratch.write("depth.txt", "10.070 d3.png\n9.970 d0.png\n10.004 d1.png\n");
  const VideoFiles video = list_tum_folder(scratch.path());
  EXPECT_EQ(names_of(video.files[intensity_channel]),
            (std::vector<std::string>{"a 1.png", "a3.png"}));
  EXPECT_EQ(names_of(video.files[range_channel]), (std::vector<std::string>{"d1.png", "d3.png"}));
  EXPECT_NEAR(video.times[1], 0.066, 1e-9);
  EXPECT_EQ(video.range_scale, 1.0 / 5000);
  EXPECT_TRUE(test::contains(video.warnings.at(0), "1 intensity and 1 range"));
}

TEST(VideoFiles, ReadsAssociationsInEitherOrder) {
  const Scratch scratch;
  for (const char* name : {"rgb1.png", "depth1.png"}) scratch.write(name, "");
  for (const char* line : {"1.0 rgb1.png 1.0 depth1.png", "1.0 depth1.png 1.0 rgb1.png"}) {
    EXPECT_EQ(names_of(list_video(scratch.write("pairs.txt", line), "").files[range_channel]).at(0),
              "depth1.png");
  }
}

TEST(VideoFiles, NamesTheLineOfAMistake) {
  const Scratch scratch;
  scratch.write("a.png", "");
  EXPECT_ERROR(list_video(scratch.write("l.txt", "1 a.png\nsoon a.png\n"), ""), InputError,
               "l.txt: line 2: expected a time stamp");
  EXPECT_ERROR(list_video(scratch.write("l.txt", "1 b.png\n"), ""), InputError,
               "line 1: there is no file");
  EXPECT_ERROR(list_video(scratch.write("l.txt", "1 a.png\n"), scratch.write("m.txt", "9 a.png\n")),
               InputError, "one clock");
}

TEST(Points, ReadsNamedOrBareColumns) {
  const Scratch scratch;
  std::vector<std::string> warnings;
  for (const char* text : {"x,y\n1.5,2\n30,4\n", "1.5 2\n30 4\n", "id;Y;X\n0;2;1,5\n1;4;30\n"}) {
    EXPECT_EQ(read_points(scratch.write("p.csv", text), warnings),
              (std::vector<Vector2>{{1.5, 2}, {30, 4}}))
        << text;
  }
  EXPECT_ERROR(read_points(scratch.write("p.csv", "a,b\n1,2\n"), warnings), InputError,
               "columns x and y");
  EXPECT_ERROR(read_points(scratch.write("p.csv", "x,y\n1,2\n3,\n"), warnings), InputError,
               "point 1");
}

struct WrittenScene {
  Scratch scratch;
  MovingSurface surface;
  SceneFiles files;
  std::vector<Vector2> points;
  PatchJob job;

  explicit WrittenScene(const SurfaceScene& scene)
      : surface(scene), files(scratch.path(), scene.frames), points(write_scene(surface, files)) {
    job.video = list_video(files.intensity_folder, files.range_folder);
    job.range_scale = scene.range_scale;
    job.camera = read_camera(files.rig, "");
    job.points_path = files.points;
  }
};

TEST(TrackPatches, RangeAlongTheRayGivesTheSame3dTracks) {
  WrittenScene scene({.frames = 3, .along_ray = true});
  const auto error = [&](bool along_ray) {
    Score score;
    scene.job.along_ray = along_ray;
    scene.job.on_frame = [&](const TrackedFrame& frame) {
      score.add(scene.surface, scene.points, static_cast<int>(frame.index), frame.observations);
    };
    static_cast<void>(track_patches(scene.job));
    return median(score.errors_3d);
  };
  EXPECT_LT(error(true), 0.005);
  EXPECT_GT(error(false), 0.03);
}

TEST(TrackPatches, C3dWarnsWhenItsDigitsLoseTheMotion) {
  WrittenScene scene({.frames = 3});
  scene.job.c3d_path = scene.scratch.path("t.c3d");
  scene.job.camera->camera_from_world.translation.x() = 1e6;
  EXPECT_TRUE(test::contains(track_patches(scene.job).warnings.back(), "seven digits"));
}

TEST(TrackPatches, C3dHoldsTheTablesPositionsAndGaps) {
  WrittenScene scene({.frames = 4, .occluder = 30});
  scene.job.video.times = {0, 0.04, 0.12, 0.16};  // one frame was dropped
  scene.job.csv_path = scene.scratch.path("t.csv");
  scene.job.c3d_path = scene.scratch.path("t.c3d");
  const PatchResult result = track_patches(scene.job);
  ASSERT_GT(result.summary.count(Status::occluded), 0U);
  const NumberTable table = read_number_table(scene.job.csv_path);
  const Recording markers = read_recording(scene.job.c3d_path);
  ASSERT_EQ(markers.channels.size(), 3 * scene.points.size());
  EXPECT_NEAR(markers.channels[0].clock->rate_hz, 25, 1e-4);
  EXPECT_TRUE(std::isnan(markers.channels[0].values.at(2)));
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::size_t frame = row / scene.points.size();
    const double z = markers.channels[3 * (row % scene.points.size()) + 2].values.at(
        frame < 2 ? frame : frame + 1);
    const double expected = 1000 * (*table.find("z_m"))[row];
    EXPECT_TRUE(std::isnan(expected) ? std::isnan(z) : std::abs(z - expected) < 1e-3) << row;
  }
}

TEST(TrackPatches, ExplainsFramesThatDoNotBelongTogether) {
  WrittenScene scene({.frames = 3});
  scene.job.csv_path = scene.scratch.path("t.csv");
  PatchJob job = scene.job;
  job.video.files[range_channel].pop_back();
  EXPECT_ERROR(track_patches(job), InputError, "3 intensity images");
  job = scene.job;
  job.camera->lens.width = 640;
  EXPECT_ERROR(track_patches(job), InputError, "calibrated at 640x144");
  write_file(scene.files.range[2], encode_png16(FloatImage(88, 72, 1)));
  EXPECT_ERROR(track_patches(scene.job), InputError, "000002.png: its size is 88x72");
  EXPECT_FALSE(std::filesystem::exists(scene.job.csv_path));
}

TEST(TrackPatches, ReplenishesWhatLeavesInEveryOutput) {
  WrittenScene scene({.frames = 16, .relief = 0, .translation = {2.2, 0, 0}});  // past its width
  PatchJob& job = scene.job;
  job.points_path.clear();
  job.most_points = 30;
  job.options.patience = 2;
  EXPECT_EQ(
      std::ranges::count(track_patches(job).summary.points, Status::ok, &PointSummary::status), 0);
  job.replenish = job.sketch = true;
  job.c3d_path = scene.scratch.path("t.c3d");
  job.csv_path = scene.scratch.path("t.csv");
  const PatchResult result = track_patches(job);
  const std::vector<PointSummary>& points = result.summary.points;
  EXPECT_GE(std::ranges::count(points, Status::ok, &PointSummary::status), 15);
  const double speed = 2.2 / 15 * 200 / 2.15;  // px a frame
  const NumberTable table = read_number_table(job.csv_path);
  const Recording markers = read_recording(job.c3d_path);
  ASSERT_EQ(markers.channels.size(), 3 * points.size());
  EXPECT_LT(table.rows(), 16 * 50U);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto frame = static_cast<std::size_t>((*table.find("frame"))[row]),
               id = static_cast<std::size_t>((*table.find("point"))[row]);
    const double x = (*table.find("x"))[row];
    if (std::isnan(x)) continue;
    EXPECT_NEAR(
        x, points.at(id).start.x() + speed * static_cast<double>(frame - points[id].first_frame),
        0.5);
    EXPECT_NEAR(markers.channels[3 * id].values.at(frame), 1000 * (*table.find("x_m"))[row], 1e-2);
  }
  EXPECT_GE(result.sketch.moments.back().marks.front().id, 30U);
}

TEST(TrackPatches, MaskAndGridChooseWhere) {
  WrittenScene scene({.frames = 2});
  PatchJob& job = scene.job;
  GreyImage mask(176, 144);
  for (int y = 0; y < mask.height; ++y) std::fill_n(mask.row(y), 80, 1);
  job.mask_path = scene.scratch.write("mask.png", encode_png(mask));
  EXPECT_ERROR(track_patches(job), InputError, "only with --replenish");
  job.points_path.clear();
  for (const int grid : {0, 20}) {
    job.grid = grid;
    const std::vector<PointSummary> points = track_patches(job).summary.points;
    EXPECT_TRUE(grid == 0 ? points.size() > 30 : points.size() == std::size_t{4} * 6)
        << points.size();
    for (const PointSummary& point : points) {
      EXPECT_LT(point.start.x(), 80);
      EXPECT_TRUE(grid == 0 || std::fmod(point.start.x() - points[0].start.x(), grid) == 0);
    }
  }
  scene.scratch.write("mask.png", encode_png(GreyImage(10, 10, 255)));
  EXPECT_ERROR(track_patches(job), InputError, "--mask is 10x10");
}

TEST(TrackPatches, WarnsOfEveryAssumedScale) {
  WrittenScene scene({.frames = 2});
  EXPECT_TRUE(track_patches(scene.job).warnings.empty());
  scene.job.range_scale.reset();
  EXPECT_TRUE(test::contains(track_patches(scene.job).warnings.at(0),
                             "millimetres, which puts the scene at about 21"));
  scene.job.video.range_scale = 1.0 / 5000;
  EXPECT_TRUE(test::contains(track_patches(scene.job).warnings.at(0), "TUM"));
}

TEST(TrackPatches, TheLargestCountIsAHole) {
  WrittenScene scene({.frames = 2});
  FloatImage range = read_float_image(scene.files.range[0]);
  range(24, 24) = 65535;
  write_file(scene.files.range[0], encode_png16(range));
  scene.job.on_frame = [](const TrackedFrame& frame) {
    EXPECT_FALSE(frame.observations[0].depth > 2.3);
  };
  EXPECT_EQ(track_patches(scene.job).summary.points[0].start, Vector2(24, 24));
}

// As a RealSense driver records: the raw depth has its own lens, and a depth frame is lost.
TEST(Bags, GiveRegisteredTopicsWithTheirLensAndUnit) {
  const MovingSurface surface({.frames = 4, .range_noise = 2, .range_scale = 1e-3});
  std::vector<samples::Record> records;
  const auto add = [&](const std::string& camera, const char* encoding, double focal_length, int k,
                       const FloatImage& image) {
    const std::int64_t stamp = samples::first_stamp_ns + std::int64_t{k} * 40'000'000;
    const auto start = [&] {
      samples::Message message(false, samples::Message::no_header);
      return message.add(0U)
          .add(std::uint32_t(stamp / 1'000'000'000))
          .add(std::uint32_t(stamp % 1'000'000'000))
          .text(focal_length == 200 ? "color_frame" : "depth_frame")
          .add(144U)
          .add(176U);
    };
    std::string pixels;
    for (const float value : image.pixels)
      pixels += samples::bytes_of(static_cast<std::uint16_t>(value));
    records.push_back({camera + "/image_raw", "sensor_msgs/Image",
                       start().text(encoding).add(std::uint8_t{0}).add(352U).blob(pixels).bytes()});
    samples::Message info = start();
    info.text("plumb_bob")
        .add(5U)
        .doubles({0, 0, 0, 0, 0})
        .doubles({focal_length, 0, 87.5, 0, focal_length, 71.5, 0, 0, 1});
    info.doubles(std::vector(9 + 12, 0.0))
        .add(0U)
        .add(0U)
        .add(0U)
        .add(0U)
        .add(0U)
        .add(0U)
        .add(std::uint8_t{0});
    records.push_back({camera + "/camera_info", "sensor_msgs/CameraInfo", info.bytes()});
  };
  for (int k = 0; k < 4; ++k) {
    const SurfaceFrame images = surface.render(k);
    add("/camera/color", "mono16", 200, k, images.intensity);
    add("/camera/depth", "16UC1", 130, k, images.range);
    if (k != 1) add("/camera/aligned_depth_to_color", "16UC1", 200, k, images.range);
  }
  const Scratch scratch;
  const std::string bag = scratch.write("rgbd.bag", samples::ros1_bag(records));
  PatchJob job{.video = list_bag(bag), .points = {{60, 60}}};
  job.on_frame = [&](const TrackedFrame& frame) {
    const int k = frame.index == 0 ? 0 : static_cast<int>(frame.index) + 1;
    EXPECT_NEAR(frame.time, 0.04 * k, 1e-6);
    ASSERT_TRUE(frame.locations.size() == 1 && frame.locations[0]);
    EXPECT_LT((frame.locations[0]->position - surface.follow({60, 60}, k).position).norm(), 0.005);
  };
  const PatchResult result = track_patches(job);
  EXPECT_EQ(result.summary.frames, 3U);
  ASSERT_EQ(result.warnings.size(), 2U);
  EXPECT_TRUE(test::contains(result.warnings[1], "aligned_depth_to_color"));
  EXPECT_ERROR(list_video(bag + ":/camera/color/image_raw", bag + ":/camera/depth/image_raw"),
               InputError, "not registered");
}

TEST(Samples, Version1StillMatchesWhatIsWritten) {
  WrittenScene scene({.frames = 2});
  scene.job.csv_path = scene.scratch.path("t.csv");
  const Json now = result_to_json(track_patches(scene.job));
  const Json old = read_result(test::source_path("tests/samples/patches/v1.json"), patches_format,
                               patches_version);
  for (const auto& [key, value] : old.items()) EXPECT_TRUE(now.contains(key)) << key;
  EXPECT_NEAR(old["points"][0]["last_seen"]["range_offset"].get<Estimate>().value, -0.15, 0.003);

  const std::string sample = test::source_path("tests/samples/patch-tracks/v1.csv");
  const auto header = [](const std::string& text) { return text.substr(0, text.find('\n')); };
  EXPECT_EQ(header(test::read_bytes(scene.job.csv_path)), header(test::read_bytes(sample)));
  EXPECT_NEAR(read_number_table(sample).find("range_offset")->back(), -0.15, 0.003);
}

}  // namespace
}  // namespace rigscope::patch
