#include "rigscope/camera/files/track_files.hpp"
#include "rigscope/camera/files/pixel_tracks.hpp"
#include "rigscope/camera/files/tool_file.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/recording/read.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::Scratch;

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
  EXPECT_ERROR(
      read_pixel_tracks(scratch.write("nan.csv", "t,u0,v0,u1,v1\n0,1,2,3,4\nnan,1,2,3,4\n"), rig),
      InputError, "row 2: the time is missing");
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

TEST(TrackFiles, C3dWarnsOfUnevenTimes) {
  const Scratch scratch;
  const auto writer = open_track_writer(scratch.path("track.c3d"));
  writer->begin({{"a"}, false, 50});
  for (const double time_s : {0.0, 0.02, 0.06}) writer->add(time_s, {{std::nullopt}});
  EXPECT_TRUE(writer->warnings().empty());
  writer->add(0.09, {{std::nullopt}});
  EXPECT_TRUE(test::contains(writer->warnings().at(0), "evenly spaced"));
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

TEST(ToolFile, ReadsATableInMillimetresAndRefusesALine) {
  const Scratch scratch;
  const Tool tool =
      read_tool(scratch.write("tool.csv", "x [mm],y [mm],z [mm]\n0,0,0\n50,0,0\n0,80,0\n"));
  EXPECT_DOUBLE_EQ(tool.markers.at(2).y(), 0.08);
  EXPECT_ERROR(read_tool(scratch.write("line.csv", "x,y,z\n0,0,0\n1,0,0\n2,0,0\n")), InputError,
               "not in a line");
}

}  // namespace
}  // namespace rigscope
