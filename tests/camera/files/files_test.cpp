#include <fmt/core.h>

#include <opencv2/core.hpp>

#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::contains;
using test::Scratch;

/// The same lenses, and the same poses relative to the first camera.
void expect_same(const Rig& a, const Rig& b) {
  ASSERT_EQ(a.cameras.size(), b.cameras.size());
  for (std::size_t c = 0; c < a.cameras.size(); ++c) {
    const auto relative = [&](const Rig& rig) {
      return rig.cameras[c].camera_from_world * rig.cameras[0].camera_from_world.inverse();
    };
    EXPECT_EQ(a.cameras[c].name, b.cameras[c].name);
    EXPECT_EQ(a.cameras[c].lens.height, b.cameras[c].lens.height);
    EXPECT_EQ(parameters_of(a.cameras[c].lens), parameters_of(b.cameras[c].lens));
    EXPECT_LT(relative(a).step_to(relative(b)).norm(), 1e-12);
  }
}

TEST(RigFile, RoundTripsAndIgnoresUnknownFields) {
  Rig rig = make_rig();
  rig.covariance = Matrix::Identity(64, 64) * 1e-4;
  Json json = rig_to_json(rig);
  json["lasers"] = {1, 2};
  const Rig read = rig_from_json(parse_json(json_text(json), "text"), "text");
  expect_same(read, rig);
  EXPECT_EQ(read.covariance, rig.covariance);
  json["cameras"][1].erase("fy");
  EXPECT_ERROR(rig_from_json(json, "my.json"), InputError, "my.json: camera 2: 'fy' is missing");
}

TEST(Samples, StayReadable) {
  const Rig rig = read_rig(test::source_path("tests/samples/rig/v1.json"));
  EXPECT_NEAR(rig.cameras.at(0).lens.fx, 400.7, 3 * rig.lens_deviations(0)[0]);
  const Rig wide = read_rig(test::source_path("tests/samples/rig/v2.json"));
  EXPECT_EQ(wide.cameras.at(0).lens.denominator[0], 0.68);
  EXPECT_EQ(name_of(wide.cameras.at(1).lens.model), "fisheye");
  EXPECT_FALSE(wide.cameras.at(2).lens.size_known);
  EXPECT_NEAR(read_tool(test::source_path("tests/samples/tool/v1.json")).tip.z(), -0.1, 1e-3);
  EXPECT_EQ(
      find_vectors(read_recording(test::source_path("tests/samples/track/v1.csv")), Role::position)
          .size(),
      1U);
  EXPECT_EQ(
      read_result(test::source_path("tests/samples/track/v1.json"), "rigscope.track", 1)["rate_hz"],
      20);
  EXPECT_EQ(read_result(test::source_path("tests/samples/layout/v1.json"), "rigscope.layout",
                        1)["cameras"]
                .size(),
            2U);
}

TEST(RigFormats, OpenCvRosAndKalibrRoundTrip) {
  const Scratch scratch;
  Rig rig = make_rig({.layout = CameraLayout::line, .cameras = 2, .radius_m = 0.2});
  rig.cameras[0].name = "left: #1";
  rig.cameras[0].lens.distortion[2] = 1e-5;
  std::vector<std::string> warnings;
  expect_same(import_rigs({scratch.write("a.yml", opencv_yaml(rig.cameras[0])),
                           scratch.write("b.yml", opencv_yaml(rig.cameras[1]))}),
              rig);
  expect_same(import_rigs({scratch.write("a.yaml", ros_camera_info(rig, 0)),
                           scratch.write("b.yaml", ros_camera_info(rig, 1))}),
              rig);
  expect_same(import_rig(scratch.write("chain.yaml", kalibr_camchain(make_rig(), warnings))),
              make_rig());
  EXPECT_TRUE(warnings.empty());
  EXPECT_TRUE(contains(ros_camera_info(rig, 0), "1.0e-05"));

  const cv::FileStorage storage(scratch.path("a.yml"), cv::FileStorage::READ);
  EXPECT_EQ(storage["camera_matrix"].mat().at<double>(1, 2), rig.cameras[0].lens.cy);
  EXPECT_EQ(storage["T"].mat().at<double>(2), rig.cameras[0].camera_from_world.translation.z());
  EXPECT_EQ(storage["camera_name"].string(), "left: #1");
}

TEST(RigFormats, KalibrGetsALensRefittedWithoutK3) {
  const Scratch scratch;
  Rig rig = make_rig({.cameras = 1});
  rig.cameras[0].lens.distortion[4] = 0.3;
  std::vector<std::string> warnings;
  const Lens refitted =
      import_rig(scratch.write("chain.yaml", kalibr_camchain(rig, warnings))).cameras[0].lens;
  EXPECT_TRUE(contains(warnings.at(0), "--radial 2"));
  EXPECT_LT(
      (project(refitted, {0.35, 0.15, 1}) - project(rig.cameras[0].lens, {0.35, 0.15, 1})).norm(),
      0.05);
}

TEST(RigFormats, ReadsOtherProgramsFiles) {
  REQUIRE_DATA();
  const Lens opencv =
      import_rig(test::data_path("cameras/stereo-opencv/left_intrinsics.yml")).cameras.at(0).lens;
  EXPECT_DOUBLE_EQ(opencv.cx, 342.28315473308373);
  EXPECT_DOUBLE_EQ(opencv.distortion[4], 0.23839153080878486);
  EXPECT_EQ(
      import_rig(test::data_path("cameras/stereo-ir-marker/5002_0.yaml")).cameras.at(0).lens.fy,
      681.25929);
  const Rig projections = import_rig(test::data_path("cameras/stereo-ir-marker/P1_P2.txt"));
  EXPECT_NEAR(projections.cameras.at(1).lens.fx, 649.81307, 1e-4);
  EXPECT_NEAR(projections.baseline(0, 1).first, 1, 1e-4);
}

TEST(RigFormats, RefusesWhatItCannotRepresent) {
  const Scratch scratch;
  const std::string k = "camera_matrix: [500, 0, 320, 0, 500, 240, 0, 0, 1]\n";
  EXPECT_ERROR(import_rig(scratch.write("a.yaml", k + "distortion_model: fov\n")), InputError,
               "'fov' is not supported");
  EXPECT_ERROR(import_rig(scratch.write("b.yaml", k + "D: [0, 0, 0, 0, 0, 0, 0, 0, 0.1]\n")),
               InputError, "after k6");
  EXPECT_ERROR(import_rig(scratch.write("c.yaml", k + "D: [0, x]\n")), InputError,
               "c.yaml: line 2");
}

TEST(CornerFiles, TablesRoundTripAndListsArePairedByFrame) {
  const Scratch scratch;
  const Board board{3, 3, 0.01};
  std::string list = "# filename x y level\nr1.png - - -\n";
  for (const char* name : {"l1.png", "l2.png", "r2.png"}) {
    for (int i = 0; i < 9; ++i)
      list += i == 4 ? fmt::format("{} - - -\n", name) : fmt::format("{} {}.5 7 0\n", name, i);
  }
  const std::string path = scratch.write("corners.vnl", list);
  const BoardViews views =
      read_corner_list(path, {"l=l*.png", "r=r*.png"}, board, ImageSize{64, 48});
  ASSERT_EQ(views.views.size(), 3U);
  EXPECT_EQ(views.frames[views.views[2].frame], "2");
  EXPECT_EQ(views.views[2].corners.at(4).id, 5);
  const std::string table = corner_table(views, 0);
  EXPECT_EQ(
      corner_table(read_corner_tables({{"l", {scratch.write("l.csv", table)}}}, board, {}), 0),
      table);
  EXPECT_ERROR(read_corner_list(path, {"l=l*"}, {4, 3, 0.01}, {}), InputError,
               "board size is wrong");
}

TEST(RigExport, RefusesALensThatCannotBeRefittedForKalibr) {
  Rig rig = make_rig({.cameras = 1});
  rig.cameras[0].lens.distortion[4] = missing_value;
  std::vector<std::string> warnings;
  EXPECT_ERROR(kalibr_camchain(rig, warnings), UndeterminedError, "did not converge");
}

TEST(BoardPage, IsAtTrueScale) {
  const BoardPage page = board_page({9, 6, 0.025});
  EXPECT_TRUE(contains(page.svg, R"(width="285mm" height="210mm" viewBox="0 0 285 210")"));
  EXPECT_TRUE(contains(page.svg, "M17.5000 17.5000H42.5000V42.5000H17.5000z"));
}

}  // namespace
}  // namespace rigscope
