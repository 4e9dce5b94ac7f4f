#include <filesystem>

#include "rigscope/files/json.hpp"
#include "rigscope/files/output_file.hpp"
#include "rigscope/files/patterns.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

TEST(OutputFile, LeavesTheOldFileUntilCommitted) {
  const test::Scratch scratch;
  const std::string path = scratch.write("result.txt", "old");
  { OutputFile(path).stream() << "abandoned"; }
  EXPECT_EQ(test::read_bytes(path), "old");
  write_file(path, "new");
  EXPECT_EQ(test::read_bytes(path), "new");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path()), {}), 1);
}

TEST(OutputFile, NamesWhatWentWrong) {
  EXPECT_ERROR(write_file("/dev/full", "text"), InputError, "/dev/full");
  EXPECT_ERROR(write_file(test::Scratch().path(), "text"), InputError, "cannot write");
}

TEST(Patterns, SortNaturally) {
  const test::Scratch scratch;
  const std::vector expected{scratch.write("a2.png", ""), scratch.write("a10.png", "")};
  EXPECT_EQ(expand_pattern(scratch.path("a*.png")), expected);
  EXPECT_EQ(expand_pattern(scratch.path()), expected);
  EXPECT_ERROR(expand_pattern(scratch.path("b*")), InputError, "no file matches");
}

TEST(Json, RefusesOtherFormatsAndNewerVersions) {
  const test::Scratch scratch;
  const std::string path = scratch.write("r.json", json_text(result_header("rigscope.rig", 2, {})));
  EXPECT_EQ(read_result(path, "rigscope.rig", 2)["version"], 2);
  EXPECT_ERROR(read_result(path, "rigscope.rig", 1), InputError, "newer rigscope");
  EXPECT_ERROR(read_result(path, "rigscope.noise", 2), InputError, "is needed here");
  EXPECT_ERROR(parse_json("{\n\"a\": }", "x.json"), InputError, "line 2");
  EXPECT_ERROR(parse_json(std::string(100000, '['), "x.json"), InputError, "nested");
}

}  // namespace
}  // namespace rigscope
