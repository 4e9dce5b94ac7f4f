#include <algorithm>
#include <filesystem>

#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/fusion/files/results.hpp"
#include "rigscope/fusion/files/sensor_logs.hpp"
#include "rigscope/inertial/files/imu_files.hpp"
#include "rigscope/recording/number_table.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using namespace reading;

using namespace test;
using Arguments = std::vector<std::string>;

Json run_json(Arguments arguments) {
  arguments.emplace_back("--json");
  const ProgramRun run = run_rigscope(arguments);
  EXPECT_EQ(run.status, 0) << run.err;
  return parse_json(run.out, "the output");
}

double value(const Json& estimate) { return estimate.at("value").get<double>(); }

/// A simulated tool with its calibration sessions, and fuse.json.
const Scratch& folder() {
  static const Scratch scratch;
  if (!std::filesystem::exists(scratch.path("fuse.json"))) {
    run_json({"simulate", "tool", "-o", scratch.path(), "--duration", "25", "--calibration"});
    scratch.write("fuse.json", json_text(run_json({"fuse", "--imu", scratch.path("imu.csv"),
                                                   "--optical", scratch.path("optical.csv"), "-o",
                                                   scratch.path("fitted.csv")})));
  }
  return scratch;
}

Arguments fuse_command(const Arguments& more) {
  Arguments all{"fuse", "--imu", folder().path("imu.csv"), "--optical",
                folder().path("optical.csv")};
  all.insert(all.end(), more.begin(), more.end());
  return all;
}

TEST(FuseCommand, WritesATrajectoryInBothFormatsAndAReport) {
  const Scratch out;
  const Json result =
      run_json(fuse_command({"--mounting", folder().path("fuse.json"), "-o", out.path("t.csv"),
                             "--tum", out.path("t.tum"), "--reference", folder().path("truth.csv"),
                             "--report", out.path("r.html")}));
  EXPECT_NEAR(value(result["time_offset"]), 12.345, 2e-3);
  EXPECT_LT(result["score"]["position_rms"].get<double>(), 5e-4);
  EXPECT_TRUE(
      read_bytes(out.path("t.csv")).starts_with("t,x,y,z,qw,qx,qy,qz,vx,vy,vz,sx,sy,sz,valid,"));
  const NumberTable reused = read_number_table(out.path("t.csv"));
  ASSERT_EQ(reused.rows(), 2500U);
  // The result file holds all that the filter uses.
  const NumberTable fitted = read_number_table(folder().path("fitted.csv"));
  for (const char* column : {"t", "x", "qz", "sx"}) {
    EXPECT_NEAR(reused.find(column)->at(40), fitted.find(column)->at(40), 2e-9) << column;
  }
  std::vector<std::string> warnings;
  const Fix last = read_optical_file(out.path("t.tum"), {}, "", warnings).track.fixes.back();
  EXPECT_NEAR(last.position.y(), reused.find("y")->back(), 1e-9);
  EXPECT_NEAR(last.orientation->w(), reused.find("qw")->back(), 1e-8);
  for (const char* title : {"Path from above", "Innovation in x", "Gyro bias", "95% band"}) {
    EXPECT_TRUE(contains(read_bytes(out.path("r.html")), title));
  }
}

TEST(FuseCommand, StreamsWhatItWouldHaveWritten) {
  const std::vector<std::string> samples = split(read_bytes(folder().path("imu.csv")), '\n');
  const std::vector<std::string> fixes = split(read_bytes(folder().path("optical.csv")), '\n');
  std::string input = "# Each fix comes two samples late.\r\nimu,1,,,,,,\n,,,\n";
  for (std::size_t i = 0; i < 300; ++i) {
    input += "imu," + samples[i + 1] + "\r\n";
    if (i % 5 == 2) input += "fix," + fixes[i / 5 + 1] + ",\r";
  }
  const Arguments command{"fuse", "--stream", "--mounting", folder().path("fuse.json")};
  const ProgramRun run = run_rigscope(command, input);
  ASSERT_EQ(run.status, 0) << run.err;
  const Scratch out;
  const NumberTable streamed = read_number_table(out.write("s.csv", run.out));
  ASSERT_EQ(streamed.rows(), 301U);
  EXPECT_EQ(streamed.find("reason")->front(), static_cast<int>(Reason::bad_sample));
  EXPECT_TRUE(contains(run.err, "incomplete or out of order: 1"));
  EXPECT_NEAR(streamed.find("x")->back(),
              read_number_table(folder().path("fitted.csv")).find("x")->at(299), 1e-8);

  const std::string torn =
      "imu,1,0,zero,0,0,0,9.8\nfix,0,1\n9.8,1\nimu,1.1," + std::string(5000, '1') + "\n";
  const ProgramRun survived = run_rigscope(command, input + torn + "imu," + samples[303] + "\n");
  EXPECT_EQ(survived.status, 0);
  EXPECT_TRUE(contains(survived.err, "line 364: 'zero' is not a number; its row is not valid"));
  const NumberTable rows = read_number_table(out.write("torn.csv", survived.out));
  ASSERT_EQ(rows.rows(), 304U);
  EXPECT_EQ(rows.find("valid")->at(302), 0);
  EXPECT_EQ(rows.find("valid")->back(), 1);
  EXPECT_EQ(run_rigscope(command, "t,gx,gy,gz\n1,2,3,4\n").status, 2);
}

TEST(FuseCommand, TakesNoiseFromNoiseResults) {
  const Scratch still;
  run_json({"simulate", "tool", "-o", still.path(), "--duration", "60", "--reach", "0", "--turn",
            "0", "--tremor", "0", "--positions-only", "--optical-noise", "0.5mm"});
  const std::string imu =
      still.write("imu.json", json_text(run_json({"noise", still.path("imu.csv")})));
  Json optical = run_json({"noise", still.path("optical.csv")});
  optical["channels"][1]["model"]["markov"] = {
      {{"q", Estimate{1e-4, 0, 1}}, {"tc", Estimate{2, 1, 3}}}};
  const Json noise = run_json(
      fuse_command({"--imu-noise", imu, "--optical-noise",
                    still.write("optical.json", json_text(optical))}))["mounting"]["noise"];
  EXPECT_NEAR(noise["gyro"].get<double>(), 3.5 * degree / 60, 1.5e-4);
  EXPECT_NEAR(noise["position_x"].get<double>(), 5e-4, 5e-5);  // The recording's own is 2e-4.
  EXPECT_NEAR(noise["correlated_sd"][1].get<double>(), 1e-4, 1e-5);
  EXPECT_NEAR(noise["correlation_time"][1].get<double>(), 2, 0.2);
}

TEST(FuseCommand, ExplainsBadInput) {
  const auto expect = [](const Arguments& arguments, int status, const char* words) {
    const ProgramRun run = run_rigscope(arguments);
    EXPECT_EQ(run.status, status) << words;
    EXPECT_TRUE(contains(run.err, words));
  };
  const std::string optical = folder().path("optical.csv");
  expect({"fuse", "--imu", optical, "--optical", optical}, 2, "optical.csv: found no gyro");
  expect({"fuse", "--imu", folder().path("positions.csv"), "--optical", optical}, 2, "raw counts");
  expect({"fuse", "--stream"}, 2, "needs --mounting");
  expect(fuse_command({"--smooth", "--filter", "switch"}), 2, "only the default filter");
  expect(fuse_command({"--holder", "1,2"}), 2, "X,Y,Z");
  const Scratch out;
  expect(fuse_command({"--mounting", folder().path("fuse.json"), "--time-offset", "13", "-o",
                       out.path("t.csv")}),
         1, "diverged");
  EXPECT_FALSE(std::filesystem::exists(out.path("t.csv")));
}

TEST(CalibrateImuCommand, ItsResultCorrectsARecording) {
  const Scratch out;
  const Json result =
      run_json({"calibrate", "imu", folder().path("positions.csv"), folder().path("thermal.csv"),
                "-o", out.path("imu.json"), "--report", out.path("r.html")});
  EXPECT_EQ(result["procedure"], "positions");
  run_json({"calibrate", "imu", folder().path("turntable.csv"), "--apply", out.path("imu.json"),
            "-o", out.path("si.csv")});
  const NumberTable table = read_number_table(out.path("si.csv"));
  for (const auto& [name, limit] : {std::pair{"gx", 0.005}, std::pair{"az", 0.03}}) {
    std::vector<double> errors = *table.find(name);
    for (std::size_t i = 0; i < errors.size(); ++i)
      errors[i] -= table.find(std::string("ref_") + name)->at(i);
    EXPECT_LT(root_mean_square(errors), limit) << name;
  }
}

TEST(Samples, EarlierResultsAreStillRead) {
  const Mounting mounting = read_mounting(source_path("tests/samples/fuse/v1.json")).mounting;
  EXPECT_NEAR(mounting.clock.offset, 12.345, 2e-3);
  EXPECT_NEAR(mounting.lever_arm.z(), -0.15, 2e-3);
  EXPECT_TRUE(mounting.rotation_known && mounting.start);
  const ImuCalibration imu = read_imu_calibration(source_path("tests/samples/imu/v1.json"));
  EXPECT_NEAR(imu.accel.scale(0).value, standard_gravity / 2048, 2e-4);
  EXPECT_TRUE(imu.temperature_range);
  std::vector<std::string> warnings;
  const Fix fix =
      read_optical_file(source_path("tests/samples/trajectory/v1.csv"), {}, "", warnings)
          .track.fixes.back();
  EXPECT_TRUE(fix.orientation && fix.deviation);
}

TEST(RealImu, FreePositionsAgreeWithImuTk) {
  REQUIRE_DATA();
  const Json result = run_json(
      {"calibrate", "imu", data_path("imu/xsens-positions/*.txt"), "--gravity", "9.81744"});
  EXPECT_LT(result["gravity_rms"].get<double>(), 0.002);
  const std::array accel{0.00241278, 0.00242712, 0.00241168};
  const std::array gyro{0.000209295, 0.000209899, 0.000209483};
  for (std::size_t i = 0; i < 3; ++i) {
    EXPECT_NEAR(value(result["accelerometer"]["scale"][i]) / accel[i], 1, 0.001);
    EXPECT_NEAR(value(result["gyro"]["scale"][i]) / gyro[i], 1, 0.005);
  }
}

TEST(RealImu, AnAccelerometerAloneIsEnough) {
  REQUIRE_DATA();
  const Json result =
      run_json({"calibrate", "imu", data_path("imu/xsens-positions/xsens_acc.txt")});
  EXPECT_LT(result["gravity_rms"].get<double>(), 0.002);
  EXPECT_TRUE(result["gyro"]["scale"].is_null());
  EXPECT_TRUE(contains(result["warnings"].dump(), "there is no gyro"));
}

TEST(RealImu, SixFacesAgreeWithImucal) {
  REQUIRE_DATA();
  const Json result =
      run_json({"calibrate", "imu", data_path("imu/six-faces/annotated_session.csv"), "--rate",
                "204.8", "--gravity", "9.81", "--turn=-360deg"});
  const Json stored = parse_json(read_bytes(data_path("imu/six-faces/example_cal.json")), "imucal");
  for (const auto& [sensor, key, unit] :
       {std::tuple{"accelerometer", "a", 1.0}, std::tuple{"gyro", "g", degree}}) {
    const auto theirs = [&, suffix = key](const std::string& name) {
      return stored[name + "_" + suffix];
    };
    for (std::size_t i = 0; i < 3; ++i) {
      EXPECT_NEAR(value(result[sensor]["scale"][i]) * theirs("K")[i][i].get<double>() / unit, 1,
                  1.5e-3);
      EXPECT_NEAR(value(result[sensor]["bias"][i]), theirs("b")[i].get<double>(), 0.2);
      for (std::size_t j = 0; j < 3; ++j) {
        EXPECT_NEAR(value(result[sensor]["misalignment"][3 * i + j]),
                    theirs("R")[i][j].get<double>(), 1e-3);
        EXPECT_NEAR(value(result["gyro"]["g_sensitivity"][3 * i + j]),
                    stored["K_ga"][i][j].get<double>(), 4e-3);
      }
    }
  }
}

TEST(RealImu, ACubicRemovesTheThermalDrift) {
  REQUIRE_DATA();
  const Json fit =
      run_json({"calibrate", "imu", data_path("imu/thermal/imu_raw_data.csv")})["temperature"];
  EXPECT_NEAR(fit["sd_before"][1].get<double>(), 0.0177, 1e-4);
  EXPECT_NEAR(fit["sd_after"][1].get<double>(), 0.00095, 1e-5);
}

Json fuse_real(const std::string& name, const Arguments& more = {}) {
  const std::string optical = data_path("fusion/" + name + "/optical.csv.gz");
  Arguments all{"fuse",      "--imu", data_path("fusion/" + name + "/imu.csv.gz"),
                "--optical", optical, "--reference",
                optical};
  all.insert(all.end(), more.begin(), more.end());
  return run_json(all);
}

TEST(RealFusion, ADroneWithInverseQuaternions) {
  REQUIRE_DATA();
  const Json mounting = fuse_real("euroc-v203")["mounting"];
  const Json& arm = mounting["lever_arm"];
  EXPECT_EQ(mounting["inverse"], "orientation");
  EXPECT_LT(
      (Vector3(value(arm[0]), value(arm[1]), value(arm[2])) - Vector3(-0.0216, -0.0647, 0.0098))
          .norm(),
      3e-3);
}

TEST(RealFusion, TapsAtTenFixesASecond) {
  REQUIRE_DATA();
  EXPECT_LT(
      fuse_real("broad-24-tapping", {"--fix-rate", "10"})["score"]["position_rms"].get<double>(),
      1.5e-3);
}

TEST(RealFusion, FastMotionAtFiveFixesASecond) {
  REQUIRE_DATA();
  const std::string optical = data_path("fusion/broad-21/optical.csv");
  const Json result = run_json({"fuse", "--imu", data_path("fusion/broad-21/imu.csv"), "--optical",
                                optical, "--reference", optical, "--fix-rate", "5", "--smooth"});
  EXPECT_NEAR(value(result["time_offset"]), 3.7e-3, 1e-3);
  EXPECT_NEAR(value(result["mounting"]["lever_arm"][2]), -7.5e-3, 1e-3);
  EXPECT_LT(result["score"]["position_rms"].get<double>(), 0.6e-3);
  EXPECT_LT(result["score"]["angle_rms"].get<double>(), 0.7 * degree);
  EXPECT_NEAR(result["score"]["coverage"].get<double>(), 0.935, 0.055);
}

}  // namespace
}  // namespace rigscope
