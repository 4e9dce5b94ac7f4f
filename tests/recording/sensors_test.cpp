#include <fmt/core.h>

#include <random>

#include "recording/checks.hpp"

namespace rigscope::test {
namespace {

void expect_steady(const Channel& actual, double rate_hz, std::size_t samples, double value) {
  EXPECT_NEAR(actual.clock->rate_hz, rate_hz, 1e-6 * rate_hz) << actual.name;
  EXPECT_TRUE(holds(actual, std::vector<double>(samples, value)));
}

TEST(Sensors, AreSplitByAColumnOfIdsInTurnsOrInBlocks) {
  for (const bool in_turns : {true, false}) {
    for (const char* name : {"id", "sensor_id", "IMU"}) {
      const std::string text = lines(fmt::format("t,{},v", name), 100, [&](int i) {
        const int id = in_turns ? i % 2 : i / 50;
        return fmt::format("{},{},{}.5", (in_turns ? i / 2 : i % 50) / 100.0, id, id);
      });
      const Recording both = parse(text);
      ASSERT_EQ(names(both), fmt::format("{0}0.v {0}1.v", name));
      expect_steady(both.channels[1], 100, 50, 1.5);
      EXPECT_EQ(join(both.warnings, ""), "");
      expect_steady(channel(parse(text, {.topics = {name + std::string("0")}}), "v"), 100, 50, 0.5);
      EXPECT_EQ(parse(text, {.split_by = "none"}).channels.size(), 2);
      EXPECT_ERROR(parse(text, {.topics = {"other"}}), InputError, name + std::string("1"));
    }
  }
}

TEST(Sensors, TakeRolesAndUnitsFromTheirNames) {
  const Recording log = parse(lines("t,kind,x,y,z", 100, [](int i) {
    return fmt::format("{},{}", (i - i % 2) / 200.0,
                       i % 2 == 0 ? "accel_g,0,0,1" : "\"gyro_dps\",1,2,3");
  }));
  EXPECT_EQ(find_vectors(log, Role::accelerometer).at(0).xyz[2]->unit, "g");
  expect_steady(*find_vectors(log, Role::gyro).at(0).xyz[2], 100, 50, 3);
  EXPECT_TRUE(warns(log, "--split-by none"));
}

TEST(Sensors, WithoutIdsAreWarnedOfAndATornNameIsNone) {
  const auto row = [](int i) { return fmt::format("{},{}.5", (i - i % 2) / 200.0, i % 2); };
  EXPECT_TRUE(warns(parse(lines("t,v", 100, row)), "2 sensors in turn"));
  const Recording torn = parse(lines("t,v,id", 300, [&](int i) {
    return row(i) + (i == 9 ? ",ri" : i % 2 == 0 ? ",left" : ",right");
  }));
  EXPECT_EQ(names(torn), "left.v right.v");
  EXPECT_TRUE(warns(torn, "single row: ri"));
}

TEST(Sensors, AreNotAnnotationsStatesOrCounters) {
  const Recording log = parse(lines("t,name,status,toggle,v", 300, [](int i) {
    return fmt::format("{},{},{},{},{}", i / 100.0, i / 50 % 2 == 0 ? "walk" : "run",
                       i % 2 == 0 ? "ok" : "busy", i % 2, i * 0.37);
  }));
  EXPECT_EQ(names(log), "toggle v");
}

TEST(Sensors, MayEachHaveATimeColumn) {
  const auto row = [](int i) {
    return fmt::format("{},1,{}", i / 100.0, i < 30 ? fmt::format("{},2", i / 50.0) : ",");
  };
  for (const char* header : {"t_acc,a,t_gyr,b", "Time (s),a,Time (s),b", "time1,v,time2,v"}) {
    const Recording both = parse(lines(header, 60, row));
    ASSERT_EQ(both.channels.size(), 2) << header;
    expect_steady(both.channels[0], 100, 60, 1);
    expect_steady(both.channels[1], 50, 30, 2);
    EXPECT_EQ(join(both.warnings, ""), "");
  }
}

TEST(Sensors, InSparseRowsKeepTheirOwnRatesButGapsStayGaps) {
  const Recording sparse = parse(lines("__time,a,b", 100, [](int i) {
    return fmt::format("{},1,{}", i / 100.0,
                       i % 4 == 0 ? fmt::format("\n{},,2", i / 100.0 + 0.004) : "");
  }));
  expect_steady(channel(sparse, "a"), 100, 100, 1);
  expect_steady(channel(sparse, "b"), 25, 25, 2);
  std::mt19937 random(1);
  for (const unsigned percent : {5, 30, 50, 70, 90}) {
    const Recording gappy = parse(lines("t,a,b", 1000, [&](int i) {
      return fmt::format("{},1,{}", i / 100.0, random() % 100 < percent ? "" : "2");
    }));
    EXPECT_EQ(gappy.channels[1].clock, gappy.channels[0].clock) << percent;
  }
}

TEST(SerialLog, GivesTheSameChannelsHoweverTheyArePrinted) {
  for (const char* form :
       {"ax: {} ay: -2.5 az: 3", "ax:{},ay:-2.5,az:3", "ax={}; ay=-2.5; az=3",
        "ax {}\tay -2.5\taz 3", "{{\"ax\": {}, \"ay\": -2.5, \"az\": 3}}",
        "ax: {}\r\nay: -2.5\r\naz: 3\r\n", "ax: {} m/s^2, ay: -2.5 m/s^2, az: 3 m/s^2",
        "aX = {} | aY = -2.5 | aZ = 3"}) {
    SCOPED_TRACE(form);
    const std::string text = lines("MPU6050 found at 0x68, range 2 g\n.5", 30,
                                   [&](int) { return fmt::format(fmt::runtime(form), 1.5); });
    const Recording log = parse(text, {.rate_hz = 100});
    ASSERT_EQ(lower_case(names(log)), "ax ay az");
    expect_steady(log.channels[0], 100, 30, 1.5);
    expect_steady(*find_vectors(log, Role::accelerometer).at(0).xyz[1], 100, 30, -2.5);
    EXPECT_TRUE(warns(log, "skipped 2 lines"));
  }
}

TEST(SerialLog, JoinsASamplesLinesEvenIfTheCaptureStartsWithinOne) {
  const Recording log = parse(lines("Rotation X: -1, Y: 0, Z: 0 rad/s\nTemperature: 20 degC\n", 3,
                                    [](int i) {
                                      return fmt::format(
                                          "Acceleration X: {0}, Y: 0, Z: 9 m/s^2\nRotation X: {0}, "
                                          "Y: 0, Z: 0 rad/s\nTemperature: 20 degC\n",
                                          i);
                                    }),
                              {.rate_hz = 1});
  EXPECT_TRUE(holds(*find_vectors(log, Role::accelerometer).at(0).xyz[0], {gap, 0, 1, 2}));
  EXPECT_TRUE(holds(*find_vectors(log, Role::gyro).at(0).xyz[0], {-1, 0, 1, 2}));
  EXPECT_EQ(channel(log, "Rotation Y").unit, "rad/s");
}

TEST(SerialLog, KeepsApartTheSameNamesUnderOtherHeadings) {
  const Recording echoed = parse(lines("", 5, [](int i) {
    return fmt::format(
        "header:\n  stamp:\n    secs: 1700000000\n    nsecs: {}\n  frame_id: "
        "imu\nangular_velocity:\n  x: 1\n  y: 2\n  z: 3\n"
        "linear_acceleration:\n  x: 4\n  y: 5\n  z: 6\n---",
        i * 10'000'000);
  }));
  EXPECT_EQ(echoed.channels.size(), 6);
  expect_steady(*find_vectors(echoed, Role::accelerometer).at(0).xyz[0], 100, 5, 4);
  for (const char* sample :
       {"Gyro:\nX: 1\nY: 2\nZ: 3\nAccel:\nX: 4\nY: 5\nZ: 6", "Gyro:\n1 2 3\nAccel:\n4 5 6"}) {
    const Recording flat =
        parse(lines("", 5, [&](int) { return std::string(sample); }), {.rate_hz = 1});
    expect_steady(*find_vectors(flat, Role::accelerometer).at(0).xyz[0], 1, 5, 4);
  }
  EXPECT_EQ(parse("Data:\n  5 2\n  3 4\n  1 4\n", {.rate_hz = 1}).format, "table");
}

TEST(SerialLog, JoinsBareLinesOfDifferentWidthsAndPassesOverSettings) {
  const Recording turns =
      parse(lines("", 20, [](int) { return std::string("3,2,1\n1,2,3,4"); }), {.rate_hz = 1});
  expect_steady(turns.channels.at(6), 1, 20, 4);
  EXPECT_EQ(names(parse("Done, offsets: 1, 2, 3\n3,2,1\n1,2,3\n2,2,2\n", {.rate_hz = 1})),
            "column1 column2 column3");
}

TEST(SerialLog, TakesItsTimeFromTheDeviceOrElseTheMonitor) {
  const Recording plain = parse(lines("23:59:59.000 -> a,b", 50, [](int i) {
    return fmt::format("00:00:01.{:03} -> 1.5,-2", 10 * i);
  }));
  expect_steady(channel(plain, "a"), 100, 50, 1.5);
  expect_steady(parse("12:00:01.00 -> 1,5;−2,5\n12:00:01.01 -> 1,5;−2,5\n").channels.at(1), 100, 2,
                -2.5);
  const Recording timed = parse(lines("", 50, [](int i) {
    return fmt::format("12:00:01.{:03} -> millis: {} v: 2", 17 * i, 20 * i);
  }));
  expect_steady(channel(timed, "v"), 50, 50, 2);
  const Recording torn = parse("8,3\n5,2,3\n1,2,3\n4,2,3\n1,2,3\n", {.rate_hz = 1});
  EXPECT_TRUE(holds(torn.channels[0], {5, 1, 4, 1}));
  EXPECT_TRUE(warns(torn, "lacks its start"));
}

TEST(SerialLog, ChecksVectorNavsSentences) {
  const std::string right = "$VNGYR,+0.5,-0.25,+1.0*48\n";
  const Recording log = parse(right + right + replaced(right, "+1", "+7") + right, {.rate_hz = 1});
  EXPECT_TRUE(holds(*find_vectors(log, Role::gyro).at(0).xyz[2], {1, 1, gap, 1}));
}

Recording two_rows(const std::string& header, const std::string& first, const std::string& second) {
  return parse(header + '\n' + first + '\n' + second + '\n', {.needs_rate = false});
}

TEST(Conventions, TellAMovellaDotFromAnXsensMt) {
  const std::string header = "PacketCounter,SampleTimeFine,Gyr_X,Gyr_Y,Gyr_Z";
  const Recording dot = two_rows(header, "0,4294960000,1,2,3", "1,12704,1,2,3\n2,32704,1,2,3");
  EXPECT_EQ(dot.channels[0].unit, "deg/s");
  EXPECT_TRUE(warns(dot, "rather than rad/s"));
  const Recording stated = two_rows("DeviceTag:,1\n\n" + header, "0,0,1,2,3", "1,20000,1,2,3");
  expect_steady(stated.channels[0], 50, 2, 1);
  EXPECT_EQ(join(stated.warnings, ""), "");
  EXPECT_EQ(two_rows(header, "0,0,1,2,3", "1,100,1,2,3").channels[0].unit, "rad/s");
}

TEST(Conventions, GiveRolesToEveryVendorsNames) {
  for (const char* header :
       {"timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2]",
        "t,S_Gyro_X_CAL,S_Gyro_Y_CAL,S_Gyro_Z_CAL\nms,deg/s,deg/s,deg/s",
        "t,AsX(°/s),AsY(°/s),AsZ(°/s)", "t,gx_dps,gy_dps,gz_dps", "t,Gyro (rad/s),,\n,X,Y,Z",
        "Format=7,I1,,\nTime,Gyroscope,,\n,X,Y,Z"}) {
    const Recording log = two_rows(header, "0,1,2,3", "1,1,2,3");
    EXPECT_NE(find_vectors(log, Role::gyro).at(0).xyz[2]->unit, "") << header;
  }
  for (const char* header :
       {"t,W Element,X Element,Y Element,Z Element",
        "t,A/Orientation/Scalar,A/Orientation/X,A/Orientation/Y,A/Orientation/Z"})
    EXPECT_EQ(find_vectors(two_rows(header, "0,1,0,0,0", "1,1,0,0,0"), Role::orientation)
                  .at(0)
                  .w->values[0],
              1);
  EXPECT_EQ(two_rows("t,v\ns,m/(s^2)", "0,1", "1,1").channels[0].unit, "m/s^2");
  EXPECT_EQ(two_rows("t,b1_gx,b1_gy,b1_gz", "0,1,2,3", "1,1,2,3").channels[0].role, Role::gyro);
  EXPECT_EQ(two_rows("t,gyro_z [deg/s]", "0,1", "1,1").channels[0].role, Role::gyro);
}

TEST(Conventions, ReadOddCells) {
  EXPECT_TRUE(holds(two_rows("t,v", "0,(1.5)", "1,2.5-").channels[0], {-1.5, -2.5}));
  expect_steady(two_rows("time,v", "2024-3-5 12:1:9:90,1", "2024-3-5 12:1:9:100,1").channels[0],
                100, 2, 1);
  const Recording blanks =
      two_rows("PacketCounter SampleTimeFine Year Acc_X", "1   5.5", "2   6.5");
  EXPECT_EQ(names(blanks), "Acc_X");
  EXPECT_TRUE(holds(blanks.channels[0], {5.5, 6.5}));
  const Recording ndi =
      two_rows("Tools,Port 1,State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Port 2,State,Q0,Qx,Qy,Qz,Tx,Ty,Tz",
               "2,a,OK,1,0,0,0,1,2,3,b,OK,1,0,0,0,4,5,6",
               "2,a,OK,1,0,0,0,1,2,3,b,Missing,1,0,0,0,-3.697314E+028,5,6");
  EXPECT_TRUE(holds(*find_vectors(ndi, Role::position).at(1).xyz[0], {4, gap}));
  EXPECT_EQ(find_vectors(ndi, Role::orientation).at(1).group,
            find_vectors(ndi, Role::position)[1].group);
}

TEST(Conventions, OfOpenSimAndOfExportsWithoutMarkersNames) {
  const Recording turns =
      two_rows("DataType=Quaternion\nendheader\ntime\ta", "0\t0.8,0.6,0,0", "0.01\t0.8,0.6,0,0");
  expect_steady(*find_vectors(turns, Role::orientation).at(0).w, 100, 2, 0.8);
  const Recording loads =
      parse("endheader\ntime\tp_x\tp_y\tp_z\n0\t5\t5\t5\n1\t5.1\t5\t5\n2\t0\t0\t0\n");
  EXPECT_TRUE(holds(loads.channels[0], {5, 5.1, 0}));
  EXPECT_EQ(names(two_rows("PathFileType\t4\nDataRate\tUnits\n100\tmm\nFrame#\tTime",
                           "1\t0\t1\t2\t3", "2\t0.01\t1\t2\t3")),
            "point1.x point1.y point1.z");
  expect_steady(channel(two_rows("NO_OF_FRAMES\t2\nFREQUENCY\t100\nDATA_TYPES\tknee", "1\t0\t45",
                                 "2\t0.01\t45"),
                        "knee"),
                100, 2, 45);
}

}  // namespace
}  // namespace rigscope::test
