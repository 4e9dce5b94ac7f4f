#include <rapidcheck.h>

#include <opencv2/calib3d.hpp>

#include "rigscope/camera/solve/bundle.hpp"
#include "rigscope/camera/solve/dense_algebra.hpp"
#include "rigscope/camera/start/board_pose.hpp"
#include "rigscope/camera/start/single_camera.hpp"
#include "rigscope/core/least_squares.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

using namespace camera;

const Lens lens{640, 480, 520, 530, 315, 245, 1.5, {-0.3, 0.12, 0.002, -0.001, -0.02}};

TEST(Lens, ProjectsAsOpenCvDoes) {
  Lens square_pixels = lens;
  square_pixels.skew = 0;
  std::vector<cv::Point2d> pixels;
  cv::projectPoints(std::vector<cv::Point3d>{{0.4, -0.3, 1.1}}, cv::Vec3d(), cv::Vec3d(),
                    cv::Matx33d(520, 0, 315, 0, 530, 245, 0, 0, 1), lens.distortion, pixels);
  EXPECT_LT((project(square_pixels, {0.4, -0.3, 1.1}) - Vector2(pixels[0].x, pixels[0].y)).norm(),
            1e-9);
}

TEST(Lens, JacobiansMatchFiniteDifferences) {
  const Vector3 point(0.4, -0.3, 1.1);
  const Projection projection = project_with_jacobians(lens, point);
  const Matrix by_point =
      numerical_jacobian([](const Vector& p) { return Vector(project(lens, p)); }, point);
  const Matrix by_lens = numerical_jacobian(
      [&](const Vector& p) { return Vector(project(with_parameters(lens, p), point)); },
      parameters_of(lens));
  EXPECT_LT((by_point - projection.by_point).norm(), 1e-5);
  EXPECT_LT((by_lens - projection.by_lens).norm(), 1e-5);
}

TEST(Lens, UnprojectInvertsProjectEverywhereInTheImage) {
  EXPECT_TRUE(rc::check([] {
    const Vector2 pixel(*rc::gen::resize(100, rc::gen::inRange(0, 6400)) / 10.0,
                        *rc::gen::resize(100, rc::gen::inRange(0, 4800)) / 10.0);
    RC_ASSERT((project(lens, unproject(lens, pixel)) - pixel).norm() < 1e-8);
  }));
}

TEST(Lens, DoesNotSeeWhatTheDistortionFoldsBackIntoTheImage) {
  const Lens barrel{640, 480, 500, 500, 320, 240, 0, {-0.3, 0, 0, 0, 0}};
  EXPECT_LT(project(barrel, {1.8, 0, 1}).x(), 640);
  EXPECT_FALSE(project_if_visible(barrel, {1.8, 0, 1}));
  EXPECT_FALSE(project_if_visible(barrel, {0, 0, -1}));
  EXPECT_TRUE(project_if_visible(barrel, {0.5, 0, 1}));
}

std::vector<Corner> corners_at(const Board& grid, const Pose& pose) {
  std::vector<Corner> corners;
  for (int id = 0; id < grid.corner_count(); ++id)
    corners.push_back({id, project(lens, pose * grid.corner(id))});
  return corners;
}

TEST(BoardPose, IsExactForExactCornersNearOrFar) {
  const Board grid{7, 5, 0.04};
  Random random(3);
  for (const double distance : {0.6, 2.0, 8.0}) {
    const Pose pose{exp_rotation(random_vector(random, 0.4)), {0.1 * distance, -0.05, distance}};
    const auto found = estimate_board_pose(lens, grid, corners_at(grid, pose));
    ASSERT_TRUE(found);
    EXPECT_LT(pose.step_to(found->camera_from_board).norm(), 1e-7);
  }
  const std::vector<Corner> corners = corners_at(grid, {.translation = {0, 0, 1}});
  EXPECT_FALSE(estimate_board_pose(lens, grid, std::span(corners).first(7)));  // One row.
}

TEST(DenseAlgebra, AgreesWithEigenAtEverySize) {
  Random random(1);
  for (int size = 1; size < 40; ++size) {
    Matrix a(size, size + 3);
    for (double& value : a.reshaped()) value = random.normal();
    Matrix product = Matrix::Zero(size, size);
    add_product(product, 2, a, a);
    EXPECT_LT((product - 2 * multiply(a, a.transpose())).norm(), 1e-11) << size;
    EXPECT_LT(
        (PositiveFactor::of(product)->solve(a.col(0)) - *solve_positive(product, a.col(0))).norm(),
        1e-11);
    EXPECT_LT(
        (multiply(invert_information(product), product) - Matrix::Identity(size, size)).norm(),
        1e-11);
    EXPECT_FALSE(PositiveFactor::of(-product));
  }
}

TEST(Bundle, AViewsFewRowsHaveTheCostAndGradientOfItsCorners) {
  const Board grid{7, 5, 0.04};
  const Pose pose{exp_rotation({0.3, -0.4, 0.2}), {0.02, 0.01, 0.7}};
  const Pose camera{exp_rotation({0.5, 1, -0.2}), {0.3, 0.1, -0.2}};
  const Bundle bundle{grid,
                      {0.002, -0.001, 0.003},
                      true,
                      {{"", lens, camera}},
                      {CameraMask::Ones()},
                      {0.5},
                      {camera.inverse() * pose},
                      {unfitted({0, 0, corners_at(grid, pose)})}};
  const ViewFit& view = bundle.views[0];
  for (const double soft_px : {0.0, 0.2}) {
    const auto cost = [&](const Vector& step) {
      ViewState state = state_of(bundle, view);
      move_camera(state.camera, step.head<camera_parameter_count>());
      state.bow += step.segment<3>(view_bow_column);
      state.world_from_board = state.world_from_board.perturbed(step.tail<6>());
      return Vector(Vector::Constant(1, view_cost(bundle, view, state, soft_px)));
    };
    const Vector zero = Vector::Zero(view_parameter_count);
    const ViewRows rows = *view_rows(bundle, view, state_of(bundle, view), soft_px);
    const Matrix analytic = 2 * transpose_multiply(rows.residuals, rows.jacobian);
    const Matrix numeric = numerical_jacobian(cost, zero, 1e-7);
    EXPECT_NEAR(rows.residuals.squaredNorm(), cost(zero)[0], 1e-6);
    for (int i = 0; i < view_parameter_count; ++i) {
      EXPECT_NEAR(analytic(0, i), numeric(0, i), 1e-4 * (1 + std::abs(numeric(0, i)))) << i;
    }
  }
}

}  // namespace
}  // namespace rigscope
