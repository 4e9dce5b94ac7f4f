#include <algorithm>

#include "rigscope/core/text.hpp"
#include "rigscope/files/pose_json.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

using Words = std::vector<std::string>;

ProgramRun calibrate(const std::string& rig, const std::string& flags, const Words& more,
                     const std::string& input = "") {
  Words words = split("calibrate lasers " + flags + " --rig", ' ');
  words.push_back(rig);
  words.insert(words.end(), more.begin(), more.end());
  return run_rigscope(words, input);
}

struct Simulated : testing::Test {
  Scratch scratch;

  void SetUp() override {
    ASSERT_EQ(run_rigscope({"simulate", "lasers", "--views", "8", "-o", scratch.path()}).status, 0);
  }
  ProgramRun run(const Words& more, const std::string& input = "") {
    return calibrate(scratch.path("rig.json"), "--board 9x9 --square 150mm --board-size 1.5,1.5",
                     more, input);
  }
};

TEST_F(Simulated, BatchWritesEveryProduct) {
  const ProgramRun done =
      run({scratch.path("views.jsonl"), "--json", "-o", scratch.path("out.json"), "--report",
           scratch.path("page.html"), "--ros", scratch.path("tf.xml"), "--urdf",
           scratch.path("rig.urdf"), "--picture", scratch.path("next.svg"), "--workspace",
           "-1,-0.5,2,1,0.5,4"});
  ASSERT_EQ(done.status, 0) << done.err;
  EXPECT_EQ(done.out, read_bytes(scratch.path("out.json")));
  const Json result = Json::parse(done.out);
  const Json truth = Json::parse(read_bytes(scratch.path("truth.json")));
  for (std::size_t l = 0; l < 2; ++l) {
    const Pose pose = result["lasers"][l]["camera_from_laser"];
    EXPECT_LT(pose.step_to(truth["lasers"][l]["camera_from_laser"]).norm(), 0.05);
  }
  EXPECT_EQ(result["transforms"][2]["kind"], "laser-laser");
  EXPECT_TRUE(contains(read_bytes(scratch.path("page.html")), "Scans in the images"));
  EXPECT_TRUE(contains(read_bytes(scratch.path("tf.xml")), "--child-frame-id right"));
  EXPECT_TRUE(contains(read_bytes(scratch.path("rig.urdf")), "<origin xyz="));
  EXPECT_TRUE(contains(read_bytes(scratch.path("next.svg")), "Hold the board"));
}

TEST_F(Simulated, OnlineAnswersEveryLineAndResumes) {
  const Words views = split(read_bytes(scratch.path("views.jsonl")), '\n');
  const Words flags{"--online", "-o", scratch.path("out.json")};
  const ProgramRun first = run(flags, views[0] + "\nnot json\n{}\n" + views[1] + "\r\n");
  EXPECT_EQ(first.status, 1);
  const Words answers = split(trim(first.out), '\n');
  ASSERT_EQ(answers.size(), 4U);
  for (std::size_t i = 0; i < 4; ++i) {
    const Json answer = Json::parse(answers[i]);
    EXPECT_EQ(answer.contains("error"), i == 1 || i == 2);
    EXPECT_EQ(answer["done"], false);
    EXPECT_TRUE(answer["lasers"][0]["camera_from_laser"].is_null());
    EXPECT_TRUE(answer["next"]["advice"].is_string());
  }
  EXPECT_EQ(run(flags, join({views.begin() + 2, views.end()}, "\n")).status, 0);
  const Json batch = Json::parse(run({scratch.path("views.jsonl"), "--json"}).out);
  const Json online = Json::parse(read_bytes(scratch.path("out.json")));
  EXPECT_EQ(online["lasers"], batch["lasers"]);
  EXPECT_EQ(online["next"], batch["next"]);
}

TEST_F(Simulated, BadUsageIsExplained) {
  const std::string views = scratch.path("views.jsonl");
  const std::vector<std::pair<Words, std::string>> cases{
      {{}, "one source"},
      {{views, "-o", views}, "is an input"},
      {{views, "--beams", "top=1:9"}, "no laser named 'top'"},
      {{views, "--beams", "9"}, "FIRST:LAST"}};
  for (const auto& [words, message] : cases) {
    const ProgramRun refused = run(words);
    EXPECT_EQ(refused.status, 2);
    EXPECT_TRUE(contains(refused.err, message));
  }
  EXPECT_EQ(run({views, "--beams", "left=0:100"}).status, 1);
}

TEST(DemoLasers, FollowsItsAdviceToTheEnd) {
  const Scratch scratch;
  const ProgramRun demo = run_rigscope({"demo", "lasers", "-o", scratch.path()});
  ASSERT_EQ(demo.status, 0) << demo.err;
  EXPECT_TRUE(contains(demo.out, "Done: every laser"));
  EXPECT_TRUE(contains(read_bytes(scratch.path("report.html")), "true position"));
}

TEST(RealLasers, TapasAgreesWithTheReference) {
  REQUIRE_DATA();
  const ProgramRun run = calibrate(
      source_path("bench/lasers/tapas-rig.json"),
      "--json --board 8x5 --square 100mm --angle-min -90deg --angle-max 90deg --range-unit mm",
      {"--images", data_path("lasers/tapas/*.png"), "--scans",
       "hokuyo=" + data_path("lasers/tapas/*.log")});
  ASSERT_EQ(run.status, 0) << run.err;
  const Json laser = Json::parse(run.out)["lasers"][0];
  EXPECT_GE(laser["views"].size(), 13U);
  EXPECT_LE(laser["rms"].get<double>(), 0.0048);
  const PoseEstimate estimate = laser["camera_from_laser"];
  const Vector6 apart =
      estimate.pose.step_to({exp_rotation({1.599, -1.615, 0.893}), {0.044, 0.283, 0.586}});
  const Vector3 reference_sd(0.002, 0.011, 0.010);
  for (int k = 0; k < 3; ++k) {
    EXPECT_LT(std::abs(apart[3 + k]),
              z95 * std::hypot(reference_sd[k], std::sqrt(estimate.covariance(3 + k, 3 + k))));
  }
  EXPECT_LT(apart.head<3>().norm(), std::sqrt(2.0) * laser["accuracy"]["rotation"].get<double>());
}

TEST(RealLasers, VerticalBoardsAreNoSuccess) {
  REQUIRE_DATA();
  const ProgramRun run = calibrate(source_path("bench/lasers/vertical-boards-rig.json"),
                                   "--json --board 11x8 --square 19mm",
                                   {"--images", data_path("lasers/vertical-boards/images"),
                                    "--scans", data_path("lasers/vertical-boards/lasers/*.pcd")});
  EXPECT_EQ(run.status, 1);
  EXPECT_TRUE(Json::parse(run.out)["lasers"][0]["camera_from_laser"].is_null());
  EXPECT_TRUE(contains(run.err, "height is undetermined"));
  EXPECT_TRUE(contains(run.err, "tilted boards"));
}

}  // namespace
}  // namespace rigscope::test
