#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/distributions.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/core/statistics.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

TEST(Distributions, MatchPrintedTables) {
  EXPECT_NEAR(normal_quantile(0.975), z95, 1e-12);
  EXPECT_NEAR(chi_squared_quantile(0.95, 10), 18.307, 1e-3);
  EXPECT_NEAR(chi_squared_tail(18.307, 10), 0.05, 1e-5);
  EXPECT_NEAR(student_quantile(0.975, 15), 2.131, 1e-3);
  EXPECT_NEAR(fisher_quantile(0.95, 4, 4), 6.388, 1e-3);
  EXPECT_NEAR(fisher_tail(6.388, 4, 4), 0.05, 1e-5);
}

TEST(Statistics, SkipMissingValuesAndKeepPrecision) {
  const std::vector values{1e9 + 1, missing_value, 1e9 + 2, 1e9 + 3, 1e9 + 10};
  const Moments found = moments(values);
  EXPECT_EQ(found.count, 4U);
  EXPECT_DOUBLE_EQ(found.mean, 1e9 + 4);
  EXPECT_DOUBLE_EQ(found.sd, std::sqrt(50.0 / 3));
  EXPECT_DOUBLE_EQ(median(values), 1e9 + 2.5);
  EXPECT_DOUBLE_EQ(robust_sd(values), sd_per_mad);
}

TEST(Random, StreamsRepeatAndDiffer) {
  EXPECT_EQ(Random(7, 1).bits(), Random(7, 1).bits());
  EXPECT_NE(Random(7, 1).bits(), Random(7, 2).bits());
}

TEST(Parallel, ReportsTheFirstFailure) {
  const auto fail_from_ten = [](std::size_t i) {
    if (i >= 10) throw InputError("task " + std::to_string(i) + ".");
  };
  EXPECT_ERROR(parallel_for(1000, fail_from_ten), InputError, "task 10.");
}

TEST(Pose, JacobiansMatchFiniteDifferences) {
  Random random(1);
  const Pose a{random_rotation(random), random_vector(random)};
  const Pose b{random_rotation(random), random_vector(random)};
  const auto error = [](const Matrix& analytic, const std::function<Pose(const Vector6&)>& pose) {
    const auto step = [&](const Vector& at) -> Vector {
      return pose(Vector6::Zero()).step_to(pose(at));
    };
    return (numerical_jacobian(step, Vector::Zero(6)) - analytic).norm();
  };
  EXPECT_LT(error(inverse_jacobian(a), [&](const Vector6& s) { return a.perturbed(s).inverse(); }),
            1e-7);
  EXPECT_LT(
      error(product_jacobian_left(a, b), [&](const Vector6& s) { return a.perturbed(s) * b; }),
      1e-7);
  EXPECT_LT(error(product_jacobian_right(a), [&](const Vector6& s) { return a * b.perturbed(s); }),
            1e-7);

  const Vector3 angle = random_vector(random);
  const auto change = [&](const Vector& at) -> Vector {
    return log_rotation(exp_quaternion(at) * exp_quaternion(-angle));
  };
  EXPECT_LT((numerical_jacobian(change, angle) - Matrix(left_jacobian(angle))).norm(), 1e-7);
}

TEST(Pose, RigidFitRecoversATransform) {
  Random random(2);
  const Pose truth{random_rotation(random), random_vector(random)};
  const std::vector from{random_vector(random), random_vector(random), random_vector(random)};
  const std::vector to{truth * from[0], truth * from[1], truth * from[2]};
  EXPECT_LT(truth.step_to(fit_rigid(from, to)).norm(), 1e-10);
}

TEST(LeastSquares, FindsRosenbrocksMinimum) {
  const auto residuals = [](const Vector& x) -> Vector {
    return Vector2(10 * (x[1] - x[0] * x[0]), 1 - x[0]);
  };
  const auto linearise = [&](const Vector& x) {
    return linearise_residuals(residuals(x), numerical_jacobian(residuals, x));
  };
  const LeastSquaresSummary summary = minimise(linearise, Vector2(-1.2, 1));
  EXPECT_TRUE(summary.converged);
  EXPECT_NEAR(summary.parameters[1], 1, 1e-6);
}

TEST(LeastSquares, SaysWhyItStopped) {
  const auto residuals = [](const Vector& x) -> Vector {
    return Vector2(10 * (x[1] - x[0] * x[0]), 1 - x[0]);
  };
  const auto with_slope = [&](double factor) {
    return [=](const Vector& x) {
      return linearise_residuals(residuals(x), factor * numerical_jacobian(residuals, x));
    };
  };
  const Vector2 start(-1.2, 1);
  EXPECT_EQ(minimise(with_slope(1), Vector2(1, 1)).stop, StopReason::converged);
  EXPECT_EQ(minimise(with_slope(1), start, {.max_iterations = 3}).stop,
            StopReason::iteration_limit);
  EXPECT_EQ(minimise(with_slope(1), Vector2(missing_value, 1)).stop, StopReason::not_finite);
  const LeastSquaresSummary uphill = minimise(with_slope(-1), start);
  EXPECT_EQ(uphill.stop, StopReason::stalled);
  EXPECT_FALSE(uphill.converged);
  EXPECT_THROW(require_converged(uphill.stop, "the fit", "Try again"), UndeterminedError);
}

TEST(LinearAlgebra, AFreeDirectionHasHugeVariance) {
  EXPECT_GT(covariance_from_information(Matrix::Ones(2, 2))(0, 0), 1e12);
}

}  // namespace
}  // namespace rigscope
