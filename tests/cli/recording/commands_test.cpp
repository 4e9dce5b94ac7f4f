#include <filesystem>

#include "rigscope/files/json.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

const std::string table = "t,M1.x [mm],M1.y [mm],M1.z [mm]\n0,1,2,3\n0.01,2,2,3\n0.03,3,2,3\n";

TEST(Info, ReadsStandardInputAndKeepsItsFormat) {
  const ProgramRun run = run_rigscope({"info", "-", "--json"}, table);
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(contains(run.err, "1 row lost"));
  const Json now = parse_json(run.out, "output");
  const Json released = read_result(source_path("tests/samples/info/v1.json"), "rigscope.info", 1);
  for (const Json& change : Json::diff(released, now)) EXPECT_EQ(change["op"], "add") << change;
  EXPECT_EQ(now["channels"][0]["unit_source"], "file");
  EXPECT_EQ(now["clocks"][0]["time_column"], "t");
}

TEST(Info, TakesFlagsBeforeTheFile) {
  const ProgramRun run = run_rigscope(
      {"info", "--unit", "a=V", "--unit", "b=N", "--rate", "2kHz", "-"}, "a,b\n3,2\n1,4\n");
  EXPECT_TRUE(contains(run.out, "2 channels of 2 samples at 2000 Hz"));
  EXPECT_TRUE(contains(run.out, " V "));
  EXPECT_TRUE(contains(run.out, " N "));
}

TEST(Info, KeepsLabelsAsTextInTheReport) {
  const Scratch scratch;
  ASSERT_EQ(run_rigscope({"info", "-", "--report", scratch.path("r.html")},
                         "t,<script>x</script>\n0,1\n1,2\n")
                .status,
            0);
  const std::string page = read_bytes(scratch.path("r.html"));
  EXPECT_TRUE(contains(page, "<svg"));
  EXPECT_FALSE(contains(page, "<script>x"));
}

TEST(Convert, GoesToC3dAndBack) {
  const Scratch scratch;
  ASSERT_EQ(
      run_rigscope({"convert", scratch.write("in.txt", table), "-o", scratch.path("a.C3D")}).status,
      0);
  ASSERT_EQ(run_rigscope({"convert", scratch.path("a.C3D"), "--channels", "*.x", "-o",
                          scratch.path("b.csv")})
                .status,
            0);
  EXPECT_EQ(read_bytes(scratch.path("b.csv")), "t,M1.x [mm]\n0.0,1\n0.01,2\n0.02,\n0.03,3\n");
}

TEST(Convert, KeepsItsResultFormat) {
  const Scratch scratch;
  const ProgramRun run =
      run_rigscope({"convert", "-", "-o", scratch.path("out.c3d"), "--json"}, "t,x\n0,1\n1,2\n");
  Json expected = read_result(source_path("tests/samples/convert/v1.json"), "rigscope.convert", 1);
  expected["file"] = "standard input";
  expected["file_format"] = "table";
  expected["output"] = scratch.path("out.c3d");
  EXPECT_EQ(parse_json(run.out, "output"), expected);
}

TEST(Convert, FailsWithoutLeavingAFile) {
  const Scratch scratch;
  const std::string input = scratch.write("in.csv", "a,b\n3,2\n1,4\n");
  const ProgramRun run = run_rigscope({"convert", input, "-o", scratch.path("out.csv")});
  EXPECT_EQ(run.status, 2);
  EXPECT_TRUE(contains(run.err, "--rate"));
  EXPECT_FALSE(std::filesystem::exists(scratch.path("out.csv")));
  EXPECT_TRUE(contains(run_rigscope({"convert", input, "-o", scratch.path("out.xls")}).err,
                       ".csv or .c3d"));
  EXPECT_TRUE(
      contains(run_rigscope({"convert", input, "--rate", "1", "-o", input}).err, "is an input"));
}

}  // namespace
}  // namespace rigscope::test
