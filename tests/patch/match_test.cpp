#include "rigscope/patch/match/match.hpp"

#include <hwy/targets.h>
#include <rapidcheck.h>

#include "patch/scenes.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/patch/match/channel_fit.hpp"
#include "rigscope/patch/match/constraints.hpp"
#include "support/support.hpp"

namespace rigscope::patch {
namespace {

const Vector2 middle(32, 32);

// The pattern and a relief at 2 m, seen through a warp about the middle.
Frame warped_frame(const Warp& warp, double relief = 0.01) {
  const auto offset = [&](double x, double y) {
    const Vector2 back = warp.shape.inverse() * (Vector2(x, y) - warp.position);
    return Vector2(back / (1 - warp.keystone.dot(back)));
  };
  const auto brightness = [&](double x, double y) {
    const Vector2 u = offset(x, y);
    return (100 + 20 * waves(u.x(), u.y()) - warp.bias) / warp.gain;
  };
  const auto range = [&](double x, double y) {
    const Vector2 u = offset(x, y);
    return (2 + warp.range_offset) * (1 + warp.keystone.dot(u)) +
           relief * (waves(u.y(), u.x()) - waves(0, 0));
  };
  return make_frame(paint(64, 64, brightness), paint(64, 64, range));
}

Matrix2 turned(double angle, double scale) {
  Matrix2 shape;
  shape << std::cos(angle), -std::sin(angle), std::sin(angle), std::cos(angle);
  return scale * shape;
}

Match match_from(const Warp& truth, const Warp& start, const MatchOptions& options = {}) {
  return match_patch(make_template(warped_frame({middle}), middle, options), warped_frame(truth),
                     start, options);
}

TEST(Match, RecoversAnyModestWarp) {
  EXPECT_TRUE(rc::check([] {
    const auto any = [](double limit) { return limit * *rc::gen::inRange(-100, 101) / 100; };
    Warp truth{middle + Vector2(any(1.2), any(1.2)), turned(any(0.1), 1 + any(0.08))};
    truth.shape(0, 1) += any(0.04);
    truth.range_offset = 2 / std::sqrt(truth.shape.determinant()) - 2;
    truth.gain = 1 + any(0.5);
    truth.bias = any(20);
    const Match match = match_from(truth, {middle});
    RC_ASSERT(match.ok());
    RC_ASSERT((match.warp.position - truth.position).norm() < 0.01);
    RC_ASSERT((match.warp.shape - truth.shape).norm() < 0.003);
    RC_ASSERT(std::abs(match.warp.range_offset - truth.range_offset) < 2e-4);
    RC_ASSERT(std::abs(match.warp.gain / truth.gain - 1) < 0.01);
  }));
}

TEST(Match, FindsKeystoneWhereAffineIsBiased) {
  const Warp truth{middle + Vector2(0.3, 0.2), Matrix2::Identity(), Vector2(0.002, -0.002)};
  for (const Geometry geometry : {Geometry::automatic, Geometry::perspective}) {
    const Match match = match_from(truth, {middle}, {.geometry = geometry});
    EXPECT_LT((match.warp.keystone - truth.keystone).norm(), 1e-4);
    EXPECT_LT((match.warp.position - truth.position).norm(), 0.01);
  }
  const Match affine = match_from(truth, {middle}, {.geometry = Geometry::affine});
  EXPECT_EQ(affine.warp.keystone, Vector2::Zero());
  EXPECT_GT((affine.warp.position - truth.position).norm(), 0.04);
}

TEST(Match, FreesTheTieOnlyWhereTheDataRejectsIt) {
  SurfaceScene scene{.frames = 2, .relief = 0, .intensity_noise = 200};
  const auto match_scene = [&](const MatchOptions& options) {
    const MovingSurface surface(scene);
    const Vector2 point(88, 72);
    Warp start{surface.follow(point, 1).pixel};
    return match_patch(make_template(frame_of(surface, 0), point, options), frame_of(surface, 1),
                       start, options);
  };
  EXPECT_TRUE(match_scene({}).tied);
  scene.translation.setZero();
  scene.rotation = {0, 25 * degree, 0};
  const Match tilted = match_scene({});
  EXPECT_FALSE(tilted.tied);
  EXPECT_NEAR(tilted.warp.shape(0, 0), std::cos(25 * degree), 0.01);
  EXPECT_NEAR(tilted.warp.keystone.x(), -std::sin(25 * degree) / scene.focal_length, 3e-4);
  EXPECT_TRUE(match_scene({.tie = Tie::always}).tied);
}

TEST(Match, ThePapersTieIsWrongUnderRotation) {
  const Warp rolled{middle, turned(0.3, 1)};
  EXPECT_NEAR(tie_equation(rolled, 2, Tie::always).misclosure, 0, 1e-12);
  EXPECT_NEAR(tie_equation(rolled, 2, Tie::paper).misclosure, std::log(std::cos(0.3)), 1e-12);
}

Warp nudged(Warp warp, int parameter, double step) {
  if (parameter <= shift_y) {
    warp.position[parameter] += step;
  } else if (parameter <= shape_b2) {
    warp.shape((parameter - shape_a1) / 2, parameter % 2) += step;
  } else if (parameter <= keystone_v) {
    warp.keystone[parameter - keystone_u] += step;
  } else {
    warp.range_offset += step;
  }
  return warp;
}

TEST(Match, TieGradientMatchesFiniteDifferences) {
  Warp warp{middle, turned(0.2, 1.1), Vector2::Zero(), -0.1};
  warp.shape(0, 1) += 0.07;
  for (const Tie tie : {Tie::always, Tie::paper}) {
    for (int p = 0; p <= offset_of_range; ++p) {
      const auto at = [&](double step) {
        return tie_equation(nudged(warp, p, step), 2, tie).misclosure;
      };
      EXPECT_NEAR(tie_equation(warp, 2, tie).gradient[p], (at(1e-6) - at(-1e-6)) / 2e-6, 1e-8);
    }
  }
}

TEST(Match, SensitivityMatchesFiniteDifferences) {
  const MatchOptions options = paper_model({.range_noise = 0.001});
  const Warp truth{middle + Vector2(0.3, 0.4), turned(0.2, 1.05), Vector2::Zero(), -0.1};
  const Frame frame = warped_frame(truth);
  const PatchTemplate patch = make_template(warped_frame({middle}), middle, options);
  ChannelFit fit;
  fit.begin(range_channel, patch, frame, options);
  const auto score_at = [&](Warp warp) {
    kernels::Places places;
    kernels::loops().warp_grid(patch.grid(), warp, frame.plane(range_channel), places);
    fit.sample(places);
    fit.compare(warp);
    fit.weigh(warp, 0, 1);
    fit.linearise(warp);
    return ParameterVector(fit.score());
  };
  score_at(truth);
  const ParameterMatrix analytic = fit.sensitivity();
  for (int p = 0; p <= offset_of_range; ++p) {
    const double step = p <= shift_y ? 0.01 : p <= shape_b2 ? 1e-3 : 1e-4;
    const ParameterVector numeric =
        (score_at(nudged(truth, p, step)) - score_at(nudged(truth, p, -step))) / (2 * step);
    for (int row = 0; row <= offset_of_range; ++row) {
      EXPECT_NEAR(numeric[row], analytic(row, p),
                  0.01 * std::sqrt(analytic(row, row) * analytic(p, p)))
          << row << ", " << p;
    }
  }
}

// Equations 14 and 15 of the paper, written out.
TEST(Match, RobustCovariancesFollowTheTextbook) {
  const MovingSurface surface({.frames = 2});
  const Vector2 point(80, 70);
  MatchOptions options = paper_model({.tolerance = 1e-3});
  options.tie = Tie::free;
  for (const Estimator estimator : {Estimator::vce, Estimator::hc, Estimator::hac}) {
    options.estimator = estimator;
    Regression regression;
    const Match match =
        match_patch(make_template(frame_of(surface, 0), point, options), frame_of(surface, 1),
                    {surface.follow(point, 1).pixel}, options, &regression);
    ASSERT_TRUE(match.ok());
    EXPECT_EQ(regression.lag, 6U);
    const auto n = std::ssize(regression.rows) / (parameter_count + 1);
    const Matrix rows =
        Eigen::Map<const Matrix>(regression.rows.data(), parameter_count + 1, n).transpose();
    Matrix design(n, 9);
    design << rows.leftCols(6), rows.middleCols(offset_of_range, 3);
    const Matrix scores = rows.col(parameter_count).asDiagonal() * design;
    const Matrix normal = transpose_multiply(design, design);
    Matrix filling = estimator == Estimator::vce ? normal : transpose_multiply(scores, scores);
    for (int j = 1; estimator == Estimator::hac && j <= 6; ++j) {
      const Matrix lagged = transpose_multiply(scores.bottomRows(n - j), scores.topRows(n - j));
      filling += (1 - j / 7.0) * (lagged + lagged.transpose());
    }
    const Matrix expected = propagate(covariance_from_information(normal), filling);
    for (int i = 0; i < 6; ++i) EXPECT_NEAR(match.covariance(i, i) / expected(i, i), 1, 2e-3);
    // Variance component estimation makes the weighted squares equal the redundancy.
    EXPECT_NEAR(rows.col(parameter_count).squaredNorm(), 2 * 441 - 9, 0.1);
  }
}

TEST(Match, FTestAgreesWithThePapersTable) {
  const Homogeneity test = test_homogeneity({0.05099, 0.04448, 0.12381});
  EXPECT_NEAR(test.least_over_middle, 0.872, 1e-3);
  EXPECT_NEAR(test.least_over_greatest, 0.359, 1e-3);
  EXPECT_NEAR(test.low, 0.14, 5e-3);
  EXPECT_NEAR(test.high, 7.15, 5e-3);
  EXPECT_TRUE(test.accepted);
  EXPECT_FALSE(test_homogeneity({1, 2, 8}).accepted);
}

TEST(Match, HolesNeverLeakIntoTheirNeighbours) {
  Random random(3);
  const auto holed = [&](double shift, double depth, float marker) {
    return make_frame({}, paint(64, 64, [&](double x, double y) {
                        return random.uniform() < 0.1 ? marker
                                                      : depth + 0.005 * waves(x - shift, y);
                      }));
  };
  const MatchOptions options{.tie = Tie::free, .robust = false};
  for (const float marker : {0.0F, hole, -1.0F, static_cast<float>(infinity)}) {
    const Match match = match_patch(make_template(holed(0, 2, marker), middle, options),
                                    holed(0.5, 2.01, marker), {middle}, options);
    ASSERT_TRUE(match.ok());
    EXPECT_NEAR(match.warp.position.x(), 32.5, 0.03);
    EXPECT_NEAR(match.warp.range_offset, 0.01, 5e-5);
  }
}

TEST(Match, IgnoresTheBackgroundAndFlyingPixels) {
  // The foreground ends 4 px right of the point and moves; the background stands still.
  const auto scene = [](double shift) {
    const auto front = [=](double x) { return std::clamp(36.3 + shift - x, 0.0, 1.0); };
    return make_frame(
        paint(64, 64,
              [&](double x, double y) {
                return 100 + 20 * std::lerp(waves(y, x), waves(x - shift, y), front(x));
              }),
        paint(64, 64, [&](double x, double) { return std::lerp(3.0, 1.0, front(x)); }));
  };
  const auto error = [&](const MatchOptions& options) {
    return (match_patch(make_template(scene(0), middle, options), scene(1.4), {Vector2(33, 32)},
                        options)
                .warp.position -
            Vector2(33.4, 32))
        .norm();
  };
  EXPECT_LT(error({}), 0.03);
  EXPECT_GT(error({.robust = false}), 0.1);
}

TEST(Match, AStraightEdgeHasTooLittleContrast) {
  Random random(1);
  const auto edge = [&] {
    return make_frame(paint(64, 64,
                            [&](double x, double y) {
                              return random.normal(50 * std::tanh((x - 32 + 0.4 * (y - 32)) / 2),
                                                   1);
                            }),
                      {});
  };
  EXPECT_EQ(match_patch(make_template(edge(), middle), edge(), {middle}).status,
            Status::low_contrast);
}

TEST(Match, AnAdjustmentThatDoesNotSettleIsNotOk) {
  const Warp truth{middle + Vector2(0.4, 0.3)};
  ASSERT_TRUE(match_from(truth, {middle}).ok());
  EXPECT_EQ(match_from(truth, {middle}, {.max_iterations = 1}).status, Status::not_converged);
  EXPECT_EQ(match_from(truth, {middle}, {.tolerance = 0}).status, Status::not_converged);
  const Matrix2 mirrored{{-1, 0}, {0, 1}};
  EXPECT_EQ(match_from(truth, {middle, mirrored}).status, Status::not_converged);
  EXPECT_FALSE(match_from(truth, {middle, Matrix2::Constant(missing_value)}).ok());
}

TEST(Match, ThereIsNoStepUphillOrFromMissingValues) {
  const PerChannel<ParameterVector> none{ParameterVector::Zero(), ParameterVector::Zero()};
  const auto has_step = [&](double sensitivity, double score) {
    return solve_step({sensitivity * ParameterMatrix::Identity(), ParameterVector::Constant(score),
                       Warp(), 0, std::nullopt, none, intensity_channel, 1},
                      {})
        .has_value();
  };
  EXPECT_TRUE(has_step(1, 1));
  EXPECT_FALSE(has_step(-1, 1));
  EXPECT_FALSE(has_step(missing_value, 1));
  EXPECT_FALSE(has_step(1, missing_value));
}

TEST(Match, EveryInstructionSetAgrees) {
  const MovingSurface surface({.frames = 2, .holes = 0.05});
  const Frame first = frame_of(surface, 0);
  const Frame second = frame_of(surface, 1);
  const Vector2 point(60.3, 18.6);
  const auto run = [&] {
    const MatchOptions options{.estimator = Estimator::hac};
    return match_patch(make_template(first, point, options), second,
                       {surface.follow(point, 1).pixel}, options);
  };
  const Match best = run();
  ASSERT_TRUE(best.ok());
  for (std::int64_t targets = hwy::SupportedTargets(); targets != 0; targets &= targets - 1) {
    hwy::SetSupportedTargetsForTest(targets);
    const Match other = run();
    EXPECT_LT((other.warp.position - best.warp.position).norm(), 1e-3);
    EXPECT_NEAR(other.covariance(0, 0) / best.covariance(0, 0), 1, 1e-2);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Frame, RefusesUnequalSizes) {
  EXPECT_ERROR(make_frame(FloatImage(40, 30), FloatImage(20, 30)), InputError, "20x30");
}

}  // namespace
}  // namespace rigscope::patch
