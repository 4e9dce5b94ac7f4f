#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

namespace rigscope::test {

/// A path in the checkout, such as "tests/samples/noise/v1.json".
[[nodiscard]] std::string source_path(const std::string& relative);

/// A path in the public recordings: $RIGSCOPE_DATA, or ../shared/data beside the checkout.
[[nodiscard]] std::string data_path(const std::string& relative);
[[nodiscard]] bool has_data();
[[nodiscard]] bool in_ci();

/// Starts every test that reads the public recordings.
#define REQUIRE_DATA()                                                                      \
  if (!::rigscope::test::has_data()) {                                                      \
    ASSERT_FALSE(::rigscope::test::in_ci()) << "CI needs the recordings in ../shared/data"; \
    GTEST_SKIP() << "needs the recordings in ../shared/data, or in $RIGSCOPE_DATA";         \
  }

/// Expects `statement` to throw `Error` with `fragment` in its message.
#define EXPECT_ERROR(statement, Error, fragment)                          \
  try {                                                                   \
    static_cast<void>(statement);                                         \
    ADD_FAILURE() << "no " #Error " from " #statement;                    \
  } catch (const Error& error) { /* NOLINT(bugprone-macro-parentheses) */ \
    EXPECT_TRUE(::rigscope::test::contains(error.what(), fragment));      \
  }

[[nodiscard]] testing::AssertionResult contains(std::string_view text, std::string_view fragment);

[[nodiscard]] std::string read_bytes(const std::string& path);

/// A folder that is deleted with this object.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] std::string path(const std::string& name = "") const;
  /// Returns the file's path.
  std::string write(const std::string& name, std::string_view content) const;

 private:
  std::string folder_;
};

struct ProgramRun {
  int status = 0;  ///< 128 plus the signal, if one ended the program.
  std::string out;
  std::string err;
};

/// Runs the built `rigscope` with `input` on its standard input.
[[nodiscard]] ProgramRun run_rigscope(const std::vector<std::string>& arguments,
                                      std::string_view input = "");

}  // namespace rigscope::test
