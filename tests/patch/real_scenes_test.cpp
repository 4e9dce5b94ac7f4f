// What real scenes do to a patch: two motions, edges in range, uneven noise and strong tilt.
#include <cstring>

#include "patch/scenes.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/patch/match/centre.hpp"
#include "rigscope/patch/pick_points.hpp"
#include "rigscope/patch/simulate/score.hpp"
#include "rigscope/patch/tracker.hpp"
#include "support/support.hpp"

namespace rigscope::patch {
namespace {

double grain(double x, double y) { return waves(x, y) + waves(2.7 * y + 40, 3.1 * x); }

TEST(Centre, ShiftsFineDetailTrulyAndKnowsItsNoise) {
  Random random(1);
  const Vector2 shift(0.27, -0.31), point(32.4, 31.8);
  const auto fit = [&](double noise) {
    const auto frame = [&](const Vector2& by) {
      return make_frame(paint(64, 64,
                              [&](double x, double y) {
                                return random.normal(20 * grain(x - by.x(), y - by.y()), noise);
                              }),
                        {});
    };
    const Frame first = frame({0, 0});
    Centre centre(first, point);
    centre.prepare(make_template(first, point));
    return centre.fit(frame(shift), {point});
  };
  EXPECT_LT((fit(0).warp.position - point - shift).norm(), 0.005);
  std::vector<double> errors;
  for (int trial = 0; trial < 150; ++trial) {
    const CentreFit found = fit(5);
    for (const int axis : {0, 1})
      errors.push_back((found.warp.position - point - shift)[axis] /
                       std::sqrt(found.covariance(axis, axis)));
  }
  EXPECT_NEAR(coverage(errors), 0.94, 0.045);
}

TEST(Tracker, FollowsAFaintSurfaceBesideAStrongOne) {
  Random random(2);
  // The bright, strong texture ends at x = 80 and moves along its edge; the faint one moves back.
  const auto frame = [&](double t) {
    return make_frame(paint(160, 240,
                            [&](double x, double y) {
                              return random.normal(x < 80 ? 180 + 20 * grain(x, y - 1.2 * t)
                                                          : 60 + 4 * grain(x, y + 0.8 * t),
                                                   0.5);
                            }),
                      {});
  };
  std::vector<Vector2> points;
  for (int y = 20; y < 220; y += 20) {
    for (const int x : {60, 84, 105}) points.emplace_back(x, y);
  }
  const auto errors_with = [&](const MatchOptions& options) {
    Tracker tracker(frame(0), points, {options});
    tracker.advance(frame(1));
    std::vector<double> errors;
    for (std::size_t i = 1; i < points.size(); i += 3) {
      const Observation& seen = tracker.observations()[i];
      errors.push_back(seen.ok() ? (seen.position - points[i] - Vector2(0, -0.8)).norm() : 9);
    }
    return errors;
  };
  EXPECT_LT(quantile(errors_with({}), 0.8), 0.15);
  EXPECT_GT(median(errors_with({.adapt_window = false})), 1);
}

TEST(Tracker, IntervalsHoldUnderStrongTiltAndPartialCover) {
  const std::vector<SurfaceScene> scenes{
      {.frames = 5, .relief = 0, .rotation = {0, 40 * degree, 0}},
      {.frames = 5, .rotation = {0, 40 * degree, 0}},
      {.frames = 7, .relief = 0, .translation = {0.05, 0, 0}, .occluder = 8}};
  for (SurfaceScene scene : scenes) {
    std::array<Score, 2> scores;  // without range, and with it
    for (scene.seed = 1; scene.seed <= 3; ++scene.seed) {
      const MovingSurface surface(scene);
      const std::vector<Vector2> points = surface.grid(21, 19);
      std::vector<Tracker> trackers;
      for (int k = 0; k < scene.frames; ++k) {
        const SurfaceFrame images = surface.render(k);
        for (const int i : {0, 1}) {
          Frame frame = make_frame(images.intensity, i == 1 ? images.range : FloatImage(),
                                   {scene.range_scale});
          if (k == 0) {
            trackers.emplace_back(std::move(frame), points);
          } else {
            scores[i].add(surface, points, k, trackers[i].advance(std::move(frame)));
          }
        }
      }
    }
    for (const Score& score : scores) {
      SCOPED_TRACE(testing::Message() << scene.relief << " m, " << scene.occluder << " px, "
                                      << score.offset_errors.size());
      EXPECT_NEAR(coverage(score.standard_errors), 0.94, 0.05);  // 90% to 98%, and 1% for so few
      EXPECT_GT(score.visible_and_ok, score.visible * 7 / 10);
    }
  }
}

// A still time-of-flight scene whose dark right half has no texture and five times the noise.
TEST(Tracker, NoiseIsNeitherPickedNorCalledOcclusion) {
  Random random(3);
  const auto frame = [&] {
    return make_frame(
        paint(176, 144,
              [&](double x, double y) {
                return x < 100 ? random.normal(900 + 30 * waves(x, y), 5) : random.normal(900, 25);
              }),
        paint(176, 144, [&](double x, double) { return random.normal(2, x < 100 ? 0.01 : 0.05); }));
  };
  const std::vector<Vector2> picked = pick_points(frame(), 200);
  EXPECT_GT(picked.size(), 30U);
  for (const Vector2& point : picked) EXPECT_LT(point.x(), 110);
  const std::vector<Vector2> points = MovingSurface({}).grid(16, 16);
  Tracker tracker(frame(), points);
  for (int k = 0; k < 3; ++k) {
    tracker.advance(frame());
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Status status = tracker.observations()[i].status;
      EXPECT_TRUE(points[i].x() < 110 || status == Status::low_contrast) << i << name_of(status);
      EXPECT_NE(status, Status::occluded) << i;
    }
  }
}

TEST(Tracker, DepthBesideAStepIsOwnOrCovered) {
  Random random(4);
  for (const double step : {0.06, 1.0}) {
    // The pixels of column 40 mix both surfaces.
    const auto frame = [&] {
      return make_frame(
          paint(80, 64, [&](double x, double y) { return random.normal(20 * waves(x, y), 1); }),
          paint(80, 64, [&](double x, double) {
            return random.normal(2 + step * std::clamp(x - 39.6, 0.0, 1.0), 0.005);
          }));
    };
    std::vector<Vector2> points;
    for (int x = 35; x <= 45; ++x) points.emplace_back(x, 32);
    Tracker tracker(frame(), points);
    for (const Observation& seen : tracker.advance(frame())) {
      ASSERT_TRUE(seen.ok());
      const double deviation = std::sqrt(seen.covariance(2, 2));
      EXPECT_NEAR(seen.depth, seen.position.x() < 40.1 ? 2 : 2 + step, 3 * deviation)
          << seen.position.x();
      EXPECT_TRUE(std::abs(seen.position.x() - 40) < 2.5 || deviation < 0.005) << seen.position.x();
    }
  }
}

TEST(Recordings, IntervalsHoldOnPairsWithTrueFlow) {
  REQUIRE_DATA();
  for (const std::string name : {"rubberwhale", "hydrangea"}) {
    const auto path = [&](const char* file) {
      return test::data_path("range/" + name + "/" + file);
    };
    const Frame first = make_frame(read_float_image(path("frame10.png")), {});
    reading::Input flow = reading::decompressed(reading::open_file(path("flow10.flo.gz")));
    const std::string_view bytes = flow.take_rest();
    const std::vector<Vector2> points = pick_points(first, 300);
    Tracker tracker(first, points);
    tracker.advance(make_frame(read_float_image(path("frame11.png")), {}));
    std::vector<double> errors, standard_errors;
    std::size_t known = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      Eigen::Vector2f motion;
      const auto pixel = static_cast<std::size_t>(points[i].y() * first.width + points[i].x());
      std::memcpy(motion.data(), &bytes[12 + 8 * pixel], 8);
      const Observation& seen = tracker.observations()[i];
      if (motion.norm() > 1e6) continue;
      ++known;
      if (!seen.ok()) continue;
      const Vector2 error = seen.position - points[i] - motion.cast<double>();
      errors.push_back(error.norm());
      for (const int axis : {0, 1})
        standard_errors.push_back(error[axis] / std::sqrt(seen.covariance(axis, axis)));
    }
    EXPECT_GT(errors.size(), known * 7 / 10) << name;
    EXPECT_LT(quantile(errors, 0.96), 1) << name;
    EXPECT_GT(coverage(standard_errors), 0.85) << name;
  }
}

}  // namespace
}  // namespace rigscope::patch
