#include <fmt/core.h>

#include <filesystem>

#include "rigscope/core/text.hpp"
#include "rigscope/files/json.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::contains;
using test::data_path;
using test::ProgramRun;
using test::run_rigscope;
using test::Scratch;
using Arguments = std::vector<std::string>;

Json result_of(Arguments arguments) {
  arguments.emplace_back("--json");
  const ProgramRun run = run_rigscope(arguments);
  EXPECT_EQ(run.status, 0) << run.err;
  return parse_json(run.out, "the output");
}

/// Each camera's images are `folder`, its name and `suffix`.
Arguments with_cameras(Arguments arguments, const std::string& folder, const Arguments& names,
                       const std::string& suffix = "") {
  for (const std::string& name : names) {
    arguments.insert(arguments.end(),
                     {"--camera", fmt::format("{0}={1}{0}{2}", name, folder, suffix)});
  }
  return arguments;
}

double baseline_mm(const Json& rig, int index) {
  return 1e3 * rig["baselines"][index]["distance"]["value"].get<double>();
}

double rejected_share(const Json& rig) {
  return rig["rejected_corners"].get<double>() / rig["corners"].get<double>();
}

TEST(CalibrateCameras, MeetsTheReferenceOnOpenCvsStereoPair) {
  REQUIRE_DATA();
  const Json rig =
      result_of(with_cameras({"calibrate", "cameras", "--board", "9x6", "--square", "25mm"},
                             data_path("cameras/stereo-opencv/"), {"left", "right"}, "*"));
  EXPECT_EQ(rig["views"], 26);
  EXPECT_LE(rig["rms_px"], 0.208);
  EXPECT_NEAR(baseline_mm(rig, 0), 83.2, 0.2);
  EXPECT_LE(rejected_share(rig), 0.03);
}

TEST(CalibrateCameras, MeetsTheReferenceOnFourCharucoCameras) {
  REQUIRE_DATA();
  const Json rig = result_of(with_cameras(
      {"calibrate", "cameras", "--board", "7x10", "--square", "24mm", "--charuco", "DICT_4X4_1000"},
      data_path("cameras/four-charuco/"), {"back", "mid", "side", "top"}));
  EXPECT_LE(rig["rms_px"], 0.21);
  EXPECT_NEAR(baseline_mm(rig, 0), 287.1, 1);
  EXPECT_NEAR(baseline_mm(rig, 1), 447.5, 1);
  EXPECT_NEAR(baseline_mm(rig, 2), 140.9, 1);
  EXPECT_LE(rejected_share(rig), 0.03);
}

TEST(CalibrateCameras, FindsEveryViewOfARealFisheye) {
  REQUIRE_DATA();
  const Json rig = result_of({"calibrate", "cameras", "--board", "8x6", "--square", "30mm",
                              "--camera", data_path("cameras/fisheye")});
  EXPECT_EQ(rig["views"], 12);
  EXPECT_EQ(rig["cameras"][0]["model"], "fisheye");
  EXPECT_LE(rig["rms_px"], 0.385);
  EXPECT_NEAR(rig["cameras"][0]["fx"], 336.9, 2);
  EXPECT_EQ(rig["warnings"], Json::array());
}

TEST(CalibrateCameras, PlacesCaliscopesWebcamsFromItsOwnFiles) {
  REQUIRE_DATA();
  const std::string folder = data_path("cameras/untriggered/");
  const Json rig =
      result_of({"calibrate", "cameras", "--target", folder + "charuco.toml", "--lenses",
                 folder + "camera_array.toml", "--camera", folder + "xy_CHARUCO.csv"});
  // From the videos behind these corners, whose corners rigscope finds to 0.05 px. Caliscope, which
  // takes its cameras for triggered and fits to 1.7 px, gives 1149, 533 and 417.
  for (int i = 0; const double distance : {1147, 545, 436})
    EXPECT_NEAR(baseline_mm(rig, i++), distance, 0.02 * distance);
  EXPECT_TRUE(contains(rig["warnings"].dump(), "do not expose together"));
}

TEST(BoardCommand, PrintsKalibrsTarget) {
  const Scratch scratch;
  const std::string target = scratch.write(
      "april.yaml",
      "target_type: 'aprilgrid'\ntagCols: 6\ntagRows: 5\ntagSize: 0.02\ntagSpacing: 0.25\n");
  const Json page = result_of({"board", "--target", target, "-o", scratch.path("a.svg")});
  EXPECT_EQ(page["board"]["rows"], 10);
  EXPECT_NEAR(page["page"]["width"], 0.02 * (6 + 7 * 0.25 + 1.4), 1e-9);
  EXPECT_EQ(run_rigscope({"board", "--target", target, "--circles", "5x5"}).status, 2);
}

TEST(CalibrateCameras, SaysWhichBoardItSeesInstead) {
  REQUIRE_DATA();
  const ProgramRun run =
      run_rigscope({"calibrate", "cameras", "--board", "10x7", "--square", "25mm", "--camera",
                    "left=" + data_path("cameras/stereo-opencv/left01.jpg")});
  EXPECT_EQ(run.status, 1);
  EXPECT_TRUE(contains(run.err, "--board 9x6"));
}

TEST(TrackMarkers, ReprojectsRealInfraredTracks) {
  REQUIRE_DATA();
  const std::string folder = data_path("cameras/stereo-ir-marker/");
  const Json track = result_of(
      {"track", "markers", "--rig", folder + "P1_P2.txt", "--tracks", folder + "tracks.csv"});
  EXPECT_EQ(track["markers"][0]["frames"], 20209);
  EXPECT_LE(track["rms_px"], 0.161);
}

TEST(DemoCameras, MeetsItsTargetsAndSurvivesDamagedFrames) {
  const Scratch scratch;
  const Json demo =
      result_of({"demo", "cameras", "-o", scratch.path(), "--report", scratch.path("demo.html")});
  EXPECT_LE(demo["methods"][0]["rms"], 0.0005);
  EXPECT_LE(demo["methods"][1]["rms"], 0.0003);
  EXPECT_EQ(demo["methods"][0]["frames"], demo["visible_frames"]);
  EXPECT_EQ(demo["methods"][0]["false_frames"], 0);
  EXPECT_TRUE(contains(test::read_bytes(scratch.path("demo.html")), "cam4: image coverage"));

  std::filesystem::remove(scratch.path("markers/cam1/0003.png"));
  scratch.write("markers/cam3/0005.png", "damaged");
  scratch.write("markers/cam4/0007.png", "P5 2 2 255 abcd");
  const Arguments arguments =
      with_cameras({"track", "markers", "--rig", scratch.path("rig.json"), "--rate", "20", "-o",
                    scratch.path("again.csv")},
                   scratch.path("markers/"), {"cam4", "cam3", "cam2", "cam1"});
  const std::string warnings = json_line(result_of(arguments)["warnings"]);
  EXPECT_TRUE(contains(warnings, "'cam1' is missing frame 3"));
  EXPECT_TRUE(contains(warnings, "cam3/0005.png"));
  EXPECT_TRUE(contains(warnings, "cam4/0007.png: the image size is 2x2"));
  const Arguments before = split(test::read_bytes(scratch.path("track.csv")), '\n');
  const Arguments after = split(test::read_bytes(scratch.path("again.csv")), '\n');
  ASSERT_EQ(after.size(), before.size());
  EXPECT_EQ(after[0], "t,x,y,z,sx,sy,sz,cameras");
  EXPECT_TRUE(after[4].ends_with(",3"));
  EXPECT_EQ(after[86], "4.25,,,,,,,");
  EXPECT_NEAR(*parse_number(split(after[100], ',')[1]), *parse_number(split(before[100], ',')[1]),
              2e-5);
  EXPECT_EQ(result_of({"info", scratch.path("again.csv")})["channels"][0]["missing"], 6);
}

TEST(CalibratePivot, FindsTheTipOfASimulatedTool) {
  const Scratch scratch;
  result_of({"simulate", "cameras", "--scene", "pivot", "--views", "0", "--rate", "8", "--duration",
             "4s", "-o", scratch.path()});
  result_of(with_cameras({"track", "markers", "--rig", scratch.path("true-rig.json"), "--tool",
                          scratch.path("tool.json"), "-o", scratch.path("swing.csv")},
                         scratch.path("markers/"), {"cam1", "cam3", "cam4"}));
  const Json tool = result_of(
      {"calibrate", "pivot", scratch.path("swing.csv"), "--tool", scratch.path("tool.json")});
  EXPECT_NEAR(tool["tip"][0].get<double>(), -0.045, 3e-4);
  EXPECT_NEAR(tool["tip"][2].get<double>(), -0.1, 3e-4);
}

TEST(RigCommand, ConvertsButNeverReplacesItsInput) {
  const Scratch scratch;
  const std::string sample = test::source_path("tests/samples/rig/v1.json");
  result_of({"rig", sample, "--opencv", scratch.path()});
  const ProgramRun run =
      run_rigscope({"rig", scratch.path("cam1.yml"), "--opencv", scratch.path()});
  EXPECT_EQ(run.status, 2);
  EXPECT_TRUE(contains(run.err, "this is an input"));
}

TEST(BoardCommand, WritesAnSvg) {
  const Scratch scratch;
  const Json board = result_of({"board", "--board", "7x5", "--square", "3cm", "--charuco", "4x4_50",
                                "-o", scratch.path("b.svg")});
  EXPECT_NEAR(board["page"]["width"].get<double>(), 0.282, 1e-9);
  EXPECT_TRUE(contains(test::read_bytes(scratch.path("b.svg")),
                       "--board 7x5 --square 30mm --charuco 4x4_50"));
}

}  // namespace
}  // namespace rigscope
