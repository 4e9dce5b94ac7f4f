#include <fmt/core.h>

#include <opencv2/core.hpp>

#include "rigscope/camera/files/board_svg.hpp"
#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/pixel_tracks.hpp"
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
  EXPECT_ERROR(import_rig(scratch.write("a.yaml", k + "distortion_model: equidistant\n")),
               InputError, "equidistant");
  EXPECT_ERROR(import_rig(scratch.write("b.yaml", k + "D: [0, 0, 0, 0, 0, 0.1]\n")), InputError,
               "after k1");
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

TEST(PixelTracks, ColumnsAreFoundHoweverTheyAreNamed) {
  const Scratch scratch;
  const Rig rig = make_rig({.cameras = 2});
  for (const char* text :
       {"u0,v0,u1,v1\n1,2,3,4\n5,6,,\n", "x2,y2,x1,y1\n3,4,1,2\n0,0,5,6\n",
        "t;cam1.u;cam1.v;X_cam2;Y_cam2\n0;1;2;3;4\n0,5;5;6;;\n", "1 2 3 4\n5 6 nan nan\n"}) {
    const PixelTracks tracks = read_pixel_tracks(scratch.write("tracks.csv", text), rig);
    ASSERT_EQ(tracks.frames.size(), 2U) << text;
    EXPECT_EQ(tracks.frames[0][1].at(0).pixel, Vector2(3, 4)) << text;
    EXPECT_TRUE(tracks.frames[1][1].empty()) << text;
  }
  const PixelTracks two = read_pixel_tracks(
      scratch.write("two.csv", "frame,cam1.a.u,cam1.a.v,cam2.b.u,cam2.b.v\n3,1,2,3,4\n6,1,2,3,4\n"),
      rig);
  EXPECT_EQ(two.markers, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(two.frames.size(), 4U);
  EXPECT_ERROR(read_pixel_tracks(scratch.write("bad.csv", "top.u,top.v\n1,2\n"), rig), InputError,
               "'top.u'");
}

TEST(TrackFiles, CsvAndC3dAreReadAsMarkersWithGaps) {
  const Scratch scratch;
  const TriangulatedPoint point{
      {0.1, 0.2, 0.3}, Matrix3::Identity() * 1e-8, Matrix3::Zero(), {}, {{}, {}}};
  for (const auto& [name, expected] : {std::pair{"track.csv", 0.3}, {"track.c3d", 300.0}}) {
    const auto writer = open_track_writer(scratch.path(name));
    writer->begin({{"a", "b"}, false, 50});
    for (int i = 0; i < 4; ++i)
      writer->add(i / 50.0, {{point, i == 2 ? std::nullopt : std::optional(point)}});
    writer->commit();
    const Recording recording = read_recording(scratch.path(name));
    const Channel& z = recording.channels[match_channels(recording, "b.z").at(0)];
    EXPECT_NEAR(z.clock->rate_hz, 50, 1e-6);
    EXPECT_NEAR(z.values.at(3), expected, 1e-4);
    EXPECT_TRUE(std::isnan(z.values[2]));
  }
}

TEST(TrackFiles, C3dWarnsWhenItsDigitsLoseTheMotion) {
  const Scratch scratch;
  for (const double offset_m : {0.0, 1e5}) {
    Rig rig = make_rig();
    PixelTracks tracks{.markers = {"tip"}};
    for (int i = 0; i < 20; ++i) {
      SpotLists& spots = tracks.frames.emplace_back();
      for (const Camera& camera : rig.cameras)
        spots.push_back({{*camera.see(Vector3::Constant(1e-3 * i))}});
    }
    for (Camera& camera : rig.cameras)
      camera.camera_from_world = camera.camera_from_world * Pose{.translation = {0, offset_m, 0}};
    const auto writer = open_track_writer(scratch.path("track.c3d"));
    const std::vector<std::string> expected(
        offset_m > 0 ? 1 : 0, "C3D's seven digits lose detail that CSV would keep, in tip.y");
    EXPECT_EQ(track_markers(rig, tracks, {.rate_hz = 50}, *writer).warnings, expected);
  }
}

TEST(RigExport, RefusesALensThatCannotBeRefittedForKalibr) {
  Rig rig = make_rig({.cameras = 1});
  rig.cameras[0].lens.distortion[4] = missing_value;
  std::vector<std::string> warnings;
  EXPECT_ERROR(kalibr_camchain(rig, warnings), UndeterminedError, "did not converge");
}

TEST(ToolFile, ReadsATableInMillimetresAndRefusesALine) {
  const Scratch scratch;
  const Tool tool =
      read_tool(scratch.write("tool.csv", "x [mm],y [mm],z [mm]\n0,0,0\n50,0,0\n0,80,0\n"));
  EXPECT_DOUBLE_EQ(tool.markers.at(2).y(), 0.08);
  EXPECT_ERROR(read_tool(scratch.write("line.csv", "x,y,z\n0,0,0\n1,0,0\n2,0,0\n")), InputError,
               "not in a line");
}

TEST(BoardPage, IsAtTrueScale) {
  const BoardPage page = board_page({9, 6, 0.025});
  EXPECT_TRUE(contains(page.svg, R"(width="285mm" height="210mm" viewBox="0 0 285 210")"));
  EXPECT_TRUE(contains(page.svg, "M17.5000 17.5000H42.5000V42.5000H17.5000z"));
}

}  // namespace
}  // namespace rigscope
