#include <fmt/core.h>
#include <rapidcheck.h>

#include "laser/bench_rig.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/files/pose_json.hpp"
#include "rigscope/laser/files/online_session.hpp"
#include "rigscope/laser/files/result_json.hpp"
#include "rigscope/laser/files/ros_export.hpp"
#include "rigscope/laser/files/view_json.hpp"
#include "rigscope/laser/files/view_sources.hpp"

namespace rigscope::test {
namespace {

/// One line for each of 31 beams from -30° to 30°, on a wall 2 m ahead.
std::string wall(std::string (*line)(double angle, double range)) {
  std::string text;
  for (int i = -15; i <= 15; ++i) text += line(2 * i * degree, 2 / std::cos(2 * i * degree));
  return text;
}

const std::string pcd_header =
    "# .PCD v0.7\nVERSION 0.7\nFIELDS normal x y z\nCOUNT 2 1 1 1\nPOINTS 32\nDATA ascii\n0 0 nan "
    "nan nan\n";
const std::string pcd = pcd_header + wall([](double a, double r) {
                          return fmt::format("7 7 {} {} 0\n", r * std::cos(a), r * std::sin(a));
                        });
const std::string millimetres = wall([](double, double r) { return fmt::format("{}\n", 1e3 * r); });

TEST(ScanFile, EveryFormGivesTheSameScan) {
  const Scratch scratch;
  const ScanSettings angles{-30 * degree, 30 * degree, {}, 1e-3};
  const std::vector<std::pair<std::string, ScanSettings>> files{
      {millimetres, angles},
      {wall([](double, double r) { return fmt::format("{} ", 1e3 * r); }), angles},
      {"angle (deg),range (cm)\n" +
           wall([](double a, double r) { return fmt::format("{},{}\n", a / degree, 100 * r); }),
       {}},
      {"y,intensity,x\n" + wall([](double a, double r) {
         return fmt::format("{},9,{}\n", r * std::sin(a), r * std::cos(a));
       }),
       {}},
      {wall([](double a, double r) {
         return fmt::format("{} {}\n", r * std::cos(a), r * std::sin(a));
       }),
       {}},
      {pcd, {}}};
  for (const auto& [text, settings] : files) {
    const Scan scan = read_scan_file(scratch.write("scan.txt", text), settings);
    ASSERT_EQ(scan.beams.size(), 31U) << text;
    EXPECT_NEAR(scan.beams[25].angle, 20 * degree, 1e-9) << text;
    EXPECT_NEAR(scan.beams[25].range, 2 / std::cos(20 * degree), 1e-9) << text;
  }
}

TEST(ScanFile, SaysWhatIsMissing) {
  const Scratch scratch;
  const auto read = [&](const std::string& text, const ScanSettings& settings = {}) {
    return read_scan_file(scratch.write("scan.txt", text), settings);
  };
  EXPECT_ERROR(read(millimetres), InputError, "--angle-min");
  EXPECT_ERROR(read(millimetres, {-0.5, 0.5}), InputError, "--range-unit mm");
  EXPECT_ERROR(read(millimetres, {-0.5, 0.5, 0.01, 1e-3}), InputError, "not at --angle-max");
  EXPECT_ERROR(read(wall([](double a, double r) { return fmt::format("{} {}\n", a, r); })),
               InputError, "name them");
  EXPECT_ERROR(read("y\n1\n2\n3\n", {-0.5, 0.5}), InputError, "both an x and a y");
  EXPECT_ERROR(read(pcd_header), InputError, "scan.txt: it is cut short");
  EXPECT_ERROR(read(pcd_header + "0 0 1 two 0\n"), InputError, "line 8: 'two'");
}

TEST(ViewsFile, SampleOfVersionOneReads) {
  BenchRig rig(1);
  rig.options.board = {3, 3, 0.15};
  const LaserCalibrator calibrator(rig.scene.rig, rig.options);
  const std::vector<View> views =
      read_views_file(source_path("tests/samples/laser-views/v1.jsonl"), calibrator);
  ASSERT_EQ(views.size(), 1U);
  EXPECT_EQ(views[0].images[0].corners[5].pixel.x(), 684.5);
  const std::vector<Beam>& beams = views[0].scans[0].scan.beams;
  ASSERT_EQ(beams.size(), 8U);
  EXPECT_EQ(beams[1].range, 3.01);
  for (std::size_t i = 2; i < 7; ++i) EXPECT_EQ(beams[i].range, infinity) << i;
  EXPECT_FALSE(beams[0].searched);
  EXPECT_EQ(views[0].scans[0].laser, "NaN Infinity");
}

TEST(ViewsFile, ErrorsNameTheLineAndTheCause) {
  const BenchRig rig(1);
  const LaserCalibrator calibrator(rig.scene.rig, rig.options);
  const Scratch scratch;
  const auto read = [&](const std::string& line) {
    return read_views_file(scratch.write("views.jsonl", "\n" + line), calibrator);
  };
  EXPECT_ERROR(read(""), InputError, "no view");
  EXPECT_ERROR(read(R"({"corners": [[1,)"), InputError, "views.jsonl, line 2");
  EXPECT_ERROR(read(R"({"corners": [[1, 2]], "scans": {}})"), InputError, "9x9 board has 81");
  EXPECT_ERROR(read(R"({"scans": {}})"), InputError, "'image' or 'corners'");
  EXPECT_ERROR(read(R"({"scans": {"a": {"ranges": [1, 2]}}})"), InputError, "scan 'a': 'angle_");
  EXPECT_ERROR(read(R"({"format": "rigscope.views", "version": 2})"), InputError, "newer");
}

TEST(LaserResult, SampleOfVersionOneIsARigAndHasTodaysFields) {
  const std::string path = source_path("tests/samples/lasers/v1.json");
  const Json sample = read_result(path, rig_format, rig_version);
  EXPECT_EQ(read_rig(path).cameras[0].lens.width, 1280);
  EXPECT_GT(sample["lasers"][0]["camera_from_laser"].get<PoseEstimate>().covariance(5, 5), 0);

  BenchRig rig(1);
  rig.options.planner = BoardPlanner::covariance;
  LaserCalibrator calibrator(rig.scene.rig, rig.options);
  for (const View& view : rig.views(12)) calibrator.add_view(view);
  const Json today = laser_result_to_json(calibrator, calibrator.solve()).flatten();
  const Json fields = sample.flatten();
  for (const auto& field : fields.items()) EXPECT_TRUE(today.contains(field.key())) << field.key();
}

TEST(RosExport, AnglesRebuildTheRotationEvenAtGimbalLock) {
  EXPECT_TRUE(rc::check([](std::uint32_t seed, std::uint8_t decades) {
    Random random(seed);
    const Matrix3 rotation = exp_rotation(random_vector(random, std::pow(10.0, -(decades % 20)))) *
                             level_laser_rotation();
    const Vector3 rpy = roll_pitch_yaw(rotation);
    const Matrix3 rebuilt = exp_rotation({0, 0, rpy.z()}) * exp_rotation({0, rpy.y(), 0}) *
                            exp_rotation({rpy.x(), 0, 0});
    RC_ASSERT((rebuilt - rotation).norm() < 1e-9);
  }));
}

TEST(RosExport, WritesOnlyDeterminedLasersUnderSafeNames) {
  LaserCalibration result;
  result.lasers = {
      {"a \"<b>", LaserStatus::determined, "", PoseEstimate{{level_laser_rotation(), {1, 2, 3}}}},
      {"lost"}};
  const std::string launch = ros_launch_file("cam", result);
  EXPECT_TRUE(
      contains(launch,
               "--z 3.000000 --qx 0.50000000 --qy -0.50000000 --qz 0.50000000 --qw 0.50000000 "
               "--frame-id cam_optical_frame --child-frame-id a___b_\""));
  EXPECT_FALSE(contains(launch + urdf_file("cam", result), "lost"));
  EXPECT_TRUE(contains(urdf_file("cam", result), R"(<origin xyz="1.000000 2.000000 3.000000")"));
}

struct Online : testing::Test {
  BenchRig rig{3};
  Scratch scratch;
  std::vector<std::string> lines;
  OnlineOptions options{scratch.path("saved.jsonl")};

  void SetUp() override {
    const LaserCalibrator calibrator(rig.scene.rig, rig.options);
    for (const View& view : rig.views(7))
      lines.push_back(json_line(view_to_json(view, calibrator)));
  }

  Json run(std::size_t first, std::size_t end) {
    LaserCalibrator calibrator(rig.scene.rig, rig.options);
    OnlineSession session(calibrator, options);
    for (std::size_t i = first; i < end; ++i)
      EXPECT_FALSE(session.answer(lines[i]).contains("error"));
    session.close();
    return session.result_json();
  }
};

TEST_F(Online, ResumesAfterATornLineWithTheSameResult) {
  run(0, 4);
  scratch.write("saved.jsonl", read_bytes(options.journal) + lines[4].substr(0, 500));
  const Json resumed = run(3, 7);
  EXPECT_TRUE(contains(json_line(resumed["warnings"]), "Resumed with 4 views"));
  EXPECT_EQ(run(0, 0)["laser_views"].size(), 7U);
  options.fresh = true;
  EXPECT_EQ(resumed["lasers"], run(0, 7)["lasers"]);
}

TEST_F(Online, StartsAfreshAfterAFinishedRunOrWithAnotherRig) {
  run(0, 2);
  rig.scene.rig.cameras[0].lens.fx += 0.1;
  EXPECT_EQ(run(0, 0)["laser_views"].size(), 0U);
  EXPECT_TRUE(contains(read_bytes(options.journal + ".old"), "ranges"));
  rig.options.accuracy = {5 * degree, 0.2};
  EXPECT_EQ(run(0, 7)["done"], true);
  EXPECT_EQ(run(0, 0)["laser_views"].size(), 0U);
}

TEST_F(Online, LeavesAForeignFileAlone) {
  scratch.write("saved.jsonl", "notes\n");
  EXPECT_ERROR(run(0, 1), InputError, "holds no saved online run");
  EXPECT_EQ(read_bytes(options.journal), "notes\n");
}

}  // namespace
}  // namespace rigscope::test
