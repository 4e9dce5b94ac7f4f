#include <rapidcheck.h>

#include <opencv2/calib3d.hpp>
#include <utility>

#include "rigscope/camera/solve/normal_equations.hpp"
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

TEST(BoardPose, IsNothingWhenItsFitCannotConverge) {
  const Board grid{7, 5, 0.04};
  // The homography fits, but puts the first rows behind the camera.
  const Pose pose{exp_rotation({1.2, 0, 0}), {0, 0.01, 0.05}};
  const Lens pinhole{640, 480, 500, 500, 320, 240};
  std::vector<Corner> corners;
  for (int id = 0; id < grid.corner_count(); ++id)
    corners.push_back({id, project(pinhole, pose * grid.corner(id))});
  ASSERT_TRUE(fit_homography(grid, corners));
  EXPECT_FALSE(estimate_board_pose(pinhole, grid, corners));
}

TEST(Bundle, InvertsInformationOfAnySize) {
  Random random(1);
  for (int size = 1; size < 150; size += size < 20 ? 1 : 29) {
    Matrix a(size + 3, size);
    for (double& value : a.reshaped()) value = random.normal();
    const Matrix product = transpose_multiply(a, a);
    EXPECT_TRUE(multiply(invert_information(product), product).isIdentity(1e-9)) << size;
    EXPECT_TRUE(solve_information(product, product.col(0))->isApprox(Vector::Unit(size, 0), 1e-9));
    EXPECT_FALSE(solve_information(-product, product.col(0)));
  }
  EXPECT_GT(invert_information(Matrix::Ones(2, 2))(0, 0), 1e10);
}

/// One view of a flat board, in a bundle that takes it for bowed.
Bundle one_view() {
  const Board grid{7, 5, 0.04};
  const Pose pose{exp_rotation({0.3, -0.4, 0.2}), {0.02, 0.01, 0.7}};
  const Pose camera{exp_rotation({0.5, 1, -0.2}), {0.3, 0.1, -0.2}};
  return {.board = grid,
          .bow = {0.002, -0.001, 0.003},
          .fit_bow = true,
          .cameras = {{"", lens, camera}},
          .masks = {CameraMask::Ones()},
          .noise_px = {0.5},
          .world_from_board = {camera.inverse() * pose},
          .views = {unfitted({0, 0, corners_at(grid, pose)})}};
}

TEST(Bundle, TheNormalEquationsHaveTheSlopeOfTheCost) {
  Bundle bundle = one_view();
  bundle.dents = Vector::LinSpaced(3 * bundle.board.corner_count(), -1e-3, 1e-3);
  for (const double soft_px : {0.0, 0.2}) {
    // The frame follows the rig, so that the slope is the eliminated one.
    auto [rig, frames, frames_gain] = normal_equations(bundle, views_by_frame(bundle), soft_px);
    const Vector6 own_step = std::exchange(frames[0].own_step, Vector6::Zero());
    const auto cost = [&](const Vector& step, const std::vector<EliminatedFrame>& moving) {
      return view_cost(stepped(bundle, step, moving), bundle.views[0], soft_px);
    };
    for (Eigen::Index i = 0; i < rig.gradient.size(); ++i) {
      const Vector step = 1e-7 * Vector::Unit(rig.gradient.size(), i);
      const double slope = (cost(step, frames) - cost(-step, frames)) / 2e-7;
      EXPECT_NEAR(2 * rig.gradient[i], slope, 1e-4 * (1 + std::abs(slope))) << i;
    }
    const Vector still = Vector::Zero(rig.gradient.size());
    const double before = cost(still, frames);
    frames[0].own_step = 1e-5 * own_step;
    EXPECT_NEAR((before - cost(still, frames)) / 2e-5, frames_gain, 1e-3 * frames_gain);
  }
}

TEST(Bundle, AdjustingSaysWhyItStopped) {
  Bundle bundle = one_view();
  EXPECT_EQ(adjust(bundle, {.max_steps = 1}), StopReason::iteration_limit);
  EXPECT_EQ(adjust(bundle, {}), StopReason::converged);
  EXPECT_LT(bundle.views[0].rms_px, 1e-5);

  bundle = one_view();
  EXPECT_EQ(adjust(bundle, {.damping = 1e9}), StopReason::stalled);
  bundle.dents = bundle.dent_deviations = Vector::Zero(3 * bundle.board.corner_count());
  EXPECT_EQ(adjust(bundle, {}), StopReason::not_finite);
}

}  // namespace
}  // namespace rigscope
