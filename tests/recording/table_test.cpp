#include <fmt/core.h>

#include <random>

#include "recording/checks.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/files/text_file.hpp"
#include "rigscope/recording/number_table.hpp"

namespace rigscope::test {
namespace {

using namespace reading;

const std::string clean = "t [s],x [mm],é\n0.0,1000.5,-2\n0.1,,3e-3\n0.2,2.25,4\n";

std::string widened(std::string_view latin1, std::size_t width, bool big_endian) {
  std::string wide;
  for (const char c : latin1)
    wide += big_endian ? std::string(width - 1, '\0') + c : c + std::string(width - 1, '\0');
  return wide;
}

TEST(Table, GivesTheSameResultHoweverItWasSaved) {
  const std::string latin1 = replaced(clean, "é", "\xE9");
  const std::string semicolons = replaced(replaced(clean, ",", ";"), ".", ",");
  const std::string quoted = R"("t [s]","x [mm]","é"
"0,0","1000,5","-2"
"0,1","","0,003"
"0,2","2,25","4")";
  const std::vector<std::string> forms{
      clean,
      "\xEF\xBB\xBF" + clean,
      latin1,
      "\xFF\xFE" + widened(latin1, 2, false),
      "\xFE\xFF" + widened(latin1, 2, true),
      widened(latin1, 2, false),
      widened(latin1, 4, true),
      replaced(clean, "\n", "\r\n"),
      replaced(clean, "\n", "\r"),
      replaced(clean, "\n", "\r\r\n"),
      replaced(clean, "\n", ",\n"),
      replaced(clean, "\n", "\n\n,,\n"),
      replaced(clean, ",", "\t"),
      replaced(clean, ",", " , "),
      semicolons,
      replaced(semicolons, ";", "\t"),
      replaced(semicolons, "1000", "1.000"),
      replaced(clean, "1000.5", "\"1,000.5\""),
      replaced(clean, ",,", ",#N/A,"),
      replaced(replaced(clean, ",,", ",NaN,"), ",", "   "),
      replaced(clean, "-2", "−2"),
      replaced(clean, "t [s]", "TIME (S)"),
      "Still test 3,,\nOperator,Ann\n\n" + clean,
      "sep=,\n" + clean,
      "# made by hand\n#" + clean,
      replaced(clean, "t [s],x [mm],é", "t,x,é\ns,mm,-"),
      clean.substr(0, clean.size() - 1),
      clean + std::string(600, '\0'),
      quoted,
      samples::compress(clean, "gzip"),
      samples::compress(clean, "bz2"),
      samples::compress(clean, "zstd"),
      samples::compress(clean, "lz4"),
      samples::compress(clean.substr(0, 20), "gzip") + samples::compress(clean.substr(20), "gzip")};
  for (const std::string& form : forms) {
    SCOPED_TRACE(testing::PrintToString(form));
    const Recording table = parse(form);
    ASSERT_EQ(names(table), "x é");
    EXPECT_EQ(table.channels[0].unit, "mm");
    EXPECT_EQ(table.channels[0].clock->rate_hz, 10);
    EXPECT_TRUE(holds(table.channels[0], {1000.5, gap, 2.25}));
    EXPECT_TRUE(holds(table.channels[1], {-2, 0.003, 4}));
    EXPECT_EQ(join(table.warnings, ""), "");
  }
}

TEST(Table, ReadsOneColumnWithOrWithoutAHeader) {
  const ReadOptions one_hertz{.rate_hz = 1};
  EXPECT_TRUE(holds(parse("# 10 MHz, 1.0 s gate\n#\n1.5\n2.5\nNaN\n3.5\n", one_hertz).channels[0],
                    {1.5, 2.5, gap, 3.5}));
  EXPECT_TRUE(
      holds(channel(parse("Gyro X (deg/s)\n1,5\n-2,5\n", one_hertz), "Gyro X"), {1.5, -2.5}));
  EXPECT_TRUE(holds(parse("1,5\n2,05\n", one_hertz).channels[0], {1.5, 2.05}));
  EXPECT_EQ(names(parse("7,5\n2,15\n", one_hertz)), "column1 column2");
  EXPECT_TRUE(warns(parse("1\n2\n\n3\n", one_hertz), "empty line"));
  EXPECT_TRUE(parse("1\n2\n3\n\n\n", one_hertz).warnings.empty());
}

TEST(Table, KeepsAnEmptyRowAsAGapOnlyWhereThereIsNoTime) {
  EXPECT_TRUE(holds(parse("a,b\n3,2\n,\n1,4\n,\n", {.rate_hz = 1}).channels[0], {3, gap, 1}));
  EXPECT_TRUE(holds(parse("3\n1\nNaN\n", {.rate_hz = 1}).channels[0], {3, 1, gap}));
}

TEST(Table, AsksForARate) {
  EXPECT_ERROR(parse("a,b\n3,2\n1,4\n"), InputError, "--rate");
  EXPECT_EQ(parse("a,b\n3,2\n1,4\n", {.needs_rate = false}).channels[0].clock->rate_hz, 0);
  EXPECT_EQ(parse("# Sample rate: 204.8 Hz\na,b\n3,2\n1,4\n").channels[0].clock->rate_hz, 204.8);
}

TEST(Table, NamesTheCauseOfWhatItCannotRead) {
  EXPECT_ERROR(parse(""), InputError, "sample: is empty");
  EXPECT_ERROR(parse("t,x\n"), InputError, "no rows of numbers");
  EXPECT_ERROR(parse("a,b\nc,d\n"), InputError, "no rows of numbers");
  EXPECT_ERROR(parse(std::string("\x01\x02\x03\x04\x05\x06", 6)), InputError, "binary");
  EXPECT_ERROR(parse("PK\x03\x04rest"), InputError, "Excel");
  EXPECT_ERROR(parse("t,x\n0,1,2,5\n0,2,3,5\n"), InputError, "decimal mark");
  EXPECT_ERROR(parse(clean, {.time_column = "clock"}), InputError, "no column 'clock'");
  EXPECT_ERROR(read_recording("/no/such/file"), InputError, "/no/such/file: cannot be read");
}

TEST(Table, RefusesInputPastTheLimits) {
  EXPECT_ERROR(parse(replaced(std::string(70000, ','), ",", "1,")), InputError, "65,536 columns");
  const std::string bomb = samples::compress("1\n" + std::string(40 << 20, ' '), "zstd");
  EXPECT_ERROR(parse(bomb), InputError, "limit");
}

TEST(Table, ReportsDamagedRowsByLineAndKeepsTheirPlace) {
  const Recording table = parse("t,x,y\n0,1,1\n1,oops,2\n2,3,3,3,3\nreset\n3,4\n4,5,5\n5,6,6\n6,7");
  EXPECT_TRUE(holds(table.channels[0], {1, gap, gap, 4, 5, 6}));
  for (const char* place : {"line 3: 'oops'", "line 4", "line 5: 'reset'", "line 6", "cut off"})
    EXPECT_TRUE(warns(table, place));
  EXPECT_EQ(names(parse("t,x\nbad,1.5\n1,2\n2,3\n3,4\n")), "x");
}

TEST(Table, ReadsACutOffGzipAsFarAsItGoes) {
  std::string text = "t,x\n";
  for (int i = 0; i < 3000; ++i) text += fmt::format("{},{}\n", i, i * 7919 % 1000);
  const std::string packed = samples::compress(text, "gzip");
  const Recording table = parse(packed.substr(0, packed.size() / 2));
  EXPECT_TRUE(warns(table, "cut off"));
  EXPECT_GT(table.channels[0].values.size(), 1000);
}

TEST(Table, ReadsBlocksInOrderWithAnyNumberOfThreads) {
  std::string text = "t,x\r\n";
  std::vector<double> expected;
  for (int i = 0; i < 200000; ++i) {
    expected.push_back(i == 190000 ? gap : i * 0.25);
    text += fmt::format("{},{}\r\n", i, i == 190000 ? "oops" : fmt::format("{}", i * 0.25));
  }
  for (const int threads : {1, 2}) {
    with_threads(threads, [&] {
      const Recording table = parse(text);
      EXPECT_TRUE(holds(table.channels[0], expected));
      EXPECT_TRUE(warns(table, "line 190002"));
    });
  }
}

TEST(Table, ReadsWideRowsUpToTheEndOfALargeFile) {
  const std::string row = replaced(std::string(999, ','), ",", "1.5,") + "2\n";
  const Recording table = parse(replaced(std::string(250, '|'), "|", row), {.rate_hz = 1});
  EXPECT_TRUE(holds(table.channels.at(999), std::vector<double>(250, 2)));
}

TEST(Table, RoundsDecimalsOfEveryLengthAsStrtodDoes) {
  std::mt19937 random(1);
  const auto digits = [&](int count) {
    std::string text;
    while (count-- > 0) text += char('0' + random() % 10);
    return text;
  };
  std::string text = "a\tb\n";
  std::vector<double> expected;
  for (int i = 0; i < 8000; ++i) {
    const std::string number = (i % 3 == 0 ? "-" : "") + digits(1 + i % 11) +
                               (i % 19 == 0 ? "" : "." + digits(i % 19 - 1)) +
                               (i % 7 == 0 ? "E-2" : "");
    expected.push_back(std::strtod(number.c_str(), nullptr));
    text += number + "\t0.5\n";
  }
  EXPECT_EQ(parse(text, {.rate_hz = 1}).channels[0].values, expected);
}

TEST(Table, ReadsDoublesWrittenInFullBackExactly) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  for (const char* ending : {"\n", "\r\n"}) {
    std::string text = std::string("a,b") + ending;
    std::vector<double> expected;
    for (int i = 0; i < 8000; ++i) {
      expected.push_back(normal(random) * std::pow(10, i % 16 - 6));
      text += fmt::format("{},{}{}", normal(random), expected.back(), ending);
    }
    EXPECT_EQ(parse(text, {.rate_hz = 1}).channels[1].values, expected);
  }
}

TEST(Table, KeepsEveryDigitOfAStamp) {
  const std::int64_t start = 1403715523912143104;
  const auto clock = [](const std::string& header, const std::vector<std::string>& stamps) {
    return *parse(header + ",v\n" + join(stamps, ",1\n") + ",2\n").channels[0].clock;
  };
  const Clock whole = clock("timestamp", {"1403715523912143104", "1403715523917143104"});
  EXPECT_EQ(whole.start_ns, start);
  EXPECT_EQ(whole.rate_hz, 200);
  EXPECT_EQ(clock("t", {"1403715523.912143104", "1403715523.917143104"}).start_ns, start);
  EXPECT_EQ(clock("date", {"2014-06-25T18:58:43.912143104+02:00", "2014-06-25T16:58:44Z"}).start_ns,
            start);
  EXPECT_EQ(clock("time", {"1403715523912", "1403715523917"}).rate_hz, 200);
  EXPECT_EQ(clock("time", {"1403715523912143", "1403715523917143"}).rate_hz, 200);
  EXPECT_EQ(clock("Time (µs)", {"0", "5"}).rate_hz, 200000);
  EXPECT_EQ(clock("time_ms", {"0", "5"}).rate_hz, 200);
  EXPECT_EQ(clock("time", {"31/12/2023 23:59:59.5", "01/01/2024 00:00:00.0"}).rate_hz, 2);
}

TEST(Table, SaysWhenItGuessesTheTimesUnit) {
  const std::string text = "time,v\n1000,1\n1010,2\n1020,3\n";
  EXPECT_TRUE(warns(parse(text), "taken as ms"));
  EXPECT_TRUE(warns(parse(replaced(text, "time", "t")), "taken as s"));
  EXPECT_EQ(parse(text, {.time_unit = "us"}).channels[0].clock->rate_hz, 1e5);
  EXPECT_EQ(names(parse(text, {.rate_hz = 5, .time_column = "none"})), "time v");
  EXPECT_EQ(names(parse("T,v\n21.5,1\n21.2,2\n21.4,3\n21.1,3\n", {.rate_hz = 5})), "T v");
}

TEST(Roles, ComeFromNamesAndUnits) {
  const Recording imu =
      parse("t,gx,gy,gz,ax,ay,az,mag_x,mag_y,mag_z\n0,1,2,3,4,5,6,7,8,9\n1,1,2,3,4,5,6,7,8,9\n");
  EXPECT_EQ(find_vectors(imu, Role::gyro).at(0).xyz[2]->name, "gz");
  EXPECT_EQ(find_vectors(imu, Role::accelerometer).at(0).xyz[0]->name, "ax");
  EXPECT_EQ(channel(imu, "mag_x").role, Role::unknown);

  const Recording pose =
      parse("t,x,y,z,qw,qx,qy,qz,sx,sy,sz\n0,1,2,3,1,0,0,0,1,1,1\n1,1,2,3,1,0,0,0,1,1,1\n");
  EXPECT_EQ(find_vectors(pose, Role::position).size(), 1);
  EXPECT_EQ(find_vectors(pose, Role::orientation).at(0).group,
            find_vectors(pose, Role::position)[0].group);

  const Recording markers =
      parse("t,A.x,A.y,A.z,Toe R X,Toe R Y,Toe R Z\n0,1,2,3,4,5,6\n1,1,2,3,4,5,6\n");
  EXPECT_EQ(find_vectors(markers, Role::marker).size(), 2);
}

TEST(Roles, FlagsOverrideThem) {
  const std::string text = "t,gx,gy,gz,p,q,r\n0,1,2,3,4,5,6\n1,1,2,3,4,5,6\n";
  const Recording table = parse(text, {.units = {"p,q,r=dps"}, .roles = {"gyro=r,q,p"}});
  ASSERT_EQ(find_vectors(table, Role::gyro).size(), 1);
  EXPECT_EQ(find_vectors(table, Role::gyro)[0].xyz[0]->name, "r");
  EXPECT_EQ(channel(table, "q").unit, "deg/s");
  EXPECT_ERROR(parse(text, {.roles = {"gyro=p,q"}}), InputError, "names 2 channels");
  EXPECT_ERROR(parse(text, {.units = {"u=m"}}), InputError, "no channel matches 'u'");
}

TEST(Roles, ZerosAreAGapOnlyWhereTheTrackJumpsToThem) {
  EXPECT_TRUE(holds(parse("t,x,y,z\n0,5,5,5\n1,5.1,5,5\n2,0,0,0\n3,5.2,5,5\n").channels[0],
                    {5, 5.1, gap, 5.2}));
  EXPECT_TRUE(
      holds(parse("t,x,y,z\n0,0,0,0\n1,1,0,0\n2,2,0,0\n3,3,0,0\n").channels[0], {0, 1, 2, 3}));
}

TEST(PhoneLoggers, Phyphox) {
  const std::string commas =
      "\"Time (s)\",\"Acceleration x (m/s^2)\",\"Acceleration y (m/s^2)\",\"Acceleration z "
      "(m/s^2)\"\n"
      "1.0E-2,1.5E-1,2.0E0,9.8E0\n2.0E-2,-2.5E-1,2.0E0,9.8E0\n";
  for (const std::string& text :
       {commas, replaced(commas, ",", "\t"), replaced(replaced(commas, ",", ";"), ".", ",")}) {
    const Recording phone = parse(text);
    const Channel& x = *find_vectors(phone, Role::accelerometer).at(0).xyz[0];
    EXPECT_TRUE(holds(x, {0.15, -0.25}));
    EXPECT_EQ(x.unit, "m/s^2");
    EXPECT_EQ(x.clock->rate_hz, 100);
  }
}

TEST(PhoneLoggers, SensorLoggerComesOutAsXyz) {
  const Recording phone = parse_recording(
      "time,seconds_elapsed,z,y,x\n1700000000000000001,0.1,3,2,1\n1700000000010000001,0.11,3,2,1\n",
      "Gyroscope.csv");
  EXPECT_EQ(names(phone), "x y z");
  EXPECT_TRUE(holds(phone.channels[0], {1, 1}));
  EXPECT_EQ(phone.channels[0].role, Role::gyro);
  EXPECT_EQ(phone.channels[0].clock->start_ns, 1700000000000000001);
}

TEST(Tum, HasItsQuaternionsWLast) {
  const Recording track = parse("1.0 1 2 3 0 0.6 0 0.8\n1.1 1 2 3 0 0.6 0 0.8\n");
  EXPECT_TRUE(holds(*find_vectors(track, Role::orientation).at(0).w, {0.8, 0.8}));
  EXPECT_EQ(find_vectors(track, Role::position).at(0).xyz[0]->unit, "m");
}

TEST(NumberTable, KeepsEveryColumnAndRefusesText) {
  const Scratch scratch;
  const NumberTable points =
      read_number_table(scratch.write("a", "Name;X;y (px)\r\np;1,5;inf\r\nq;2,5;\r\n"));
  EXPECT_EQ(*points.find("x"), (std::vector{1.5, 2.5}));
  EXPECT_EQ(points.find("y")->at(0), infinity);
  EXPECT_EQ(points.units[1], "px");
  const NumberTable bare = read_number_table(scratch.write("b", "1 2\n3 4\n5 6\n"));
  EXPECT_TRUE(bare.names.empty());
  EXPECT_EQ(bare.columns[0], (std::vector{1.0, 3.0, 5.0}));
  EXPECT_ERROR(read_number_table(scratch.write("c", "x,y\n1,2\n3,4\n5,six\n")), InputError,
               "line 4: 'six'");
}

TEST(TextFile, IsUtf8WithPlainLineEnds) {
  const Scratch scratch;
  EXPECT_EQ(read_text_file(scratch.write(
                "a", "\xFF\xFE" + widened("a\r\n\xE9\r", 2, false) + "\x3D\xD8\x01\xDE")),
            "a\né\n😁");
  EXPECT_EQ(read_text_file(scratch.write("b", "5 \x80, \xB5m, é")), "5 €, µm, é");
  EXPECT_ERROR(read_text_file(scratch.path()), InputError, "cannot be read");
}

}  // namespace
}  // namespace rigscope::test
