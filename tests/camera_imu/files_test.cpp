#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <opencv2/core.hpp>

#include "recording/samples/samples.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/camera_imu/files/exports.hpp"
#include "rigscope/camera_imu/files/inputs.hpp"
#include "rigscope/camera_imu/simulate/waving.hpp"
#include "support/support.hpp"

namespace rigscope::test {
namespace {

/// Both cameras look along the IMU's x. The first is 0.1 m ahead of it, and the second 0.2 m to the
/// first's right. The IMU's clock is 0.25 s ahead.
CameraImuCalibration forward_pair() {
  Matrix3 camera_from_imu;
  camera_from_imu << 0, -1, 0, 0, 0, -1, 1, 0, 0;
  const Lens lens{640, 480, 500, 500, 320, 240};
  return {.rig = {{{"a", lens}, {"b", lens}}},
          .cameras = {{{{camera_from_imu, {0, 0, -0.1}}}}, {{{camera_from_imu, {-0.2, 0, -0.1}}}}},
          .time_offset = {0.25, 0.24, 0.26}};
}

std::string exported(const CameraImuExports& exports, std::vector<std::string>& warnings) {
  return export_camera_imu(forward_pair(), exports, warnings).at(0).content;
}

TEST(CameraImuExports, KalibrTakesImuPointsIntoTheCamera) {
  std::vector<std::string> warnings;
  const std::string text = exported({.kalibr = "x"}, warnings);
  const YAML::Node second = YAML::Load(text)["cam1"];
  using Row = std::vector<double>;
  EXPECT_EQ(second["T_cam_imu"][2].as<Row>(), (Row{1, 0, 0, -0.1}));
  EXPECT_EQ(second["T_cn_cnm1"][0].as<Row>(), (Row{1, 0, 0, -0.2}));
  EXPECT_EQ(second["timeshift_cam_imu"].as<double>(), 0.25);
  const Scratch scratch;
  EXPECT_NEAR(import_rig(scratch.write("chain.yaml", text)).baseline(0, 1).first, 0.2, 1e-9);
}

TEST(CameraImuExports, TheOthersGiveTheCamerasPlaceOnTheImuToOpenCv) {
  std::vector<std::string> warnings;
  const auto opened = [&](const CameraImuExports& exports) {
    return cv::FileStorage(exported(exports, warnings),
                           cv::FileStorage::READ | cv::FileStorage::MEMORY);
  };
  const cv::FileStorage openvins = opened({.openvins = "x"});
  EXPECT_EQ(openvins["cam1"]["T_imu_cam"][0][3].real(), 0.1);
  EXPECT_EQ(openvins["cam1"]["T_imu_cam"][1][3].real(), -0.2);
  EXPECT_EQ(openvins["cam0"]["timeshift_cam_imu"].real(), 0.25);
  EXPECT_EQ(openvins["cam0"]["intrinsics"][0].real(), 500);

  const cv::FileStorage vins = opened({.vins = "x"});
  const cv::Matx44d body_from_camera = vins["body_T_cam1"].mat();
  EXPECT_EQ(body_from_camera * cv::Vec4d(0, 0, 1, 1), cv::Vec4d(1.1, -0.2, 0, 1));
  EXPECT_EQ(vins["td"].real(), 0.25);

  const cv::FileStorage orbslam = opened({.orbslam = "x"});
  EXPECT_EQ(orbslam["IMU.T_b_c1"].mat().at<float>(0, 3), 0.1F);
  EXPECT_EQ(orbslam["Stereo.T_c1_c2"].mat().at<float>(0, 3), 0.2F);
  EXPECT_TRUE(contains(warnings.at(0), "add 0.2500 s"));
}

TEST(CameraImuInputs, TablesAreTimedByTheirUnitOrTheRateAndKalibrsNoiseIsRead) {
  const Scratch scratch;
  std::string imu = "t,gx,gy,gz,ax,ay,az\n";
  for (int i = 0; i < 20; ++i) imu += fmt::format("{},0,0,0,0,0,9.8\n", 0.01 * i);
  CameraImuFiles files{
      .rig = {scratch.write("rig.json", json_text(rig_to_json(forward_pair().rig)))},
      .imu = {scratch.write("imu.csv", imu)},
      .imu_noise =
          scratch.write("imu.yaml",
                        "gyroscope_noise_density: 1.7e-4\ngyroscope_random_walk: 2e-5\n"
                        "accelerometer_noise_density: 2.0e-3\naccelerometer_random_walk: 3e-3\n"),
      .board = {9, 6, 0.03}};
  const auto read = [&](const char* first, const char* second) {
    files.cameras = {"a=" + scratch.write("a.csv", fmt::format("t,corner,u,v\n{},0,1,1\n{},0,1,1\n",
                                                               first, second))};
    return read_camera_imu_files(files);
  };
  const CameraImuData data = read("1700000000000000000", "1700000000050000000");
  EXPECT_NEAR(data.views.at(1).time, 1700000000.05, 1e-6);
  EXPECT_EQ(data.still.noise.sd[NoiseTerm::accel_walk], 3e-3);
  EXPECT_TRUE(contains(data.warnings.at(0), "'b' has no views and no pose"));
  EXPECT_EQ(read("2.5", "2.55").views.at(1).time, 2.55);
  EXPECT_ERROR(read("7", "8"), InputError, "give --rate");
  files.rate_hz = 20;
  EXPECT_EQ(read("7", "8").views.at(1).time, 0.4);
  scratch.write("imu.yaml", "gyroscope_noise_density: 1.7e-4\n");
  EXPECT_ERROR(read("7", "8"), InputError, "needs a number for gyroscope_random_walk");
}

TEST(CameraImuInputs, OneBagGivesTheImagesTheLensAndTheImu) {
  const Board board{7, 6, 0.07};
  const WavedRig waved =
      simulate_waving({.duration_s = 10, .cameras = 1, .corner_sd_px = 0, .board = board});
  const Lens& lens = waved.data.rig.cameras[0].lens;
  const auto stamped = [](double time) {
    return samples::Message(true, samples::first_stamp_ns + std::llround(time * 1e9));
  };
  samples::Message info = stamped(0);
  info.add(240U).add(376U).text("plumb_bob").add(5U).doubles({-0.28, 0.07, 0, 0, 0});
  info.doubles({230, 0, 186, 0, 230, 122, 0, 0, 1}).doubles(std::vector(9 + 12 + 4, 0.0));
  std::vector<samples::Record> records{
      {"/cam/camera_info", "sensor_msgs/CameraInfo", info.bytes()}};
  const Renderer renderer({{{"half", {376, 240, 230, 230, 186, 122, 0, lens.distortion}}}});
  for (const TimedView& view : waved.data.views) {
    const Pose pose =
        estimate_board_pose(lens, board, view.corners).value_or(BoardPose()).camera_from_board;
    const std::string jpeg = encode_jpeg(renderer.board(0, board, pose, records.size()));
    records.push_back({"/cam/image_raw/compressed", "sensor_msgs/CompressedImage",
                       stamped(view.time).text("jpeg").blob(jpeg).bytes()});
  }
  for (const auto& [time, gyro, accel] : waved.data.imu.samples) {
    samples::Message message = stamped(time);
    message.doubles({0, 0, 0, 1}).doubles(std::vector(9, 0.0));
    for (const Vector3& v : {gyro, accel})
      message.doubles({v.x(), v.y(), v.z()}).doubles(std::vector(9, 0.0));
    records.push_back({"/imu", "sensor_msgs/Imu", message.bytes()});
  }
  const Scratch scratch;
  const CameraImuCalibration found = calibrate_camera_imu(read_camera_imu_files(
      {.imu = {scratch.write("waving.mcap", samples::mcap(records))}, .board = board}));
  const Vector6 error = found.cameras[0].camera_from_imu.pose.step_to(waved.camera_from_imu[0]);
  EXPECT_LT(error.head<3>().norm(), 0.2 * degree);
  EXPECT_LT(error.tail<3>().norm(), 0.005);
  EXPECT_NEAR(found.time_offset.value, WavingOptions().time_offset, 5e-4);
}

}  // namespace
}  // namespace rigscope::test
