#include "rigscope/patch/tracker.hpp"

#include "patch/scenes.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/locate.hpp"
#include "rigscope/patch/pick_points.hpp"
#include "rigscope/patch/simulate/score.hpp"
#include "rigscope/patch/sketch.hpp"
#include "rigscope/patch/summary.hpp"
#include "rigscope/patch/track/parallax.hpp"
#include "support/support.hpp"

namespace rigscope::patch {
namespace {

struct Trial {
  Score score;
  Summary summary;

  Trial& run(const SurfaceScene& scene, const TrackOptions& options = {},
             PerChannel<bool> used = {true, true}) {
    const MovingSurface surface(scene);
    const std::vector<Vector2> points = surface.grid(21, 19);
    Tracker tracker(frame_of(surface, 0, used), points, options);
    summary = {};
    summary.add(tracker.observations());
    for (int k = 1; k < scene.frames; ++k) {
      summary.add(tracker.advance(frame_of(surface, k, used)));
      score.add(surface, points, k, tracker.observations());
    }
    return *this;
  }

  [[nodiscard]] double share_ok() const {
    return static_cast<double>(score.visible_and_ok) / static_cast<double>(score.visible);
  }
};

TEST(Tracker, IntervalsHoldWithEachKindOfContrast) {
  struct Case {
    double texture, relief, error;
  };
  for (const Case& c : {Case{4000, 0, 0.06}, Case{0, 0.02, 0.25}, Case{4000, 0.02, 0.06}}) {
    SCOPED_TRACE(testing::Message() << c.texture << " counts, " << c.relief << " m");
    Trial trial;
    for (std::uint64_t seed = 1; seed <= 8; ++seed) {
      trial.run({.frames = 2,
                 .texture = c.texture,
                 .relief = c.relief,
                 .translation = {0.02, -0.013, -0.15},
                 .seed = seed});
      EXPECT_NEAR(trial.summary.noise[intensity_channel].value(), 1000, 50);
      EXPECT_NEAR(trial.summary.noise[range_channel].value(), 0.01, 5e-4);
    }
    EXPECT_GT(trial.share_ok(), 0.98);
    EXPECT_LT(median(trial.score.errors), c.error);
    for (const auto* errors : {&trial.score.standard_errors, &trial.score.standard_offset_errors,
                               &trial.score.standard_errors_3d}) {
      EXPECT_GT(coverage(*errors), 0.90);
      EXPECT_LT(coverage(*errors), 0.98);
    }
  }
}

TEST(Tracker, PlainLeastSquaresMakesWeakPatchesLookPrecise) {
  const SurfaceScene scene{.frames = 2, .texture = 0, .translation = {0.02, 0.01, 0}};
  EXPECT_LT(coverage(Trial().run(scene, {paper_model()}).score.standard_errors), 0.75);
}

TEST(Tracker, CorrectsTheParallaxOfRelief) {
  const SurfaceScene scene{.frames = 2, .intensity_noise = 300, .translation = {0.25, 0, 0}};
  const double corrected = median(Trial().run(scene).score.errors);
  EXPECT_LT(
      corrected,
      0.5 * median(Trial().run(scene, {{.parallax = false, .adapt_window = false}}).score.errors));
}

TEST(Tracker, FollowsLongJumpsAndNamesWhatLeaves) {
  const Trial trial = Trial().run({.frames = 3, .translation = {0.9, 0.2, 0}});  // 43 px a frame
  EXPECT_GT(trial.share_ok(), 0.9);
  EXPECT_EQ(trial.score.wrong_but_ok, 0U);
  EXPECT_GT(trial.summary.count(Status::left_image), 20U);
  EXPECT_EQ(trial.summary.count(Status::occluded), 0U);
}

TEST(Tracker, DoesNotDriftOnAStillScene) {
  const Trial trial =
      Trial().run({.width = 96, .height = 80, .frames = 60, .translation = {0, 0, 0}});
  EXPECT_EQ(trial.share_ok(), 1);
  EXPECT_LT(median({trial.score.errors.end() - 36, trial.score.errors.end()}), 0.07);
  for (const PointSummary& point : trial.summary.points) EXPECT_EQ(point.last_ok.renewals, 0);
}

TEST(Tracker, RenewsTemplatesThatGrowTooCoarse) {
  const Trial trial =
      Trial().run({.frames = 12, .relief = 0, .translation = {0, 0, -1}, .rotation = {0, 0, 1}});
  EXPECT_GT(trial.share_ok(), 0.95);
  EXPECT_LT(median(trial.score.errors), 0.1);
  for (const PointSummary& point : trial.summary.points) {
    if (point.status != Status::ok) continue;
    EXPECT_GE(point.last_ok.renewals, 1);
    EXPECT_NEAR(std::sqrt(point.last_ok.shape.determinant()), 2.15 / 1.15, 0.05);
    EXPECT_NEAR(point.last_ok.range_offset, -1, 0.005);
  }
}

TEST(Tracker, LosesCoveredPointsAndFindsThemAgain) {
  for (const bool with_range : {true, false}) {
    const SurfaceScene scene{
        .width = 96, .height = 80, .frames = 60, .translation = {0.05, 0, 0}, .occluder = 30};
    const Trial trial = Trial().run(scene, {}, {true, with_range});
    EXPECT_EQ(trial.score.wrong_but_ok, 0U) << with_range;
    EXPECT_GT(trial.summary.count(Status::occluded), 100U);
    for (const PointSummary& point : trial.summary.points) EXPECT_EQ(point.status, Status::ok);
  }
}

TEST(Tracker, NothingIsOkWithoutContrast) {
  const SurfaceScene scene{.frames = 3, .texture = 0, .relief = 0};
  const Summary summary = Trial().run(scene).summary;
  EXPECT_EQ(summary.count(Status::low_contrast), summary.attempts());
  EXPECT_ERROR(pick_points(frame_of(MovingSurface(scene), 0), 10), UndeterminedError, "contrast");
}

TEST(Tracker, NamesAdjustmentsThatRunOutOfIterations) {
  const SurfaceScene scene{.frames = 2, .translation = {0.01, 0, 0}};
  const Summary summary = Trial().run(scene, {{.max_iterations = 1}}).summary;
  EXPECT_EQ(summary.count(Status::ok), 0U);
  ASSERT_GT(summary.count(Status::not_converged), summary.attempts() / 2);
  EXPECT_NE(summary.findings().back().find("did not converge"), std::string::npos);
}

TEST(Parallax, EvidenceThatIsNotFiniteLeavesThePrior) {
  const ParallaxEvidence sound{.information = Matrix2::Identity(), .effect = Matrix2::Identity()};
  ParallaxEvidence broken = sound;
  broken.flow.x() = missing_value;
  EXPECT_TRUE(ParallaxModel(std::vector{broken})
                  .correct(sound)
                  .covariance.isApprox(
                      ParallaxModel(std::vector<ParallaxEvidence>()).correct(sound).covariance));
}

TEST(Tracker, NothingIsOkAfterACutToAnotherScene) {
  const MovingSurface surface({.seed = 1});
  Tracker tracker(frame_of(surface, 0), surface.grid(12, 15));
  for (const Observation& seen : tracker.advance(frame_of(MovingSurface({.seed = 2}), 0)))
    EXPECT_FALSE(seen.ok());
}

TEST(Tracker, TakesTheNearestRepeatOfARegularPattern) {
  Random random(1);
  const auto grid = [&](double shift) {
    return make_frame(paint(176, 144,
                            [&](double x, double y) {
                              return random.normal(50 * std::sin((x - shift) / 2) * std::sin(y / 2),
                                                   2);
                            }),
                      {});
  };
  const std::vector<Vector2> points = MovingSurface({}).grid(23, 20);
  Tracker tracker(grid(0), points);
  tracker.advance(grid(1.3));
  for (std::size_t i = 0; i < points.size(); ++i) {
    EXPECT_LT((tracker.observations()[i].position - points[i] - Vector2(1.3, 0)).norm(), 0.1);
  }
}

TEST(Tracker, GivesTheSameResultOnAnyNumberOfThreads) {
  const SurfaceScene scene{.frames = 6, .occluder = 20};
  std::array<Trial, 2> trials;
  with_threads(1, [&] { trials[0].run(scene); });
  with_threads(4, [&] { trials[1].run(scene); });
  EXPECT_EQ(trials[0].score.standard_errors, trials[1].score.standard_errors);
}

TEST(Tracker, RefusesBadInput) {
  const Frame frame = make_frame(paint(40, 30, waves), {});
  EXPECT_ERROR(Tracker(frame, std::vector{Vector2(40, 3)}), InputError, "outside the 40x30");
  EXPECT_ERROR(Tracker(frame, {}, {{.patch_size = 20}}), InputError, "odd");
  EXPECT_ERROR(Tracker(frame, {}).advance(make_frame(paint(30, 30, waves), {})), InputError,
               "30x30");
}

TEST(Tracker, SurvivesTinyAndEmptyFrames) {
  for (const int side : {1, 5, 30}) {
    for (const float fill : {0.0F, 7.0F, hole}) {
      const Frame frame = make_frame(FloatImage(side, side, fill), FloatImage(side, side, fill));
      Tracker tracker(frame, std::vector{Vector2(0, 0), Vector2(side - 1, side / 2)});
      for (int k = 0; k < 2; ++k) {
        for (const Observation& seen : tracker.advance(frame)) EXPECT_FALSE(seen.ok());
      }
    }
  }
}

TEST(PickPoints, UsesWhicheverChannelHasContrast) {
  Random random(1);
  const auto spot = [](double x, double y, double centre) {
    return std::hypot(x - centre, y - 50) < 15 ? waves(x, y) : 0;
  };
  const Frame frame = make_frame(
      paint(200, 100, [&](double x, double y) { return random.normal(20 * spot(x, y, 50), 2); }),
      paint(200, 100,
            [&](double x, double y) { return random.normal(2 + 0.015 * spot(x, y, 150), 0.01); }));
  std::array<int, 2> counts{};
  for (const Vector2& point : pick_points(frame, 100)) {
    const int side = point.x() < 100 ? 0 : 1;
    ++counts[side];
    EXPECT_LT((point - Vector2(50 + 100 * side, 50)).norm(), 30);
  }
  EXPECT_GE(std::min(counts[0], counts[1]), 3);
}

TEST(Locate, CovarianceMatchesFiniteDifferences) {
  const Camera camera{"",
                      {640, 480, 500, 510, 320, 240, 0, {-0.2, 0.05, 0.001, 0, 0}},
                      {exp_rotation({0.1, 0.5, -0.2}), {1, 2, 3}}};
  const Vector3 step(0.01, -0.02, 1e-4);
  Observation seen{.position = {500, 100}, .covariance = step * step.transpose(), .depth = 1.5};
  const Location location = *locate(seen, camera);
  EXPECT_LT((*camera.see(location.position) - seen.position).norm(), 1e-6);
  seen.position += step.head<2>();
  seen.depth += step.z();
  const Vector3 moved = locate(seen, camera)->position - location.position;
  EXPECT_TRUE(location.covariance.isApprox(moved * moved.transpose(), 1e-3));
}

TEST(Sketch, StaysBoundedAndKeepsBothEnds) {
  const Frame frame = make_frame(paint(32, 32, waves), {});
  const std::vector<Observation> observations(3);
  Sketch sketch;
  for (int k = 0; k < 5000; ++k) sketch.add(frame, observations, k == 4999);
  EXPECT_LE(sketch.moments.size(), 161U);
  EXPECT_LE(sketch.pictures.size(), 4U);
  EXPECT_EQ(sketch.pictures.front().moment.frame, 0U);
  EXPECT_EQ(sketch.pictures.back().moment.frame, 4999U);
}

TEST(Recordings, ConesFromAStandingStart) {
  REQUIRE_DATA();
  const auto load = [](const std::string& view) {
    FloatImage range = read_float_image(test::data_path("range/cones/disp" + view + ".pgm"));
    for (float& value : range.pixels) value = value > 0 ? 4 / value : 0;
    return make_frame(read_float_image(test::data_path("range/cones/im" + view + ".png")), range);
  };
  const Frame left = load("2");
  std::vector<Vector2> points;
  std::vector<Vector2> truth;
  for (int y = 20; y < 360; y += 20) {
    for (int x = 20; x < 440; x += 20) {
      const double disparity = 1 / left.plane(range_channel).at(x, y);
      if (std::isnan(disparity)) continue;
      points.emplace_back(x, y);
      truth.emplace_back(x - disparity, y);
    }
  }
  Tracker tracker(left, points);
  tracker.advance(load("6"));
  std::vector<double> errors;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Observation& seen = tracker.observations()[i];
    if (seen.ok()) errors.push_back((seen.position - truth[i]).norm());
  }
  EXPECT_GT(errors.size(), points.size() * 7 / 10);
  EXPECT_LT(median(errors), 0.226);
  EXPECT_LT(quantile(errors, 0.92), 1);
}

TEST(Recordings, SpeckleWithChangedContrast) {
  REQUIRE_DATA();
  const auto load = [](const std::string& name) {
    return make_frame(read_float_image(test::data_path("range/dic-sample5/" + name)), {});
  };
  const std::vector<Vector2> points = pick_points(load("ref.tif"), 200);
  ASSERT_EQ(points.size(), 200U);
  Tracker tracker(load("ref.tif"), points);
  std::vector<double> errors;
  for (const Observation& seen : tracker.advance(load("x0.10_y0.10.tif"))) {
    EXPECT_TRUE(seen.ok());
    errors.push_back((seen.position - points[errors.size()] - Vector2(0.1, 0.1)).norm());
  }
  EXPECT_LT(median(errors), 0.019);
}

}  // namespace
}  // namespace rigscope::patch
