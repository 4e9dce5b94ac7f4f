#include "rigscope/files/json.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

TEST(DemoFuse, TheDefaultIsWithinAMillimetreAndADegreeAtTenFramesASecond) {
  const test::Scratch folder;
  const test::ProgramRun run = test::run_rigscope({"demo", "fuse", "-o", folder.path(), "--json"});
  ASSERT_EQ(run.status, 0) << run.err;
  const Json runs = parse_json(run.out, "the output")["runs"];
  ASSERT_EQ(runs.size(), 12U);
  EXPECT_EQ(runs[1]["filter"], "default");
  EXPECT_EQ(runs[1]["frame_rate_hz"], 10);
  EXPECT_LT(runs[1]["position_rms"].get<double>(), 1e-3);
  EXPECT_LT(runs[1]["angle_rms"].get<double>(), degree);
  EXPECT_GT(runs[1]["coverage"].get<double>(), 0.88);
  EXPECT_TRUE(test::read_bytes(folder.path("trajectory.csv")).starts_with("t,x,y,z,qw"));
}

}  // namespace
}  // namespace rigscope
