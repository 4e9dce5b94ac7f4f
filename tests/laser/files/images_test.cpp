#include <fmt/core.h>

#include "laser/bench_rig.hpp"
#include "recording/samples/samples.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/laser/files/bag_views.hpp"
#include "rigscope/laser/files/images.hpp"
#include "rigscope/laser/files/view_json.hpp"
#include "rigscope/laser/files/view_sources.hpp"

namespace rigscope::test {
namespace {

using namespace laser;

/// Six rendered poses at a quarter of the paper's pixels.
struct RenderedViews : testing::Test {
  BenchRig rig{1};
  Scratch scratch;
  std::vector<Pose> poses;
  std::vector<GreyImage> images;

  void SetUp() override {
    rig.scene.rig.cameras[0].lens = {640, 480, 450, 450, 319.5, 239.5};
    rig.scene.lasers.pop_back();
    rig.scene.noise.range_m = 0.01;
    const Renderer renderer(rig.scene.rig);
    for (std::size_t i = 0; i < 6; ++i) {
      const double turn = 2.3 * static_cast<double>(i);
      poses.push_back({exp_rotation({0.6 * std::cos(turn), 0.6 * std::sin(turn), 0}),
                       {0.5 * std::cos(1.7 * turn), 0.1, i % 2 == 0 ? 2.7 : 3.5}});
      images.push_back(renderer.board(0, rig.options.board, poses.back(), i));
    }
  }

  void record(std::vector<samples::Record>& records, std::size_t image, const Pose& scanned) {
    const auto stamp = samples::first_stamp_ns + std::ssize(records) / 2 * 250'000'000;
    samples::Message picture(true, stamp);
    picture.text("png").blob(encode_png(images[image]));
    records.push_back({"/camera/compressed", "sensor_msgs/CompressedImage", picture.bytes()});
    samples::Message sweep(true, stamp + 1000);
    for (const double value : {-pi / 2, pi / 2, 0.25 * degree, 0.0, 0.0, 0.1, 30.0}) {
      sweep.add(static_cast<float>(value));
    }
    sweep.add(std::uint32_t{721});
    const View view = rig.view_at(scanned);
    for (const Beam& beam : view.scans[0].scan.beams) sweep.add(static_cast<float>(beam.range));
    records.push_back(
        {"/front/scan", "sensor_msgs/LaserScan", sweep.add(std::uint32_t{0}).bytes()});
  }
};

TEST_F(RenderedViews, ABagGivesOneViewForEachStillMoment) {
  std::vector<samples::Record> records;
  for (std::size_t i = 0; i < 6; ++i) {
    for (int frame = 0; frame < 3; ++frame) record(records, i, poses[i]);
    record(records, (i + 3) % 6, poses[i]);  // On the move: the scan lags the image.
  }
  LaserCalibrator calibrator(rig.scene.rig, rig.options);
  const std::string bag = scratch.write("run.mcap", samples::mcap(records));
  BagViews read = read_bag_views(bag, calibrator);
  ASSERT_EQ(read.views.size(), 6U);
  EXPECT_EQ(read.views[0].scans[0].laser, "front/scan");
  EXPECT_FALSE(read.views[0].images[0].preview.empty());
  EXPECT_TRUE(add_usable_views(std::move(read.views), calibrator).empty());
  expect_truth(rig.scene, calibrator.solve());

  EXPECT_ERROR(read_bag_views(bag, calibrator, {.scans = {{"", "/scan"}}}), InputError,
               "it has /front/scan");
  records.resize(4);
  EXPECT_ERROR(read_bag_views(scratch.write("short.mcap", samples::mcap(records)), calibrator),
               UndeterminedError, "never holds still");
}

TEST_F(RenderedViews, ABagGivesItsCloudsFramesAndRectifiedLens) {
  rig.scene.lasers = lidar_scene(SimulatedLidar::spinning, rig.random).lasers;
  samples::Message info(true, samples::first_stamp_ns);
  info.add(std::uint32_t{480}).add(std::uint32_t{640}).text("plumb_bob").add(std::uint32_t{5});
  info.doubles({-0.2, 0, 0, 0, 0}).doubles({490, 0, 319.5, 0, 490, 239.5, 0, 0, 1});
  info.doubles({1, 0, 0, 0, 1, 0, 0, 0, 1})
      .doubles({450, 0, 319.5, 0, 0, 450, 239.5, 0, 0, 0, 1, 0});
  for (int field = 0; field < 7; ++field) info.add(std::uint32_t{0});
  samples::Message tf(true, samples::Message::no_header);
  tf.add(std::uint32_t{1}).header(0).text("mast").doubles({0, 0, 1, 0, 0, 0, 1});
  std::vector<samples::Record> records{{"/eye/camera_info", "sensor_msgs/CameraInfo", info.bytes()},
                                       {"/tf_static", "tf2_msgs/TFMessage", tf.bytes()}};
  for (std::size_t frame = 0; frame < 15; ++frame) {
    const auto stamp = samples::first_stamp_ns + static_cast<std::int64_t>(frame) * 250'000'000;
    samples::Message picture(true, stamp);
    picture.text("png").blob(encode_png(images[frame / 3]));
    records.push_back(
        {"/eye/image_rect/compressed", "sensor_msgs/CompressedImage", picture.bytes()});
    const std::vector<Vector3> points = rig.view_at(poses[frame / 3]).scans[0].scan.points();
    const auto count = static_cast<std::uint32_t>(points.size());
    samples::Message cloud(true, stamp);
    cloud.add(std::uint32_t{1}).add(count).add(std::uint32_t{3});
    for (std::uint32_t axis = 0; axis < 3; ++axis) {
      cloud.text({"xyz"[axis]}).add(8 * axis).add(std::uint8_t{8}).add(std::uint32_t{1});
    }
    cloud.add(std::uint8_t{0}).add(std::uint32_t{24}).add(24 * count);
    cloud.blob({reinterpret_cast<const char*>(points.data()), 24 * points.size()});
    records.push_back({"/points", "sensor_msgs/PointCloud2", cloud.add(std::uint8_t{1}).bytes()});
  }
  const std::string bag = scratch.write("run.mcap", samples::mcap(records));
  LaserCalibrator calibrator(read_laser_rig("", bag, {}, false).rig, rig.options);
  EXPECT_EQ(calibrator.rig().cameras[0].lens.fx, 450);
  BagViews read = read_bag_views(bag, calibrator);
  ASSERT_EQ(read.links.size(), 1U);
  EXPECT_EQ(read.links[0].child, "mast");
  EXPECT_EQ(read.links[0].parent_from_child.translation.z(), 1);
  EXPECT_EQ(read.views[0].scans[0].scan.frame, read.links[0].parent);
  EXPECT_TRUE(add_usable_views(std::move(read.views), calibrator).empty());
  expect_truth(rig.scene, calibrator.solve(), 0.015);
}

TEST_F(RenderedViews, FilesPairByNumberAndLinesFindTheirImages) {
  const LaserCalibrator calibrator(rig.scene.rig, rig.options);
  SensorFiles pictures;
  for (std::size_t i = 0; i < 3; ++i) {
    pictures.paths.push_back(
        scratch.write(fmt::format("image{}.png", i + 9), encode_png(images[i])));
  }
  const std::string table = "x,y\n1,0\n1,0.1\n1,0.2\n";
  SensorFiles scans{"top", {scratch.write("scan-010.csv", table)}};
  const std::vector<View> views = read_view_files({pictures}, {scans}, calibrator);
  EXPECT_TRUE(views[0].scans.empty());
  EXPECT_EQ(views[1].scans.size(), 1U);
  scans.paths.push_back(scratch.write("scan-12.csv", table));
  EXPECT_ERROR(read_view_files({pictures}, {scans}, calibrator), InputError,
               "scan-12.csv: cannot tell");

  const std::string lines = scratch.write("views.jsonl", R"({"image": "image9.png", "scans": {}})");
  EXPECT_EQ(read_views_file(lines, calibrator)[0].images[0].corners.size(), 81U);
  scratch.write("image9.png", encode_png(GreyImage(64, 48)));
  EXPECT_ERROR(read_views_file(lines, calibrator), InputError, "calibrated at 640x480");
}

}  // namespace
}  // namespace rigscope::test
