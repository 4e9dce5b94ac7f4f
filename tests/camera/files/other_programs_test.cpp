#include <fmt/core.h>

#include <opencv2/calib3d.hpp>

#include "rigscope/camera/files/corner_files.hpp"
#include "rigscope/camera/files/rig_export.hpp"
#include "rigscope/camera/files/rig_file.hpp"
#include "rigscope/camera/files/rig_import.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/text.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

Rig rig_of_every_model() {
  Rig rig = make_rig({.cameras = 3, .width = 640, .height = 480});
  rig.cameras[1].lens = with_distortion(
      rig.cameras[1].lens, "rational", std::vector{0.4, 0.03, 1e-3, -2e-3, 0.001, 0.75, 0.1, 0.01});
  rig.cameras[2].lens = with_distortion({640, 480, 150, 151, 322, 238}, "fisheye",
                                        std::vector{0.02, -0.01, 0.002, -1e-4});
  return rig;
}

bool warns(const Rig& rig, const char* text) {
  return join(rig.warnings, "\n").find(text) != std::string::npos;
}

TEST(LensModels, HaveTheSlopesOfTheirProjectionsAndInvertThem) {
  Random random(1);
  for (const Camera& camera : rig_of_every_model().cameras) {
    const Lens& lens = camera.lens;
    for (int trial = 0; trial < 50; ++trial) {
      const double angle = trial * (lens.model == LensModel::fisheye ? 2.2 : 0.6) * degree;
      const double around = random.uniform(0, 2 * pi);
      const Vector3 ray(std::sin(angle) * std::cos(around), std::sin(angle) * std::sin(around),
                        std::cos(angle));
      const auto pixel_at = [&](const Vector& p) {
        Lens moved = with_parameters(lens, p.head<10>());
        moved.denominator = {p[10], p[11], p[12]};
        return Vector(project(moved, p.tail<3>()));
      };
      Vector at(16);
      at << parameters_of(lens), Vector3(lens.denominator.data()), 2 * ray;
      const Projection found = project_with_jacobians(lens, 2 * ray);
      Matrix slopes(2, 16);
      slopes << found.by_lens, found.by_denominator, found.by_point;
      EXPECT_LT((numerical_jacobian(pixel_at, at) - slopes).norm(), 1e-4) << name_of(lens.model);
      EXPECT_LT((unit_ray(lens, found.pixel) - ray).norm(), 1e-9) << angle / degree;
    }
  }
}

TEST(OtherPrograms, OpenCvProjectsFromTheWrittenFilesAsWeDo) {
  const test::Scratch scratch;
  for (const Camera& camera : rig_of_every_model().cameras) {
    const cv::FileStorage file(scratch.write("c.yml", opencv_yaml(camera)), cv::FileStorage::READ);
    cv::Mat turn;
    cv::Rodrigues(file["R"].mat(), turn);
    const std::vector<cv::Point3d> points{{0.2, -0.15, 0.1}};
    std::vector<cv::Point2d> pixels;
    const cv::Mat matrix = file["camera_matrix"].mat();
    const cv::Mat terms = file["distortion_coefficients"].mat();
    if (file["fisheye_model"].real() == 1) {
      cv::fisheye::projectPoints(points, pixels, turn, file["T"].mat(), matrix, terms);
    } else {
      cv::projectPoints(points, turn, file["T"].mat(), matrix, terms, pixels);
    }
    EXPECT_LT((*camera.see({0.2, -0.15, 0.1}, -200) - Vector2(pixels[0].x, pixels[0].y)).norm(),
              1e-8);
  }
}

TEST(OtherPrograms, EveryModelSurvivesEveryFormat) {
  const test::Scratch scratch;
  const Rig rig = rig_of_every_model();
  const Vector3 point(0.1, -0.05, 0.1);
  EXPECT_EQ(rig_to_json(rig)["version"], 2);
  EXPECT_EQ(rig_to_json(make_rig())["version"], 1);
  for (const std::string& text :
       {json_text(rig_to_json(rig)), anipose_toml(rig), caliscope_toml(rig)}) {
    const Rig read = import_rig(scratch.write("rig", text));
    EXPECT_TRUE(read.warnings.empty());
    for (std::size_t c = 0; c < 3; ++c)
      EXPECT_LT((*read.cameras.at(c).see(point) - *rig.cameras[c].see(point)).norm(), 1e-9);
  }
  std::vector<std::string> warnings;
  const Rig chain = import_rig(scratch.write("chain.yaml", kalibr_camchain(rig, warnings)));
  EXPECT_EQ(warnings.size(), 1U);
  for (std::size_t c = 0; c < 3; ++c) {
    const Vector2 pixel = project(rig.cameras[c].lens, {0.2, 0.1, 1});
    const Lens ros = import_rig(scratch.write("ros.yaml", ros_camera_info(rig, c))).cameras[0].lens;
    EXPECT_EQ(project(ros, {0.2, 0.1, 1}), pixel);
    EXPECT_LT((project(chain.cameras[c].lens, {0.2, 0.1, 1}) - pixel).norm(), 0.01);
  }
}

TEST(OtherPrograms, OpenCvsPairInTwoFilesOfAnySyntax) {
  const test::Scratch scratch;
  const cv::Mat matrix(cv::Matx33d(500, 0, 330, 0, 500, 225, 0, 0, 1));
  const cv::Mat terms(cv::Matx<double, 1, 4>(-0.2, 0.05, 0, 0));
  for (const std::string ending : {".yml", ".xml", ".json"}) {
    const std::vector<std::string> paths{scratch.path("in" + ending), scratch.path("ex" + ending)};
    cv::FileStorage lenses(paths[0], cv::FileStorage::WRITE);
    lenses << "M1" << matrix << "D1" << terms << "M2" << matrix << "D2" << terms;
    lenses.release();
    cv::FileStorage pose(paths[1], cv::FileStorage::WRITE);
    pose << "R" << cv::Mat(cv::Matx33d::eye()) << "T" << cv::Mat(cv::Vec3d(-0.1, 0, 0));
    pose.release();
    const Rig rig = import_rigs(paths);
    EXPECT_EQ(rig.cameras.at(1).lens.distortion[0], -0.2);
    EXPECT_NEAR(rig.cameras[1].position().x(), 0.1, 1e-12);
    EXPECT_TRUE(rig_to_json(rig)["cameras"][0]["width"].is_null());
    EXPECT_FALSE(rig_from_json(rig_to_json(rig), "").cameras[0].lens.size_known);
    EXPECT_TRUE(warns(rig, "--model fisheye") && warns(rig, "no image size"));
    EXPECT_ERROR(anipose_toml(rig), InputError, "--size");
    const Rig told = import_rigs(paths, {LensModel::fisheye, 1, ImageSize{640, 480}});
    EXPECT_TRUE(told.cameras[0].lens.model == LensModel::fisheye && told.warnings.empty());
    EXPECT_TRUE(warns(import_rig(paths[0]), "lenses only"));
    EXPECT_ERROR(import_rig(paths[1]), InputError, "only a pair's R and T");
  }
}

TEST(OtherPrograms, ChainsThroughAnImuPlaceTheCameras) {
  const test::Scratch scratch;
  for (const auto& [key, x] : {std::pair{"T_cam_imu", 0.11}, {"T_imu_cam", -0.11}}) {
    std::string text;
    for (int c = 0; c < 2; ++c) {
      text += fmt::format(
          "cam{}:\n  camera_name:\n  {}: [[1, 0, 0, {}], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, "
          "1]]\n"
          "  intrinsics: [500, 500, 320, 240]\n  resolution: [640, 480]\n"
          "  distortion_model: radtan\n  distortion_coeffs: [0, 0, 0, 0]\n",
          c, key, 0.02 - 0.11 * c);
    }
    const Rig rig = import_rig(scratch.write("chain.yaml", text));
    EXPECT_EQ(rig.cameras.at(1).name, "cam1");
    EXPECT_NEAR(rig.cameras[1].position().x(), x, 1e-12);
  }
}

TEST(OtherPrograms, NothingIsAssumedInSilence) {
  const test::Scratch scratch;
  const std::string k = "camera_matrix: [500, 0, 320, 0, 500, 240, 0, 0, 1]\n";
  const Rig odd = import_rig(scratch.write("a.yaml", k + "lens_dist: [-0.2, 0, 0, 0, 0]\n"));
  EXPECT_TRUE(odd.cameras[0].lens.distortion[0] == -0.2 && warns(odd, "'lens_dist'"));
  EXPECT_TRUE(warns(import_rig(scratch.write("b.yaml", k + "kc: [-0.2]\n")), "no distortion"));
  Rig in_mm = make_rig({.cameras = 2});
  const double baseline = in_mm.baseline(0, 1).first;
  for (Camera& camera : in_mm.cameras) camera.camera_from_world.translation *= 1e3;
  const Rig read = import_rig(scratch.write("c.toml", anipose_toml(in_mm)));
  EXPECT_NEAR(read.baseline(0, 1).first, baseline, 1e-9);
  EXPECT_TRUE(warns(read, "millimetres"));
}

TEST(OtherPrograms, RectifiedImagesHaveTheProjectionMatrix) {
  const test::Scratch scratch;
  const Rig rig = make_rig({.layout = CameraLayout::line, .cameras = 2, .radius_m = 0.2});
  const auto pixel = [&](std::size_t c) {
    return *import_rectified_rig(scratch.write("c.yaml", ros_camera_info(rig, c)))
                ->cameras[0]
                .see({0.1, 0.2, 1}, -500);
  };
  EXPECT_NEAR(pixel(0).y(), pixel(1).y(), 1e-9);
  EXPECT_GT(pixel(0).x() - pixel(1).x(), 50);
}

TEST(OtherPrograms, AZeroWeightDropsACornerButAZeroLevelDoesNot) {
  const test::Scratch scratch;
  for (const auto& [column, count] : {std::pair{"weight", 8U}, {"level", 9U}}) {
    std::string list = fmt::format("# filename x y {}\n", column);
    for (int i = 0; i < 9; ++i) list += fmt::format("l1.png {} 7 {}\n", i, i == 4 ? 0 : 1);
    EXPECT_EQ(
        read_corner_list(scratch.write("c.vnl", list), {"l*"}, {3, 3, 0.01}, ImageSize{64, 48})
            .views.at(0)
            .corners.size(),
        count);
  }
}

TEST(OtherPrograms, StampedTablesArePairedByTime) {
  const test::Scratch scratch;
  const BoardViews views = read_corner_tables(
      {{"a", {scratch.write("a.csv", "t,corner,u,v\n1,0,1,1\n1.1,0,1,1\n1.2,0,1,1\n")}},
       {"b", {scratch.write("b.csv", "t,corner,u,v\n1.11,0,1,1\n1.19,0,1,1\n1.3,0,1,1\n")}}},
      {3, 3, 0.01}, ImageSize{64, 48});
  EXPECT_EQ(views.frames, (std::vector<std::string>{"1", "1.1", "1.19", "1.3"}));
}

}  // namespace
}  // namespace rigscope
