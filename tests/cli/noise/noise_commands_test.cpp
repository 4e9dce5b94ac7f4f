#include <yaml-cpp/yaml.h>

#include <cmath>

#include "rigscope/noise/files/noise_file.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using test::contains;
using test::run_rigscope;
using Arguments = std::vector<std::string>;

class NoiseCommands : public testing::Test {
 protected:
  static std::string succeed(const Arguments& arguments) {
    const test::ProgramRun run = run_rigscope(arguments);
    EXPECT_EQ(run.status, 0) << run.err;
    return run.out;
  }

  std::string simulate(const std::string& name, Arguments flags) {
    flags.insert(flags.begin(), {"simulate", "noise", "-o", scratch.path(name)});
    succeed(flags);
    return scratch.path(name);
  }

  static NoiseResult noise(Arguments arguments) {
    arguments.insert(arguments.begin(), {"noise", "--json"});
    return noise_from_json(parse_json(succeed(arguments), "output"), "output");
  }

  test::Scratch scratch;
};

TEST_F(NoiseCommands, TheResultIsTheSameOnAnyNumberOfThreads) {
  const std::string file =
      simulate("still.c3d", {"--duration", "20min", "--gaps", "0.01", "--spikes", "0.001"});
  const Arguments arguments{"noise",      file,   "--distance", "M1,M2",
                            "--channels", "M1.x", "--json",     "--threads"};
  const auto with_threads = [&](const std::string& count) {
    Arguments all = arguments;
    all.push_back(count);
    return succeed(all);
  };
  const std::string text = with_threads("1");
  EXPECT_EQ(text, with_threads("2"));
  EXPECT_EQ(text.find("null"), std::string::npos);
  const Json json = parse_json(text, "output");
  EXPECT_EQ(json["channels"][1]["name"], "M1-M2");
  EXPECT_EQ(json["channels"][0]["samples"], 144000);
  EXPECT_NEAR(json["channels"][0]["outliers"].get<double>(), 144, 5);
}

TEST_F(NoiseCommands, ReleasedResultsOpenWhole) {
  const std::string path = test::source_path("tests/samples/noise/v1.json");
  const Json stored = read_result(path, "rigscope.noise", 1).flatten();
  const Json again = noise_json(read_noise_result(path)).flatten();
  for (const auto& [key, value] : stored.items()) {
    ASSERT_TRUE(again.contains(key)) << key;
    if (value.is_number_float()) {
      EXPECT_NEAR(again[key].get<double>(), value.get<double>(),
                  1e-12 * std::abs(value.get<double>()))
          << key;
    } else {
      EXPECT_EQ(again[key], value) << key;
    }
  }
}

TEST_F(NoiseCommands, BadInputGetsAClearMessage) {
  const auto refusal = [&](const std::string& content, int status) {
    const test::ProgramRun run =
        run_rigscope({"noise", scratch.write("in.csv", content), "--json"});
    EXPECT_EQ(run.status, status) << run.err;
    EXPECT_EQ(run.out, "");
    return run.err;
  };
  EXPECT_TRUE(contains(refusal("", 2), "in.csv"));
  EXPECT_TRUE(contains(refusal("a,b\nred,green\nblue,pink\n", 2), "in.csv"));
  EXPECT_TRUE(contains(refusal("x\n1\n2\n4\n3\n7\n", 2), "--rate"));
  EXPECT_TRUE(contains(refusal("t,x\n0,5\n1,5\n2,5\n3,5\n4,5\n", 1), "constant"));

  const std::string file = simulate("still.c3d", {"--duration", "10s"});
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "--distance", "M1,M9"}).err, "M1, M2"));
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "--from", "1h"}).err, "lasts 10 s"));
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "--estimator", "odev"}).err, "oadev"));
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "-o", file}).err, "is an input"));
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "--taus", "1,100"}).err, "100 s is left out"));
}

TEST_F(NoiseCommands, LabelsStayText) {
  std::string table = "t,=cmd()<script>\n";
  for (int i = 0; i < 500; ++i)
    table += std::to_string(i) + "," + std::to_string(i * i * i % 101) + "\n";
  succeed({"noise", scratch.write("in.csv", table), "--report", scratch.path("r.html"), "--curves",
           scratch.path("c.csv"), "--coefficients", scratch.path("m.csv"), "--figures",
           scratch.path("figures")});
  EXPECT_EQ(test::read_bytes(scratch.path("r.html")).find("<script"), std::string::npos);
  for (const char* name : {"c.csv", "m.csv"})
    EXPECT_TRUE(contains(test::read_bytes(scratch.path(name)), "\n'=cmd()"));
  EXPECT_TRUE(contains(test::read_bytes(scratch.path("figures/01-cmd-script-allan-deviation.svg")),
                       "<svg xmlns"));
}

TEST_F(NoiseCommands, TheReportOfSixtyMarkersStaysSmall) {
  const std::string file =
      simulate("many.c3d", {"--markers", "60", "--duration", "20s", "--white", "1e-6"});
  succeed({"noise", file, "--report", scratch.path("r.html")});
  EXPECT_LT(test::read_bytes(scratch.path("r.html")).size(), 1'500'000U);
}

TEST_F(NoiseCommands, KalibrGetsSiAndUpperBounds) {
  const std::string file =
      simulate("imu.csv", {"--imu", "--white", "2e-6", "--duration", "5min", "--rate", "200"});
  const std::string yaml = scratch.path("imu.yaml");
  const test::ProgramRun run =
      run_rigscope({"noise", file, "--unit", "g*=deg/s", "--kalibr", yaml, "--rostopic", "a: b"});
  EXPECT_TRUE(contains(run.err, "upper bound"));
  const YAML::Node node = YAML::LoadFile(yaml);
  EXPECT_NEAR(node["accelerometer_noise_density"].as<double>(), 1e-3, 1e-5);
  EXPECT_NEAR(node["gyroscope_noise_density"].as<double>(), 1e-3 * degree, 1e-5 * degree);
  EXPECT_GT(node["gyroscope_random_walk"].as<double>(), 0);
  EXPECT_GT(node["accelerometer_random_walk"].as<double>(), 0);
  EXPECT_EQ(node["update_rate"].as<double>(), 200);
  EXPECT_EQ(node["rostopic"].as<std::string>(), "a: b");
}

TEST_F(NoiseCommands, EachProgramGetsItsOwnConvention) {
  const std::string file = simulate("imu.csv", {"--imu", "--white", "2e-6", "--random-walk", "1e-6",
                                                "--duration", "2min", "--rate", "200"});
  succeed({"noise", file, "--kalibr", scratch.path("k"), "--vins", scratch.path("v"), "--orb-slam3",
           scratch.path("o"), "--openvins", scratch.path("c"), "--inflate", "3"});
  const auto load = [&](const std::string& name) {  // OpenCV's first line is not YAML's.
    const std::string text = test::read_bytes(scratch.path(name));
    EXPECT_TRUE(text.starts_with("%YAML:1.0\n"));
    return YAML::Load(text.substr(text.find('\n')));
  };
  const YAML::Node kalibr = YAML::LoadFile(scratch.path("k"));
  const auto density = kalibr["gyroscope_noise_density"].as<double>();
  const auto walk = kalibr["accelerometer_random_walk"].as<double>();
  EXPECT_NEAR(density, 3e-3, 5e-5);
  EXPECT_EQ(load("o")["IMU.NoiseGyro"].as<double>(), density);
  EXPECT_EQ(load("o")["IMU.AccWalk"].as<double>(), walk);
  EXPECT_EQ(load("c")["imu0"]["accelerometer_random_walk"].as<double>(), walk);
  // What VINS adds to the variances of angle and bias in one second.
  EXPECT_NEAR(200 * 2 * square(load("v")["gyr_n"].as<double>() / 400) / square(density), 1, 1e-5);
  EXPECT_NEAR(200 * square(load("v")["acc_w"].as<double>() / 200) / square(walk), 1, 1e-5);
  EXPECT_TRUE(contains(run_rigscope({"noise", file, "--inflate", "3"}).err, "--vins"));
}

TEST_F(NoiseCommands, TheConfidenceIsOfTheCurveAlone) {
  const std::string file = simulate("x.csv", {"--white", "1e-6", "--duration", "1min"});
  const ChannelNoise narrow = noise({file, "--confidence", "0.683"}).channels[0];
  EXPECT_NEAR(
      (narrow.curve.high[0] - narrow.curve.low[0]) / (narrow.allan.high[0] - narrow.allan.low[0]),
      1 / z95, 0.01);
  EXPECT_EQ(narrow.allan.low, noise({file}).channels[0].curve.low);
}

TEST_F(NoiseCommands, HarmonicsFiltersAndPhaseTermsSurviveTheFile) {
  const std::string written = scratch.write(
      "model.json",
      R"({"format": "rigscope.noise", "version": 1, "channels": [{"name": "x", "rate_hz": 100, "samples": 100,
      "model": {"white": 1, "phase_markov": [{"sd": 2, "tc": 3}], "filter": {"cutoff": 9, "shape": [0, 1, 0]},
                "periodic": [{"amplitude": 1, "frequency": 7}, {"amplitude": 1, "frequency": 21}]}}]})");
  const Json json = noise_json(read_noise_result(written));
  EXPECT_EQ(json["channels"][0]["model"]["periodic"][0]["harmonics"][0]["order"], 3);
  const NoiseModel model = noise_from_json(json, "json").channels[0].fit->model;
  EXPECT_EQ(model.periodic.size(), 2U);
  EXPECT_EQ(model.phase_markov.at(0).tc.value, 3);
  EXPECT_NEAR(model.filter->gain(9, 100), 0.5, 1e-12);
}

TEST_F(NoiseCommands, OneAxisGetsImuFigures) {
  const std::string file = simulate("x.csv", {"--white", "2e-6", "--duration", "1min"});
  const std::string summary =
      succeed({"noise", file, "--role", "gyro=value", "--unit", "value=rad/s"});
  EXPECT_TRUE(contains(summary, "°/√h") && contains(summary, "minimum / 0.664"));
}

TEST_F(NoiseCommands, RawCountsNeedAScale) {
  REQUIRE_DATA();
  Arguments arguments{"noise",    test::data_path("noise/adis16405/adis16405_counts.csv.gz"),
                      "--rate",   "100",
                      "--to",     "20min",
                      "--kalibr", scratch.path("imu.yaml")};
  const test::ProgramRun refused = run_rigscope(arguments);
  EXPECT_EQ(refused.status, 2);
  EXPECT_TRUE(contains(refused.err, "--scale"));
  arguments.insert(arguments.end(), {"--scale", "g*=0.05deg/s", "--scale", "a*=3.33mg"});
  succeed(arguments);
  // The published curves of the three gyro axes pass 0.040 deg/s at about 1 s.
  EXPECT_NEAR(
      YAML::LoadFile(scratch.path("imu.yaml"))["gyroscope_noise_density"].as<double>() / degree,
      0.040, 0.002);
}

TEST_F(NoiseCommands, ASimulatedRealRecordingGivesItsModelBack) {
  REQUIRE_DATA();
  for (const Arguments& source :
       {Arguments{test::data_path("noise/mpu6050/gyroscope.csv")},
        Arguments{test::data_path("noise/stable32-ocxo/ocxo_frequency.txt"), "--rate", "1"}}) {
    const NoiseResult real = noise(source);
    const NoiseResult again =
        noise({simulate("again.csv", {scratch.write("real.json", json_text(noise_json(real)))})});
    ASSERT_EQ(again.channels.size(), real.channels.size());
    for (std::size_t i = 0; i < real.channels.size(); ++i) {
      for (const Law law : all_laws) {
        const Estimate& before = real.channels[i].fit->model[law];
        const Estimate& after = again.channels[i].fit->model[law];
        EXPECT_TRUE(before.low <= after.high && after.low <= before.high)
            << real.channels[i].name << " " << law_key(law);
      }
    }
  }
}

TEST_F(NoiseCommands, StillMarkersGiveSensibleAnswers) {
  REQUIRE_DATA();
  const NoiseResult body = noise(
      {test::data_path("noise/optitrack-rest/03_rest.csv"), "--no-clean", "--channels", "x,y,z"});
  EXPECT_NEAR(body.channels[0].sd, 30e-6, 2e-6);
  EXPECT_NEAR(body.channels[2].sd, 40e-6, 2e-6);
  for (const ChannelNoise& channel : body.channels) EXPECT_EQ(channel.status, ChannelStatus::still);
  const NoiseResult chair = noise(
      {test::data_path("recordings/c3d/racing_static_still.c3d"), "--channels", "Wheelchair*"});
  for (const ChannelNoise& channel : chair.channels)
    EXPECT_LT(channel.highlights->at_one_frame.value, 1e-4);
  const NoiseResult gait = noise(
      {test::data_path("recordings/c3d/org01_Eb015pr.c3d"), "--channels", "RFT1", "--no-fit"});
  for (const ChannelNoise& channel : gait.channels)
    EXPECT_EQ(channel.status, ChannelStatus::moving);
}

TEST_F(NoiseCommands, CompareCanFailAScheduledRun) {
  const auto result = [&](const std::string& name, const std::string& white,
                          const std::string& seed) {
    succeed({"noise", simulate("x.csv", {"--white", white, "--duration", "5min", "--seed", seed}),
             "-o", scratch.path(name)});
    return scratch.path(name);
  };
  const std::string baseline = result("baseline.json", "1e-6", "1");
  const std::string same = result("same.json", "1e-6", "2");
  const std::string worse = result("worse.json", "1.5e-6", "3");
  EXPECT_TRUE(contains(succeed({"compare", baseline, same, "--fail-if-worse"}), "Nothing changed"));
  EXPECT_EQ(run_rigscope({"compare", baseline, worse, "--fail-if-worse"}).status, 1);
  const Json finding =
      parse_json(succeed({"compare", baseline, "today=" + worse, "--json"}), "output")["findings"]
          .at(0);
  EXPECT_EQ(finding["label"], "today");
  EXPECT_EQ(finding["kind"], "worse");
  EXPECT_EQ(finding["cause"], "white");
  EXPECT_TRUE(contains(succeed({"compare", "--baseline", baseline, "--baseline", same, worse}),
                       "'baseline and 1 more'"));
}

}  // namespace
}  // namespace rigscope
