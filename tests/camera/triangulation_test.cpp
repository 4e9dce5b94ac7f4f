#include "rigscope/camera/track/triangulation.hpp"

#include "rigscope/camera/error_map.hpp"
#include "rigscope/camera/pivot.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/least_squares.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

const Vector3 point(0.08, -0.05, 0.1);

std::vector<Sighting> sightings_of(const Rig& rig, const Vector3& at, Random& random,
                                   double noise) {
  std::vector<Sighting> sightings;
  for (std::size_t c = 0; c < rig.cameras.size(); ++c) {
    sightings.push_back(
        {c, *rig.cameras[c].see(at) + random_vector(random, noise).head<2>(), 0.01});
  }
  return sightings;
}

TEST(Triangulation, BothMethodsStateTheirErrorAndTheLikelihoodsIsSmaller) {
  const Rig rig = make_rig();
  std::vector<double> squares;
  for (const Triangulation method :
       {Triangulation::maximum_likelihood, Triangulation::adjacent_pairs}) {
    Random random(1);
    double chi_squared = 0;
    squares.push_back(0);
    for (int i = 0; i < 1000; ++i) {
      const auto found = triangulate(rig, sightings_of(rig, point, random, 0.1), {method});
      const Vector3 error = found->position - point;
      chi_squared += error.dot(found->covariance().inverse() * error) / 1000;
      squares.back() += error.squaredNorm();
    }
    EXPECT_NEAR(chi_squared, 3, 0.25);
  }
  EXPECT_LT(squares[0], 0.95 * squares[1]);
}

TEST(Triangulation, DropsTheCameraThatDisagrees) {
  const Rig rig = make_rig();
  Random random(1);
  for (std::size_t wrong = 0; wrong < 4; ++wrong) {
    for (const double offset : {1.5, 60.0}) {
      std::vector<Sighting> sightings = sightings_of(rig, point, random, 0);
      sightings[wrong].pixel += Vector2(offset, offset);
      const auto found = triangulate(rig, sightings);
      EXPECT_EQ(found->sightings.size(), 3U);
      EXPECT_LT((found->position - point).norm(), 1e-8);
    }
  }
  EXPECT_FALSE(
      triangulate(rig, std::span<const Sighting>(sightings_of(rig, point, random, 0)).first(1)));
}

TEST(Triangulation, SensitivityToTheRigMatchesFiniteDifferences) {
  Rig rig = make_rig({.cameras = 2});
  rig.covariance = Matrix::Identity(32, 32);
  Random random(1);
  const std::vector<Sighting> sightings = sightings_of(rig, point, random, 0);
  const auto position = [&](const Vector& step) {
    Rig moved{rig.cameras};
    for (int c = 0; c < 2; ++c) {
      Camera& camera = moved.cameras[c];
      camera.lens =
          with_parameters(camera.lens, parameters_of(camera.lens) + step.segment<10>(16 * c));
      camera.camera_from_world = camera.camera_from_world.perturbed(step.segment<6>(16 * c + 10));
    }
    return Vector(triangulate(moved, sightings)->position);
  };
  EXPECT_LT(
      (triangulate(rig, sightings)->by_rig - numerical_jacobian(position, Vector::Zero(32))).norm(),
      1e-5);
}

TEST(ErrorMap, MatchesTheClosedFormOfAStereoPair) {
  const Lens ideal{640, 480, 500, 500, 320, 240};
  const Rig rig{
      {{"l", ideal, {.translation = {0.1, 0, 0}}}, {"r", ideal, {.translation = {-0.1, 0, 0}}}}};
  const double depth = std::sqrt(2) * 0.1 * 2 * 2 / (500 * 0.2);  // √2 σ z² / (f b).
  const double across = 0.1 * 2 / 500 / std::sqrt(2);
  const PredictedError predicted = predict_error(rig, {0, 0, 2}, 0.1);
  EXPECT_NEAR(predicted.error_m, std::sqrt(square(depth) + 2 * square(across)), 1e-9);
  EXPECT_TRUE(std::isnan(predicted.occluded_error_m));
  EXPECT_EQ(predict_error(rig, {1.3, 0, 2}, 0.1).cameras, 1);
}

TEST(ErrorMap, ASemicircleBeatsALine) {
  EXPECT_LT(map_error(make_rig(), {.cells = 7}).median_error_m,
            0.7 * map_error(make_rig({CameraLayout::line}), {.cells = 7}).median_error_m);
}

TEST(Tool, IdentifiesShuffledMarkersAmongStraysAndStatesItsPosesError) {
  const Rig rig = make_rig();
  const Tool tool = example_tool();
  EXPECT_FALSE(is_ambiguous(tool, 0.003));
  EXPECT_TRUE(is_ambiguous({{}, {{0, 0, 0}, {0.1, 0, 0}, {0, 0.1, 0}}}, 0.003));
  const Pose pose{exp_rotation({0.2, -0.3, 1}), {0.02, 0, -0.05}};
  const std::vector<Vector3> points{
      pose * tool.markers[3], {0, 0, 0}, pose * tool.markers[0], pose * tool.markers[1]};
  EXPECT_EQ(identify_markers(tool, points, 0.003),
            (std::vector<std::optional<std::size_t>>{2, 3, {}, 0}));
  Random random(2);
  double chi_squared = 0;
  for (int i = 0; i < 300; ++i) {
    std::vector<std::optional<TriangulatedPoint>> seen;
    for (const Vector3& marker : tool.markers)
      seen.push_back(triangulate(rig, sightings_of(rig, pose * marker, random, 0.1)));
    const PoseEstimate fix = fit_tool(rig, tool, seen)->world_from_tip;
    const Vector error = fix.pose.step_to(pose);
    chi_squared += error.dot(solve_positive(fix.covariance, error)->col(0)) / 300;
  }
  EXPECT_NEAR(chi_squared, 6, 0.7);
}

TEST(Pivot, FindsTheTipPastASlipAndItsIntervalsHold) {
  const Vector3 tip(0.01, -0.02, -0.15);
  int inside = 0;
  for (int seed = 0; seed < 60; ++seed) {
    Random random(seed);
    std::vector<Pose> poses;
    for (int i = 0; i < 100; ++i) {
      poses.push_back(pivot_pose({}, 0.1 * i) * Pose{.translation = -tip});
      poses.back().translation += random_vector(random, 2e-4) + Vector3(i < 8 ? 0.02 : 0, 0, 0);
    }
    const PivotCalibration found = calibrate_pivot(poses);
    EXPECT_EQ(found.rejected, 8U);
    EXPECT_LT((found.tip - tip).norm(), 4e-4);
    for (int i = 0; i < 3; ++i)
      inside += square(found.tip[i] - tip[i]) < square(z95) * found.tip_covariance(i, i) ? 1 : 0;
  }
  EXPECT_NEAR(inside / 180.0, 0.95, 0.045);
}

TEST(Pivot, RefusesASwingAboutOneAxis) {
  std::vector<Pose> poses;
  for (int i = 0; i < 50; ++i)
    poses.push_back(Pose{exp_rotation({0.02 * i, 0, 0})} * Pose{.translation = {0, 0, 0.1}});
  EXPECT_ERROR(calibrate_pivot(poses), UndeterminedError, "one axis");
}

}  // namespace
}  // namespace rigscope
