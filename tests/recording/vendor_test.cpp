#include "recording/checks.hpp"

namespace rigscope::test {
namespace {

TEST(Trc, MendsALyingHeaderItsLabelsAndEveryKindOfGap) {
  const Recording trial = parse(samples::trc);
  EXPECT_EQ(names(trial), "Hip.x Hip.y Hip.z point2.x point2.y point2.z Hip_2.x Hip_2.y Hip_2.z");
  EXPECT_TRUE(holds(channel(trial, "Hip.x"), {1.5, gap, gap, 2.5}));
  EXPECT_TRUE(holds(channel(trial, "point2.x"), {4.5, gap, gap, 4.5}));
  EXPECT_TRUE(holds(channel(trial, "Hip_2.x"), {7.5, gap, gap, gap}));
  EXPECT_EQ(trial.channels[0].unit, "mm");
  EXPECT_EQ(trial.channels[0].clock->rate_hz, 60);
  EXPECT_TRUE(warns(trial, "states 9 frames"));
}

TEST(Trc, BelievesTheTimesOverAWrongRate) {
  const Recording trial = parse(replaced(samples::trc, "60.00", "100"));
  EXPECT_NEAR(trial.channels[0].clock->rate_hz, 60, 1);
  EXPECT_TRUE(warns(trial, "the header states 100 Hz"));
}

TEST(Vicon, TakesAComponentWithBlanksForOneColumn) {
  const Recording recording =
      parse("Devices\n200\n,,Plate\nFrame,Sub Frame,x y z sum\n,,N\n1,0,1.5\n2,0,2.5\n");
  ASSERT_EQ(recording.channels.size(), 1U);
  EXPECT_EQ(recording.channels[0].name, "Plate.x y z sum");
}

TEST(Vicon, ReadsEverySectionOnItsOwnClock) {
  const Recording trial = parse(samples::nexus);
  EXPECT_EQ(trial.channels[0].name, "Ann:Toe.x");
  EXPECT_TRUE(holds(channel(trial, "Ann:Heel.x"), {gap, 4.5}));
  EXPECT_TRUE(holds(channel(trial, "EMG.VL"), {0.1, 0.2, 0.3, 0.4}));
  EXPECT_EQ(channel(trial, "EMG.VL").clock->rate_hz, 200);
  EXPECT_EQ(channel(trial, "Wand.x").role, Role::position);
  EXPECT_TRUE(holds(channel(trial, "Wand.qz"), {std::sqrt(0.5), std::sqrt(0.5)}, 1e-12));
  EXPECT_TRUE(trial.warnings.empty());
}

TEST(Vicon, TellsAnglesFromMarkersInTheOlderLayout) {
  const Recording trial = parse(samples::vicon_legacy);
  EXPECT_EQ(find_vectors(trial, Role::marker).size(), 1);
  EXPECT_TRUE(holds(channel(trial, "LKneeAngles.x"), {0, 10.5}));
  EXPECT_TRUE(warns(trial, "no unit"));
}

TEST(Motive, TakesZerosForAnUntrackedBody) {
  const Recording take = parse(samples::motive);
  EXPECT_TRUE(holds(channel(take, "Wand:1.x"), {gap, 4.5}));
  EXPECT_TRUE(holds(*find_vectors(take, Role::position).at(0).xyz[0], {gap, 1.5}));
  EXPECT_TRUE(holds(*find_vectors(take, Role::orientation).at(0).w, {gap, 0.8}));
  EXPECT_EQ(take.channels[0].unit, "cm");
  EXPECT_EQ(take.channels[0].clock->rate_hz, 120);
}

TEST(Qualisys, ReadsMarkersWithOrWithoutColumnNames) {
  const std::size_t start = samples::qualisys_3d.find("Frame\t");
  std::string unnamed = samples::qualisys_3d;
  unnamed.erase(start, unnamed.find('\n', start) + 1 - start);
  for (const std::string& text : {samples::qualisys_3d, unnamed}) {
    const Recording take = parse(text);
    EXPECT_TRUE(holds(channel(take, "Knee Hinge.x"), {1.5, 2.5}));
    EXPECT_TRUE(holds(channel(take, "B.z"), {gap, 6.5}));
    EXPECT_EQ(take.channels[0].clock->start_ns, 20'000'000);
  }
}

TEST(Qualisys, TakesTheDecimalMarkFromTheRowsAndNotTheHeader) {
  EXPECT_TRUE(
      holds(parse(replaced(replaced(samples::qualisys_3d, ".5", ",5"), ".0", ",0")).channels[0],
            {1.5, 2.5}));
}

TEST(Qualisys, TurnsABodysMatrixIntoAQuaternion) {
  const Recording take = parse(samples::qualisys_6d);
  EXPECT_TRUE(holds(channel(take, "A.qz"), {std::sqrt(0.5), std::sqrt(0.5)}, 1e-12));
  EXPECT_TRUE(holds(channel(take, "B.x"), {4.5, gap}));
  EXPECT_TRUE(holds(channel(take, "B.qw"), {1, gap}));
}

TEST(Xsens, CountsPacketsAcrossTheWrap) {
  const Recording log = parse(samples::xsens);
  EXPECT_TRUE(
      holds(*find_vectors(log, Role::accelerometer).at(0).xyz[2], {9.5, 9.5, 9.5, gap, 9.5, 9.5}));
  EXPECT_EQ(find_vectors(log, Role::orientation).at(0).w->name, "Quat_q0");
  EXPECT_EQ(log.channels[0].unit, "m/s^2");
  EXPECT_EQ(log.channels[0].clock->rate_hz, 40);
}

TEST(Xsens, TakesTheRateFromItsTicks) {
  const Recording log =
      parse("PacketCounter,SampleTimeFine,Acc_X\n1,4294967196,1\n2,0,2\n3,100,3\n4,200,4\n");
  EXPECT_TRUE(holds(log.channels[0], {1, 2, 3, 4}));
  EXPECT_EQ(log.channels[0].clock->rate_hz, 100);
}

TEST(VendorExports, SurviveASpreadsheet) {
  for (const std::string& original :
       {samples::trc, samples::nexus, samples::vicon_legacy, samples::motive, samples::qualisys_3d,
        samples::qualisys_6d, samples::xsens}) {
    const Recording expected = parse(original);
    const char* const delimiter = original.find('\t') == std::string::npos ? "," : "\t";
    const std::string saved =
        "\xEF\xBB\xBF" +
        replaced(replaced(replaced(lower_case(original), delimiter, ";"), ".", ","), "\n",
                 ";;\r\n");
    SCOPED_TRACE(saved);
    const Recording actual = parse(saved);
    ASSERT_EQ(actual.channels.size(), expected.channels.size());
    for (std::size_t i = 0; i < actual.channels.size(); ++i) {
      EXPECT_TRUE(holds(actual.channels[i], expected.channels[i].values));
      EXPECT_EQ(actual.channels[i].clock->rate_hz, expected.channels[i].clock->rate_hz);
    }
  }
}

}  // namespace
}  // namespace rigscope::test
