#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {
namespace {

TEST(Errors, FormatTheirValues) {
  EXPECT_STREQ(InputError("line {}: '{}'", 7, "{x}").what(), "line 7: '{x}'");
  EXPECT_STREQ(UndeterminedError("{:.1f} s", 1.23).what(), "1.2 s");
}

TEST(Errors, KeepATextAloneAsItIs) {
  EXPECT_STREQ(InputError("a {name}.csv").what(), "a {name}.csv");
  EXPECT_STREQ(InputError(std::string("a {}.csv")).what(), "a {}.csv");
}

TEST(Errors, GainTheirPlace) {
  EXPECT_EQ(naming("a.csv", [] { return 3; }), 3);
  try {
    naming("{a}.csv", [] { throw InputError("it is empty"); });
    ADD_FAILURE() << "nothing was thrown";
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(), "{a}.csv: it is empty");
  }
  EXPECT_THROW(naming("a.csv", [] { throw UndeterminedError("too short"); }), UndeterminedError);
}

TEST(Sequences, TakeAValueOfEachItem) {
  using Item = std::pair<int, double>;
  const std::vector<Item> items{{1, 0.5}, {2, 4}};
  EXPECT_EQ(values_of(items, &Item::second), (std::vector{0.5, 4.0}));
  EXPECT_EQ(values_of(items, [](const Item& item) { return -item.first; }), (std::vector{-1, -2}));
}

TEST(Sequences, HaveOneDifferenceFewerThanValues) {
  EXPECT_EQ(differences({1, 4, 2}), (std::vector{3.0, -2.0}));
  EXPECT_TRUE(differences({1}).empty());
  EXPECT_TRUE(differences({}).empty());
}

}  // namespace
}  // namespace rigscope
