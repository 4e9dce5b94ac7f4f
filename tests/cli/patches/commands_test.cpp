#include "rigscope/files/json.hpp"
#include "rigscope/image/image.hpp"
#include "rigscope/recording/number_table.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using namespace reading;

using test::contains;
using test::run_rigscope;

class PatchCommands : public testing::Test {
 protected:
  void simulate(std::vector<std::string> flags = {}) {
    flags.insert(flags.begin(), {"simulate", "range", "--frames", "2", "-o", scratch.path()});
    ASSERT_EQ(run_rigscope(flags).status, 0);
  }

  test::ProgramRun track(std::vector<std::string> flags, const std::string& range = "range") {
    flags.insert(flags.begin(), {"track", "patches", "--intensity", scratch.path("intensity/*.png"),
                                 "--range", scratch.path(range)});
    return run_rigscope(flags);
  }

  test::Scratch scratch;
};

TEST_F(PatchCommands, TracksASimulatedSceneIntoEveryOutput) {
  simulate();
  const auto run =
      track({"--range-scale", "0.1mm", "--points", scratch.path("points.csv"), "--rig",
             scratch.path("rig.json"), "-o", scratch.path("t.csv"), "--c3d", scratch.path("t.c3d"),
             "--rate", "30", "--report", scratch.path("r.html"), "--json"});
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_EQ(run.err, "");
  EXPECT_EQ(parse_json(run.out, "output")["statuses"]["ok"], 48);
  EXPECT_TRUE(test::read_bytes(scratch.path("t.csv")).starts_with("frame,point,x,y,sx,sy,status,"));
  const NumberTable tracks = read_number_table(scratch.path("t.csv"));
  const NumberTable truth = read_number_table(scratch.path("truth.csv"));
  ASSERT_EQ(tracks.rows(), truth.rows());
  for (std::size_t row = 0; row < truth.rows(); ++row) {
    EXPECT_NEAR((*tracks.find("x"))[row], (*truth.find("x"))[row], 0.25);
    EXPECT_NEAR((*tracks.find("z_m"))[row], (*truth.find("z_m"))[row], 0.02);
  }
  EXPECT_TRUE(contains(test::read_bytes(scratch.path("r.html")), "data:image/jpeg"));
}

TEST_F(PatchCommands, TakesFloatRangeInMetresAndPicksPoints) {
  simulate({"--holes", "0.05"});
  for (const std::string frame : {"0", "1"}) {
    const FloatImage counts = read_float_image(scratch.path("range/00000" + frame + ".png"));
    std::string pfm = "Pf\n176 144\n-1.0\n";
    for (int y = counts.height - 1; y >= 0; --y) {
      for (int x = 0; x < counts.width; ++x) {
        const float metres = counts(x, y) > 0 ? counts(x, y) * 1e-4F : std::nanf("");
        pfm.append(reinterpret_cast<const char*>(&metres), sizeof metres);
      }
    }
    scratch.write("z" + frame + ".pfm", pfm);
  }
  const auto run = track({"--json", "--method", "paper"}, "z*.pfm");
  ASSERT_EQ(run.status, 0) << run.err;
  const Json result = parse_json(run.out, "output");
  EXPECT_TRUE(contains(run.err, "taken to be in metres"));
  EXPECT_GT(result["statuses"]["ok"], 50);
  EXPECT_NEAR(result["range_noise"].get<double>(), 0.01, 0.001);
  EXPECT_GT(result["estimators"]["share_homogeneous"], 0.95);
}

TEST_F(PatchCommands, SaysWhyItCannotTrack) {
  simulate({"--texture", "0"});
  const auto blind = track({"--channels", "intensity", "--points", scratch.path("points.csv")});
  EXPECT_EQ(blind.status, 1);
  EXPECT_TRUE(contains(blind.err, "too little contrast"));
  const auto overwrite = track({"-o", scratch.path("range/000001.png")});
  EXPECT_EQ(overwrite.status, 2);
  const auto flat = track({"-o", scratch.path("t.c3d")});
  EXPECT_EQ(flat.status, 2);
  EXPECT_TRUE(contains(flat.err, "--rig or --intrinsics"));
}

TEST_F(PatchCommands, DemoAgreesWithItsTruth) {
  const auto run = run_rigscope(
      {"demo", "patches", "-o", scratch.path(), "--json", "--report", scratch.path("r.html")});
  ASSERT_EQ(run.status, 0) << run.err;
  const Json truth = parse_json(run.out, "output")["truth"];
  EXPECT_LT(truth["median_error"], 0.08);
  EXPECT_GT(truth["coverage"], 0.88);
  EXPECT_EQ(truth["wrong_but_ok"], 0);
}

TEST_F(PatchCommands, ReadsATumFolder) {
  REQUIRE_DATA();
  const auto run = run_rigscope({"track", "patches", "--tum", test::data_path("range/tum-fr1-rpy"),
                                 "--max-points", "40", "--json"});
  ASSERT_EQ(run.status, 0) << run.err;
  const Json result = parse_json(run.out, "output");
  EXPECT_EQ(result["frames"], 15);
  EXPECT_EQ(result["range_scale"], 0.0002);
  EXPECT_GT(result["statuses"]["ok"], 40 * 14 * 2 / 5);  // blur leaves many unsure by a pixel
}

}  // namespace
}  // namespace rigscope
