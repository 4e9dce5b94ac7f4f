#include "rigscope/core/options.hpp"

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

struct Settings {
  double gap = 0.003;
  double noise = 0;
  std::optional<int> count;
  bool fit = true;
};

void declare(OptionSet& set, Settings& settings) {
  set.quantity("--gap", settings.gap, Dimension::length, "Between them");
  set.quantity("--noise", settings.noise, Dimension::none, "(default: found)").in_cpp(from_zero);
  set.integer("--term-count", settings.count, "How many", 1, 4);
  set.toggle("--no-fit", settings.fit, "Fit nothing", false);
  set.rule([&] { return settings.fit || !settings.count; }, "--term-count needs a fit");
}

TEST(Options, TypedValuesAreParsedAndBounded) {
  Settings settings;
  OptionSet set;
  declare(set, settings);
  EXPECT_EQ(set.named("--gap").description(), "Between them (default 3mm)");
  EXPECT_EQ(set.named("--term-count").keyword, "term_count");
  EXPECT_EQ(set.named("--no-fit").keyword, "fit");
  set.named("--gap").use({"25mm"});
  EXPECT_DOUBLE_EQ(settings.gap, 0.025);
  EXPECT_ERROR(set.named("--gap").use({"2s"}), InputError, "--gap: '2s' is not");
  EXPECT_ERROR(set.named("--noise").use({"0"}), InputError, "--noise: 0 is not above zero");
  EXPECT_ERROR(set.named("--term-count").use({"1.5"}), InputError, "whole number from 1 to 4");
}

TEST(Options, OnlyABareAngleIsToldToAddItsUnit) {
  double tilt = 0;
  OptionSet set;
  const Option& option = set.quantity("--tilt", tilt, Dimension::angle, "", {0, 90 * degree});
  EXPECT_ERROR(option.use({"60"}), InputError, "add the unit, as in 60deg");
  try {
    option.use({"200deg"});
    ADD_FAILURE() << "nothing was thrown";
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(), "--tilt: 200deg is not from 0deg to 90deg");
  }
}

TEST(Options, ACppCallerIsCheckedByTheSameDeclaration) {
  EXPECT_NO_THROW(check_options(Settings{}));
  EXPECT_ERROR(check_options(Settings{.gap = -1}), InputError, "--gap: -1m is not above zero");
  EXPECT_ERROR(check_options(Settings{.noise = missing_value}), InputError, "is not a number");
  EXPECT_ERROR(check_options(Settings{.count = 5}), InputError, "5 is not from 1 to 4");
  EXPECT_ERROR(check_options(Settings{.count = 2, .fit = false}), InputError, "needs a fit");
}

TEST(Options, FlagsAreRespeltButUsersTextIsNot) {
  const auto respelt = [](std::string_view message) {
    return respell_flags(
        message, [](const std::string& flag) { return flag == "--rate" ? "rate_hz=" : ""; });
  };
  EXPECT_EQ(respelt("--rate: -1 is not above zero"), "rate_hz=-1 is not above zero");
  EXPECT_EQ(respelt("give --rate HZ (or --rate), or --rate."),
            "give rate_hz=HZ (or rate_hz=), or rate_hz=.");
  EXPECT_EQ(respelt("the gyro's --rate is low"), "the gyro's rate_hz= is low");
  for (const char* kept : {"--rate.csv: is empty", "a--rate", "no marker 'x --rate y'", "--rates",
                           "run `rigscope noise --rate 5`", "a lone '", "--", ""}) {
    EXPECT_EQ(respelt(kept), kept);
  }
}

}  // namespace
}  // namespace rigscope
