#include <fmt/core.h>

#include <filesystem>

#include "laser/bench_rig.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/image/image.hpp"
#include "rigscope/laser/files/bag_views.hpp"
#include "rigscope/laser/files/online_session.hpp"
#include "rigscope/laser/files/ros_export.hpp"
#include "rigscope/laser/files/simulated_views.hpp"
#include "rigscope/laser/files/view_sources.hpp"

namespace rigscope::test {
namespace {

/// base_link holds camera_link, with its optical frame, and the left laser.
struct Robot : testing::Test {
  BenchRig rig{3};
  std::vector<View> views = rig.views(9);
  Pose base_from_link{exp_rotation({0, 0.2, 0.1}), {0.3, 0, 0.5}};
  Pose link_from_optical{level_laser_rotation().transpose(), {0, 0.015, 0}};
  std::vector<FrameLink> links{{"base_link", "camera_link", base_from_link},
                               {"camera_link", "/eye", link_from_optical},
                               {"base_link", "robot/laser", {}}};

  LaserCalibration hung_from(const std::string& parent) {
    rig.options.parent = parent;
    LaserCalibrator calibrator(rig.scene.rig, rig.options);
    for (View& view : views) {
      view.images[0].frame = "eye";
      view.scans[0].scan.frame = "/robot/laser";
    }
    calibrator.add_links(links);
    std::ignore = add_usable_views(views, calibrator);
    return calibrator.solve();
  }
  static void expect_link(const LaserResult& laser, const FrameLink& link) {
    EXPECT_EQ(laser.link->parent, link.parent);
    EXPECT_EQ(laser.link->child, link.child);
    EXPECT_LT(laser.link->parent_from_child.step_to(link.parent_from_child).norm(), 1e-9);
  }
};

TEST_F(Robot, ExportsHangFromAnyFrameThatIsFixedToTheCamera) {
  const LaserResult plain = hung_from("").lasers[0];
  const Pose pose = plain.best_fit->pose;
  expect_link(plain, {"eye", "robot/laser", pose});
  const LaserCalibration result = hung_from("base_link");
  expect_link(result.lasers[0],
              {"base_link", "robot/laser", base_from_link * link_from_optical * pose});
  EXPECT_TRUE(contains(urdf_file("camera", result), "<parent link=\"base_link\"/>"));
  EXPECT_TRUE(contains(ros_launch_file("camera", result), "base_link --child-frame-id right"));
  EXPECT_TRUE(contains(join(result.warnings, " "), "robot/laser hangs from base_link"));
  expect_link(hung_from("left").lasers[0],
              {"robot/laser", "camera_link", (link_from_optical * pose).inverse()});
  EXPECT_ERROR(hung_from("odom"), InputError, "as base_link, camera_link, eye are");

  links.clear();
  const LaserCalibration guessed = hung_from("camera_link");
  expect_link(guessed.lasers[0],
              {"camera_link", "robot/laser", Pose{link_from_optical.rotation} * pose});
  EXPECT_TRUE(contains(join(guessed.warnings, " "), "taken to be at the camera's optical centre"));
  rig.options.parent_from_camera = base_from_link;
  expect_link(hung_from("odom").lasers[0], {"odom", "robot/laser", base_from_link * pose});
}

const std::string echo_header =
    "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.angle_min,"
    "field.angle_max,field.angle_increment,field.time_increment,field.scan_time,field.range_min,"
    "field.range_max,field.ranges0,field.ranges1,field.ranges2,field.intensities0\n";

std::string echo_row(int second, double range) {
  return fmt::format(
      "{0}000000000,1,{0}000000000,laser,-0.1,0.1,0.1,0,0.1,0.05,30,{1},inf,65.5,9\n",
      1'700'000'000 + second, range);
}

TEST(ScanFile, RostopicsRowsGiveTheirMedian) {
  const Scratch scratch;
  const Scan scan = read_scan_file(
      scratch.write("scan.csv", echo_header + echo_row(0, 2) + echo_row(1, 9) + echo_row(2, 3)),
      {});
  ASSERT_EQ(scan.beams.size(), 3U);
  EXPECT_EQ(scan.beams[0].angle, -0.1);
  EXPECT_EQ(scan.beams[0].range, 3);
  EXPECT_EQ(scan.beams[2].range, infinity);
  EXPECT_EQ(scan.frame, "laser");
}

TEST(ScanFile, APcdFilesSensorIsAtItsViewpoint) {
  const Scratch scratch;  // At (5, 1), turned left by 90°.
  const Scan scan = read_scan_file(
      scratch.write("a.pcd",
                    "FIELDS x y z\nVIEWPOINT 5 1 0 1 0 0 1\nDATA ascii\n5.2 3 0\n5 3 0\n4.8 3 0\n"),
      {});
  ASSERT_EQ(scan.beams.size(), 3U);
  EXPECT_LT((scan.point(scan.beams[1]) - Vector3(2, 0, 0)).norm(), 1e-12);
}

TEST(LaserRig, RectifiedImagesTakeTheProjectionMatrix) {
  const Scratch scratch;
  const std::string raw =
      "image_width: 640\nimage_height: 480\ndistortion_model: plumb_bob\n"
      "camera_matrix: {rows: 3, cols: 3, data: [540, 0, 320, 0, 540, 240, 0, 0, 1]}\n"
      "distortion_coefficients: {rows: 1, cols: 5, data: [-0.2, 0, 0, 0, 0]}\n";
  const std::string path =
      scratch.write("ros.yaml", raw +
                                    "projection_matrix: {rows: 3, cols: 4, data: [500, 0, 320, 0, "
                                    "0, 500, 240, 0, 0, 0, 1, 0]}\n");
  EXPECT_EQ(read_laser_rig(path, "", {}, false).rig.cameras[0].lens.fx, 540);
  EXPECT_EQ(read_laser_rig(path, "", {}, true).rig.cameras[0].lens.fx, 500);
  const Rig guessed = read_laser_rig(scratch.write("raw.yaml", raw), "", {}, true).rig;
  EXPECT_EQ(guessed.cameras[0].lens.distortion[0], 0);
  EXPECT_TRUE(contains(join(guessed.warnings, " "), "no projection matrix"));
}

TEST(ViewFiles, PairByTimeInAnyUnitAndRate) {
  BenchRig rig(1);
  rig.scene.rig.cameras[0].lens = {64, 48, 45, 45, 32, 24};
  const LaserCalibrator calibrator(rig.scene.rig, rig.options);
  const Scratch scratch;
  SensorFiles images, scans{"a"};
  std::string run = echo_header;
  for (const int second : {10, 20, 30, 40, 50}) {
    images.paths.push_back(scratch.write(fmt::format("cam0_17000000{}.05.png", second),
                                         encode_png(GreyImage(64, 48))));
  }
  for (const int second : {10, 20, 40, 45, 50}) {
    scans.paths.push_back(scratch.write(fmt::format("17000000{}000000123.csv", second),
                                        echo_header + echo_row(0, second / 10.0)));
    run += echo_row(second, second / 10.0);
  }
  const auto views =
      read_view_files({images}, {scans, {"b", {scratch.write("run.csv", run)}}}, calibrator);
  for (std::size_t i = 0; i < views.size(); ++i) {
    ASSERT_EQ(views[i].scans.size(), i == 2 ? 0U : 2U);
    for (const NamedScan& named : views[i].scans) EXPECT_EQ(named.scan.beams[0].range, i + 1.0);
  }
}

TEST(OnlineSession, ResumesWithCloudsWhoseFilesAreGone) {
  BenchRig rig(4);
  rig.scene = lidar_scene(SimulatedLidar::spinning, rig.random);
  const Scratch scratch;
  LaserCalibrator simulated(rig.scene.rig, rig.options);
  for (const View& view : rig.views(4)) simulated.add_view(view);
  write_simulated_views(scratch.path("scene"), rig.scene, simulated);
  LaserCalibrator first(rig.scene.rig, rig.options), second = first;
  OnlineSession session(first, {scratch.path("journal.jsonl")});
  for (const std::string& text :
       split(trim(read_text_file(scratch.path("scene/views.jsonl"))), '\n')) {
    Json line = Json::parse(text);
    Json& file = line["scans"]["lidar"]["file"];
    file = scratch.path("scene/" + file.get<std::string>());
    EXPECT_FALSE(session.answer(line.dump()).contains("error"));
  }
  std::filesystem::remove_all(scratch.path("scene"));
  const OnlineSession resumed(second, {scratch.path("journal.jsonl")});
  expect_truth(rig.scene, resumed.result());
  EXPECT_LT(resumed.result()
                .lasers[0]
                .best_fit->pose.step_to(session.result().lasers[0].best_fit->pose)
                .norm(),
            1e-3);
}

}  // namespace
}  // namespace rigscope::test
