#include "rigscope/camera/tracking.hpp"

#include <algorithm>

#include "rigscope/camera/detect/edge_tip.hpp"
#include "rigscope/camera/simulate/layouts.hpp"
#include "rigscope/camera/simulate/renderer.hpp"
#include "rigscope/camera/simulate/scenes.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"
#include "support/support.hpp"

namespace rigscope {
namespace {

const Rig& rig() {
  static const Rig shared = make_rig();
  return shared;
}

const Renderer& plain_renderer() {
  static const Renderer shared(rig());
  return shared;
}

Vector3 tip_at(double frame) { return sweep_pose({}, frame / 20).translation; }

std::vector<GreyImage> images_of(const Renderer& renderer, const std::vector<Vector3>& points,
                                 int frame) {
  return renderer.markers(points, frame);
}

double error_of(const TrackedFrame& frame, const Vector3& truth, std::size_t marker = 0) {
  return frame.markers[marker] ? (frame.markers[marker]->position - truth).norm() : infinity;
}

TEST(Spots, CentroidsAreSubPixelForSmallAndLargeBrightAndDarkMarkers) {
  const Rig one = rig().subset({"cam2"});
  for (const auto& [radius, level] : {std::pair{0.002, 250.0}, {0.006, 10.0}, {0.03, 250.0}}) {
    const Renderer renderer(
        one, {.marker_radius_m = radius, .marker_level = level, .background_level = 130});
    double squares = 0;
    for (int i = 0; i < 40; ++i) {
      const std::vector<Spot> spots = find_spots(images_of(renderer, {tip_at(i)}, i)[0],
                                                 {level > 130 ? Polarity::bright : Polarity::dark});
      ASSERT_EQ(spots.size(), 1U) << radius;
      squares += (spots[0].pixel - *one.cameras[0].see(tip_at(i))).squaredNorm() / 40;
    }
    EXPECT_LT(std::sqrt(squares), 0.08) << radius;
  }
}

TEST(Spots, AStemDoesNotPullTheCentroid) {
  for (const int stem : {100, 165}) {
    GreyImage image =
        Renderer(rig().subset({"cam1"}), {}, {{0, {100.3, 80.5}, 4}}).markers(0, {}, 0);
    for (int i = 0; i < 200; ++i)
      image(100 + i / 2, 80 + i % 2) = std::max<int>(image(100 + i / 2, 80 + i % 2), stem);
    EXPECT_LT((find_spots(image, {}).at(0).pixel - Vector2(100.3, 80.5)).norm(), 0.1) << stem;
  }
}

TEST(Spots, NoiseEdgesAndCutMarkersAreNotSpots) {
  const Renderer noisy(rig().subset({"cam1"}), {.noise = 12, .background_level = 100},
                       {{0, {0, 100}, 4}});
  GreyImage image = noisy.markers(0, {}, 0);
  for (int y = 0; y < 240; ++y) std::fill_n(image.row(y) + 200, 60, 230);
  EXPECT_TRUE(find_spots(image, {}).empty());
  EXPECT_FALSE(find_tip_by_edges(image, {{200, 100}, 15}, 20));
}

TEST(Tracking, FollowsATipPastALampAnOcclusionAndAnAbsence) {
  const Renderer renderer(rig(), {}, {{0, *rig().cameras[0].see(tip_at(15)), 3}, {2, {60, 60}, 2}});
  for (const Detector detector : {Detector::sphere, Detector::centroid, Detector::edges}) {
    ImageTracker tracker(rig(), {}, {detector});
    for (int i = 0; i < 70; ++i) {
      const bool is_away = i < 2 || (i >= 45 && i < 55);
      std::vector<GreyImage> images =
          images_of(renderer, is_away ? std::vector<Vector3>{} : std::vector{tip_at(i)}, i);
      if (i >= 25 && i < 40) images[1] = renderer.markers(1, {}, i);
      if (i >= 32 && i < 40) images[3] = {};
      const TrackedFrame frame = tracker.track(images);
      EXPECT_EQ(frame.markers[0].has_value(), !is_away) << i;
      EXPECT_LT(is_away ? 0 : error_of(frame, tip_at(i)), detector == Detector::edges ? 2e-3 : 1e-3)
          << i;
    }
  }
}

TEST(Tracking, ABusySceneGivesNoFalseMarker) {
  Random random(4);
  std::vector<Lamp> lamps;
  for (std::size_t i = 0; i < 48; ++i)
    lamps.push_back({i % 4, {random.uniform(10, 310), random.uniform(10, 230)}, 1.2});
  const Renderer renderer(rig(), {.marker_level = 255}, lamps);
  ImageTracker tracker(rig());
  for (int i = 0; i < 40; ++i) {
    const bool is_away = i < 6 || (i >= 20 && i < 30);
    const TrackedFrame frame = tracker.track(
        images_of(renderer, is_away ? std::vector<Vector3>{} : std::vector{tip_at(i)}, i));
    EXPECT_TRUE(is_away ? !frame.markers[0] : error_of(frame, tip_at(i)) < 2e-3) << i;
  }
}

TEST(Tracking, FindsDarkMarkersByItselfAndItsIntervalsHold) {
  const Renderer renderer(rig(), {.noise = 5, .marker_level = 30, .background_level = 190},
                          {{1, {200, 60}, 3}});
  ImageTracker tracker(rig());
  double inside = 0;
  for (int i = 0; i < 400; ++i) {
    const TriangulatedPoint point =
        tracker.track(images_of(renderer, {tip_at(i)}, i)).markers[0].value();
    inside += ((point.position - tip_at(i)).array().square() <
               square(z95) * point.covariance().diagonal().array())
                  .count();
  }
  EXPECT_EQ(tracker.polarity(), Polarity::dark);
  EXPECT_NEAR(inside / 1200, 0.945, 0.035);
}

TEST(Tracking, AStartingPixelChoosesTheTipOverALampThatAllCamerasSee) {
  const Vector3 lamp(-0.1, -0.1, 0);
  ImageTracker tracker(rig(),
                       {.start = {{{2, *rig().cameras[2].see(tip_at(0)) + Vector2(3, -4)}}}});
  for (int i = 0; i < 40; ++i) {
    const bool is_away = i >= 15 && i < 30;
    const TrackedFrame frame = tracker.track(
        images_of(plain_renderer(), is_away ? std::vector{lamp} : std::vector{lamp, tip_at(i)}, i));
    EXPECT_TRUE(is_away ? !frame.markers[0] : error_of(frame, tip_at(i)) < 1e-3) << i;
  }
}

TEST(Tracking, SeveralMarkersKeepTheirIdentitiesAndAToolItsPose) {
  const Tool tool = example_tool();
  ImageTracker free(rig(), {.markers = 4});
  ImageTracker rigid(rig(), {.tool = tool});
  std::vector<std::size_t> order;
  for (int i = 0; i < 60; ++i) {
    const Pose pose = Pose{.translation = {0, 0, -0.1}} * sweep_pose({}, i / 20.0);
    std::vector<Vector3> points;
    for (const Vector3& marker : tool.markers) points.push_back(pose * marker);
    const bool hides_one = i >= 20 && i < 30;
    const auto images =
        images_of(plain_renderer(), {points.begin() + (hides_one ? 1 : 0), points.end()}, i);
    const TrackedFrame frame = free.track(images);
    for (std::size_t m = 0; m < 4; ++m) {
      if (i == 0)
        order.push_back(std::ranges::min(std::vector{0, 1, 2, 3}, {},
                                         [&](int k) { return error_of(frame, points[m], k); }));
      EXPECT_TRUE(hides_one && m == 0 ? !frame.markers[order[m]]
                                      : error_of(frame, points[m], order[m]) < 1e-3)
          << i;
    }
    const Vector6 error = rigid.track(images).tool.value().world_from_tip.pose.step_to(pose);
    EXPECT_LT(error.head<3>().norm(), 0.5 * degree);
    EXPECT_LT(error.tail<3>().norm(), 1e-3);
  }
}

struct Discard : TrackSink {
  void begin(const TrackLayout& /*layout*/) override {}
  void add(double /*time_s*/, const TrackedFrame& /*frame*/) override {}
};

TEST(Tracking, NamesACameraThatRunsAFrameAhead) {
  PixelTracks tracks{{""}};
  for (int i = 0; i < 100; ++i) {
    SpotLists& spots = tracks.frames.emplace_back();
    for (const Camera& camera : rig().cameras) {
      spots.push_back({{*camera.see(tip_at(camera.name == "cam3" && i >= 40 ? i + 1 : i))}});
    }
  }
  Discard sink;
  const std::string warnings =
      join(track_markers(rig(), tracks, {.rate_hz = 20}, sink).warnings, "\n");
  EXPECT_TRUE(test::contains(warnings, "'cam3' disagreed"));
  EXPECT_TRUE(test::contains(warnings, "frame 40 on"));
  EXPECT_TRUE(test::contains(warnings, "1.0 frames ahead"));
  tracks.frames.assign(5, SpotLists(4));
  EXPECT_ERROR(track_markers(rig(), tracks, {}, sink), UndeterminedError, "no marker was found");
}

}  // namespace
}  // namespace rigscope
