#include "rigscope/core/text.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "rigscope/core/error.hpp"
#include "rigscope/core/format.hpp"
#include "rigscope/core/quoting.hpp"
#include "rigscope/core/units.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

TEST(Text, SortsNumbersByValue) {
  EXPECT_TRUE(natural_less("frame2.png", "frame10.png"));
  EXPECT_FALSE(natural_less("frame10.png", "frame2.png"));
  EXPECT_TRUE(natural_less("a007b", "a7c"));
  EXPECT_NE(natural_less("01", "1"), natural_less("1", "01"));
}

TEST(Text, MatchesWildcards) {
  EXPECT_TRUE(matches_wildcard("M*.?", "M12.x"));
  EXPECT_TRUE(matches_wildcard("*a*b", "aaab"));
  EXPECT_FALSE(matches_wildcard("M*.x", "M1.y"));
}

RC_GTEST_PROP(Text, JoinUndoesSplit, (const std::string& text)) {
  RC_ASSERT(join(split(text, ','), ",") == text);
}

TEST(Units, ParsesQuantities) {
  EXPECT_DOUBLE_EQ(parse_quantity("25mm", Dimension::length), 0.025);
  EXPECT_DOUBLE_EQ(parse_quantity("9 h", Dimension::time), 32400);
  EXPECT_DOUBLE_EQ(parse_quantity("1e-3", Dimension::time), 1e-3);
  EXPECT_DOUBLE_EQ(parse_quantity("180deg", Dimension::angle), pi);
  EXPECT_ERROR(parse_quantity("25mm", Dimension::time), InputError, "s, ms");
  EXPECT_ERROR(parse_quantity("nan", Dimension::none), InputError, "not a number");
}

TEST(Units, ConvertsOnlyLikeToLike) {
  EXPECT_DOUBLE_EQ(*conversion_factor("°/sec", "rad/s"), degree);
  EXPECT_DOUBLE_EQ(*conversion_factor("G", "m/s²"), 9.80665);
  EXPECT_FALSE(conversion_factor("mm", "rad"));
  EXPECT_FALSE(conversion_factor("", "m"));
}

TEST(Format, ShowsTheDigitsThatMatter) {
  EXPECT_EQ(format_number(0.012345), "0.0123");
  EXPECT_EQ(format_number(1.2e-9), "1.2e-9");
  EXPECT_EQ(format_count(3888000), "3,888,000");
  EXPECT_EQ(format_duration(32400), "9 h");
  EXPECT_EQ(format_estimate(Estimate::absent(0.512)), "< 0.51");
  EXPECT_EQ(format_estimate({160.00712, 160.00291, 160.01133}), "160.0071 (160.0029 to 160.0113)");
}

TEST(Quoting, KeepsTextAsText) {
  EXPECT_EQ(quote_csv("=1+2"), "'=1+2");
  EXPECT_EQ(quote_csv("a,\"b\""), "\"a,\"\"b\"\"\"");
  EXPECT_EQ(quote_yaml("a\"\n"), "\"a\\\"\\x0a\"");
  EXPECT_EQ(quote_shell("it's $x"), "'it'\\''s $x'");
  EXPECT_EQ(printable("a\033[2Jb"), "a?[2Jb");
}

RC_GTEST_PROP(Quoting, MarkupHoldsNoTag, (const std::string& text)) {
  RC_ASSERT(escape_markup(text).find_first_of("<>\"'") == std::string::npos);
}

}  // namespace
}  // namespace rigscope
