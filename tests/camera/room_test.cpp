// Tracking through whole recordings, in rooms with other things in them.

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "rigscope/camera/detect/sphere_fit.hpp"
#include "rigscope/camera/files/results.hpp"
#include "rigscope/camera/report/tracking_report.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/track/spot_log.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/random.hpp"
#include "rigscope/core/text.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

constexpr double ball_radius_m = 0.03;

/// Two cameras side by side, 0.5 m apart.
Rig stereo_pair() {
  const Lens both{240, 160, 400, 400, 120, 80};
  return {{{"left", both, {.translation = {0.25, 0, 0}}},
           {"right", both, {.translation = {-0.25, 0, 0}}}}};
}

/// A disc that is lit from above, with 16 samples a pixel, and 9 along its streak.
void paint_disc(FloatImage& image, const Vector2& centre, double radius, double level,
                const Vector2& streak = Vector2::Zero(), double shading = 0) {
  const int reach = static_cast<int>(radius + streak.norm() / 2) + 2;
  const int moments = streak.isZero() ? 1 : 9;
  const double share = 1.0 / (16 * moments);
  const double cx = centre.x(), cy = centre.y(), sx = streak.x(), sy = streak.y();
  for (int y = std::max(0, int(cy) - reach); y < std::min(image.height, int(cy) + reach + 1); ++y) {
    for (int x = std::max(0, int(cx) - reach); x < std::min(image.width, int(cx) + reach + 1);
         ++x) {
      const double behind = image(x, y);
      double sum = behind;
      for (int k = 0; k < 16 * moments; ++k) {
        const int moment = k / 16, row = k / 4 % 4;
        const double when = (moment + 0.5) / moments - 0.5;
        const double u = (x + (k % 4 - 1.5) / 4 - cx - when * sx) / radius;
        const double v = (y + (row - 1.5) / 4 - cy - when * sy) / radius;
        if (u * u + v * v < 1) sum += share * (level * (1 - shading * v) - behind);
      }
      image(x, y) = static_cast<float>(sum);
    }
  }
}

void paint_ball(FloatImage& image, const Camera& camera, const Vector3& point, double level) {
  const Vector3 seen = camera.camera_from_world * point;
  paint_disc(image, project(camera.lens, seen), camera.lens.fx * ball_radius_m / seen.z(), level);
}

GreyImage exposed(const FloatImage& scene, Random& random) {
  static const std::vector<float> noise = [] {
    Random source(5);
    std::vector<float> values(100'000);
    for (float& value : values) value = static_cast<float>(source.normal(0, 2));
    return values;
  }();
  FloatImage image = blurred(scene, 0.6);
  const float* next = &noise[random.index(noise.size() - image.pixels.size())];
  for (float& level : image.pixels) level += *next++;
  return to_grey(image, 0, 255);
}

/// A room that is dark on the left and bright on the right, with two lamps of the marker's size.
FloatImage room_of(const Camera& camera) {
  FloatImage image(camera.lens.width, camera.lens.height, 30);
  for (int y = 0; y < image.height; ++y)
    std::fill(image.row(y) + 150, image.row(y) + image.width, 190);
  for (const Vector3& lamp : {Vector3(-0.3, 0.5, 3), Vector3(-0.5, -0.62, 4)})
    paint_ball(image, camera, lamp, 255);
  return image;
}

using Painter = std::function<void(FloatImage&, const Camera&, double time_s)>;

CameraSource film(const test::Scratch& scratch, const Camera& camera, const Painter& paint,
                  int frames, int rate_hz = 30, double start_s = 0) {
  Random random(1, camera.name.size());
  const FloatImage room = room_of(camera);
  std::string bytes = fmt::format("YUV4MPEG2 W{} H{} F{}:1 Ip A1:1 Cmono XCOLORRANGE=FULL\n",
                                  room.width, room.height, rate_hz);
  for (int i = 0; i < frames; ++i) {
    FloatImage scene = room;
    paint(scene, camera, start_s + 1.0 * i / rate_hz);
    const GreyImage image = exposed(scene, random);
    bytes.append("FRAME\n").append(reinterpret_cast<const char*>(image.pixels.data()),
                                   image.pixels.size());
  }
  return {camera.name, {scratch.write(camera.name + ".y4m", bytes)}};
}

using Path = std::function<Vector3(double time_s)>;

Painter ball_on(const Path& path, double level = 110) {
  return [=](FloatImage& image, const Camera& camera, double t) {
    paint_ball(image, camera, path(t), level);
  };
}

Vector3 waving(double t) {
  return {0.25 * std::sin(2 * t) - 0.1, 0.3 * std::sin(5 * t), 3 + 0.3 * t};
}

struct Rows : TrackSink {
  std::vector<std::pair<double, std::optional<TriangulatedPoint>>> rows;
  TrackingSummary summary;
  void begin(const TrackLayout& /*layout*/) override {}
  void add(double time_s, const TrackedFrame& frame) override {
    rows.emplace_back(time_s, frame.markers[0]);
  }

  [[nodiscard]] std::size_t within(const Path& path, double metres) const {
    return std::ranges::count_if(rows, [&](const auto& row) {
      return row.second && (row.second->position - path(row.first)).norm() < metres;
    });
  }
};

Rows track_film(const Painter& paint, int frames, const TrackingOptions& options = {},
                const Rig& rig = stereo_pair()) {
  const test::Scratch scratch;
  const Rig truth = stereo_pair();
  Rows rows;
  rows.summary = track_markers(rig,
                               {film(scratch, truth.cameras[0], paint, frames),
                                film(scratch, truth.cameras[1], paint, frames)},
                               options, rows);
  return rows;
}

TEST(SphereFit, FindsAShadedStreakOverAnEdgeAndItsIntervalHolds) {
  Random random(2);
  FloatImage ground(64, 48, 20);
  for (int y = 0; y < ground.height; ++y) std::fill(ground.row(y) + 32, ground.row(y) + 64, 230);
  const GreyImage still = to_grey(blurred(ground, 0.6), 0, 255);
  int inside = 0;
  for (int i = 0; i < 60; ++i) {
    const Vector2 centre(random.uniform(26, 38), random.uniform(22, 26));
    FloatImage scene = ground;
    paint_disc(scene, centre, 6, 120, {8, 6}, 0.3);
    const camera::SphereFit fit = camera::fit_sphere(
        exposed(scene, random), &still, {centre + Vector2(1.5, -1), 5, {0.8, 0.6}, 8, 3}, 2);
    ASSERT_EQ(fit.fault, SpotFault::none) << i;
    EXPECT_LT((fit.sphere.centre - centre).norm(), 0.3) << i;
    EXPECT_NEAR(fit.sphere.radius, 6, 0.3);
    EXPECT_NEAR(fit.sphere.streak, 10, 1.5);
    inside +=
        ((fit.sphere.centre - centre).array().square() < square(z95) * fit.variance_px2).count();
  }
  EXPECT_GE(inside, 108);
}

TEST(Room, ADimBallThatFliesAtTheCamerasBeatsLampsAndCrossesBrightGround) {
  const Path flight = [](double t) {
    return Vector3(0.02, -0.5 + 1.2 * t - 0.7 * t * t, 7 - 6 * t);
  };
  const Rows track = track_film(ball_on(flight), 28);
  EXPECT_EQ(track.within(flight, 0.06), 28U);
  EXPECT_EQ(track.summary.warnings, std::vector<std::string>());
  EXPECT_EQ(track.summary.clocks[1].offset_s, 0);
  const TrackPicture& picture = track.summary.pictures.at(0);
  EXPECT_EQ(picture.chosen_trails.size(), 1U);
  EXPECT_GE(picture.spots.size(), 3U);
  EXPECT_TRUE(test::contains(tracking_report(track.summary).html(), "data:image/jpeg"));
}

TEST(Room, AMarkerIsKeptWhileItRestsAndALampNeverStandsInForIt) {
  const Path path = [](double t) { return waving(std::max(t - 1.5, 0.0)); };
  const Rows track = track_film(
      [&](FloatImage& image, const Camera& camera, double t) {
        if (t < 1.99) paint_ball(image, camera, path(t), 240);
      },
      70);
  EXPECT_EQ(track.within(path, 0.01), 60U);
  EXPECT_EQ(track.summary.markers[0].frames, 60U);
}

TEST(Room, AMarkerThatNeverMovesIsNamedAsOneOfSeveralUnlessPointedAt) {
  const Path still = [](double) { return Vector3(-0.2, 0.1, 3); };
  EXPECT_TRUE(test::contains(join(track_film(ball_on(still), 12).summary.warnings, "\n"),
                             "a still point, one of several"));
  const Rows track = track_film(ball_on(still), 40, {.tracker = {.start = {{{0, {128, 95}}}}}});
  EXPECT_EQ(track.within(still, 0.01), 40U);
  EXPECT_EQ(track.summary.warnings, std::vector<std::string>());
}

TEST(Room, ALoneMatchAmongSeveralLampsIsNotPassedOffAsTheMarker) {
  const Rows track = track_film(
      [](FloatImage& image, const Camera& camera, double /*t*/) {
        // One camera sees the upper lamp elsewhere, so only the lower one's rays meet.
        if (camera.name == "left") return;
        paint_disc(image, *camera.see({-0.5, -0.62, 4}), 5, 30);
        paint_disc(image, {60, 70}, 3, 255);
      },
      8);
  EXPECT_TRUE(test::contains(join(track.summary.warnings, "\n"), "a still point, one of several"));
}

TEST(Room, SomeoneWhoWavesDoesNotTakeTheTrackWhileTheMarkerIsAway) {
  const Rows track = track_film(
      [&](FloatImage& image, const Camera& camera, double t) {
        for (int k = 0; k < 12; ++k)  // An arm, with a hand at its end.
          paint_ball(
              image, camera,
              Vector3(-0.6, 0.3, 4) + 0.03 * k * Vector3(std::cos(4 * t), -std::sin(4 * t), 0),
              120);
        if (t > 0.65) paint_ball(image, camera, waving(t), 110);
      },
      45);
  EXPECT_EQ(track.within(waving, 0.02), 25U);
  EXPECT_EQ(track.summary.markers[0].frames, 25U);
}

TEST(Room, AMovedCameraIsSaidRatherThanALampTracked) {
  Rig rig = stereo_pair();
  rig.cameras[1].camera_from_world.translation.y() += 0.2;
  EXPECT_ERROR(
      track_film(ball_on([](double t) { return Vector3(-0.4 + 0.5 * t, 0, 3); }), 20, {}, rig),
      UndeterminedError, "a camera moved");
}

TEST(Clocks, ACameraThatStartsLateAtAnotherRateIsPlacedToAFractionOfAFrame) {
  const test::Scratch scratch;
  const Rig rig = stereo_pair();
  const std::vector sources{film(scratch, rig.cameras[0], ball_on(waving), 50),
                            film(scratch, rig.cameras[1], ball_on(waving), 36, 25, 0.213)};
  Rows track;
  const TrackingSummary summary = track_markers(rig, sources, {}, track);
  EXPECT_NEAR(summary.clocks[1].offset_s, 0.213, 0.001);
  EXPECT_NEAR(summary.clocks[1].offset_s, 0.213, 4 * summary.clocks[1].deviation_s);
  EXPECT_NEAR(tracking_to_json(summary)["cameras"][1]["time_offset"]["value"].get<double>(), 0.213,
              0.001);
  EXPECT_EQ(track.within(waving, 0.015), 42U);  // Those between the second camera's first and last.
}

TEST(Clocks, TablesShowAnOffsetAndADriftButAnErrorOfTheRigIsNeither) {
  const Rig rig = stereo_pair();
  const Path path = [](double t) {
    return Vector3(0.2 * std::sin(2 * t), 0.2 * std::sin(3 * t) + 0.1 * std::sin(0.37 * t * t / 30),
                   3);
  };
  const auto clock_of = [&](double offset_s, double drift, double error_px) {
    Random random(3);
    PixelTracks tracks{{""}};
    for (int i = 0; i < 1500; ++i) {
      const Vector2 noise(random.normal(0, 0.1), random.normal(error_px, 0.1));
      tracks.frames.push_back(
          {{{.pixel = *rig.cameras[0].see(path(i / 30.0)), .marker = 0}},
           {{.pixel = *rig.cameras[1].see(path(i / 30.0 * (1 + drift) + offset_s)) + noise,
             .marker = 0}}});
    }
    Rows rows;
    return track_markers(rig, tracks, {.rate_hz = 30}, rows).clocks[1];
  };
  const ClockOffset late = clock_of(-0.411, 2e-4, 1);
  EXPECT_NEAR(late.offset_s, -0.411, 3e-4);
  EXPECT_NEAR(late.drift, 2e-4, 2e-5);
  EXPECT_EQ(clock_of(0, 0, 1.5).offset_s, 0);
  EXPECT_TRUE(clock_of(0, 0, 1.5).is_known);
}

TEST(Clocks, ATableWhoseStampsComeInBurstsKeepsEveryRow) {
  const Rig rig = stereo_pair();
  PixelTracks tracks{{""}};
  for (int i = 0; i < 40; ++i) {
    tracks.times.push_back(i == 0 ? 0 : tracks.times.back() + (i % 20 < 7 ? 1e-3 : 0.04));
    SpotLists& spots = tracks.frames.emplace_back();
    for (const Camera& camera : rig.cameras)
      spots.push_back({{.pixel = *camera.see(waving(tracks.times.back())), .marker = 0}});
  }
  Rows rows;
  track_markers(rig, tracks, {}, rows);
  EXPECT_EQ(rows.within(waving, 1e-6), 40U);
}

TEST(Clocks, InterpolationIsExactForACubicAtUnevenTimes) {
  std::vector<camera::SpotFrame> frames;
  for (const double t : {0.0, 0.7, 2.0, 2.5})
    frames.push_back({t, {{.pixel = {t * t * t, 2 * t}, .trail = 7}}});
  const camera::Interpolated at = camera::interpolate(frames, 7, 1.5).value();
  EXPECT_LT((at.spot.pixel - Vector2(3.375, 3)).norm(), 1e-12);
  EXPECT_LT((at.velocity - Vector2(6.75, 2)).norm(), 1e-12);
  EXPECT_FALSE(camera::interpolate(frames, 7, 2.6));
}

TEST(Colour, ChoosesAnOrangeBallOverABrighterWhiteOne) {
  const test::Scratch scratch;
  const Rig rig = stereo_pair();
  const Path white = [](double t) { return Vector3(-0.4, 0.4 * std::cos(6 * t), 3); };
  std::vector<CameraSource> sources;
  Random random(4);
  for (const Camera& camera : rig.cameras) {
    sources.push_back({camera.name});
    for (int i = 0; i < 14; ++i) {
      std::string bytes = "P6 240 160 255\n" + std::string(240 * 160 * 3, '\0');
      for (int channel = 0; channel < 3; ++channel) {
        FloatImage scene(240, 160, 90);
        paint_ball(scene, camera, white(i / 30.0), 250);
        paint_ball(scene, camera, waving(i / 30.0),
                   std::array{170, 70, 10}[channel]);  // As grey, 93.
        const GreyImage image = exposed(scene, random);
        char* next = &bytes[15 + channel];
        for (const std::uint8_t level : image.pixels)
          *std::exchange(next, next + 3) = static_cast<char>(level);
      }
      sources.back().files.push_back(scratch.write(fmt::format("{}{}.ppm", camera.name, i), bytes));
    }
  }
  Rows plain;
  track_markers(rig, sources, {}, plain);
  EXPECT_EQ(plain.within(white, 0.01), 14U);
  Rows orange;
  track_markers(rig, sources, {.colour = parse_colour("Orange")}, orange);
  EXPECT_EQ(orange.within(waving, 0.02), 14U);
}

TEST(Colour, AnLedsWhiteCoreIsFilledButAWhiteWallIsNot) {
  ColourImage image(40, 20, {255, 255, 255});
  for (int y = 6; y < 13; ++y) std::fill_n(image.row(y) + 6, 7, MarkerColour{250, 20, 20});
  image(9, 9) = {255, 255, 255};
  const GreyImage likeness = colour_likeness(image, parse_colour("#FF0000"));
  EXPECT_EQ(likeness(9, 9), 230);
  EXPECT_EQ(likeness(14, 9), 0);
  for (const char* text : {"white", "#808080", "ff00", ""})
    EXPECT_ERROR(parse_colour(text), InputError, "--polarity");
}

}  // namespace
}  // namespace rigscope
