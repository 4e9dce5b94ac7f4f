#include <rapidcheck.h>

#include "laser/bench_rig.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/segments/find_segments.hpp"
#include "rigscope/laser/segments/still_moments.hpp"
#include "rigscope/laser/solve/beam_residual.hpp"
#include "rigscope/laser/solve/search.hpp"

namespace rigscope::test {
namespace {

using namespace laser;

const Panel panel = make_panel(9, 9, 0.1, Vector2(1, 1));
constexpr double step = 0.25 * degree;

/// A board 2 m ahead and 1 m wide, in front of a wall at 5 m: beams 304 to 416 of 721.
std::vector<double> board_ahead(Random& random, double sd) {
  std::vector<double> ranges;
  for (int i = -360; i <= 360; ++i) {
    const double depth = std::abs(2 * std::tan(i * step)) <= 0.5 ? 2 : 5;
    ranges.push_back(std::min(depth / std::cos(i * step), 12.0) + random.normal(0, sd));
  }
  return ranges;
}

std::vector<Segment> near_segments(const std::vector<double>& ranges,
                                   std::optional<BeamRange> beams = {}) {
  std::vector<Segment> segments =
      find_segments(scan_from_ranges(-pi / 2, step, ranges, beams), panel);
  std::erase_if(segments, [](const Segment& segment) { return segment.middle().norm() > 3; });
  return segments;
}

TEST(BeamResidual, HasTheDerivativesOfFiniteDifferences) {
  EXPECT_TRUE(rc::check([](std::uint32_t seed) {
    Random random(seed);
    const Pose laser{random_rotation(random), random_vector(random)};
    const Pose board{random_rotation(random), random_vector(random, 2)};
    const auto point = [&] { return random_vector(random, 2); };
    const Segment segment{.nodes = {point(), point()},
                          .flat = Flat{.node = point(), .edges = {{1, {point(), point()}}}}};
    const auto residuals = [&](const Vector6& of_laser, const Vector6& of_board) {
      return beam_residuals({.segment = &segment}, laser.perturbed(of_laser),
                            board.perturbed(of_board));
    };
    for (const Vector3& beam : {segment.node(0), segment.node(1), segment.node(2),
                                segment.flat->edges[0].beams[0], segment.flat->edges[0].beams[1]}) {
      RC_PRE(std::abs(board.rotation.col(2).dot(laser.rotation * beam.normalized())) > 0.1);
    }
    const Vector6 none = Vector6::Zero();
    RC_ASSERT(residuals(none, none).size() == 4U);
    for (std::size_t row = 0; row < 4; ++row) {
      const BeamResidual at = residuals(none, none)[row];
      for (int k = 0; k < 6; ++k) {
        const Vector6 h = 1e-6 * Vector6::Unit(k);
        const double by_laser = residuals(h, none)[row].value - residuals(-h, none)[row].value;
        const double by_board = residuals(none, h)[row].value - residuals(none, -h)[row].value;
        RC_ASSERT(std::abs(by_laser / 2e-6 - at.by_laser[k]) < 1e-4);
        RC_ASSERT(std::abs(by_board / 2e-6 - at.by_board[k]) < 1e-4);
      }
    }
  }));
}

TEST(ThreePlanes, FindsTheTrueRotationAmongItsSolutions) {
  Random random(1);
  int found = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const Matrix3 truth = random_rotation(random);
    std::array<Vector3, 3> normals;
    std::array<Vector3, 3> directions;
    for (std::size_t i = 0; i < 3; ++i) {
      normals[i] = random_vector(random).normalized();
      directions[i] = (truth.transpose() * normals[i]).cross(Vector3::UnitZ()).normalized();
    }
    found += std::ranges::any_of(
        rotations_onto_planes(normals, directions),
        [&](const Matrix3& rotation) { return (rotation - truth).norm() < 1e-3; });
  }
  EXPECT_GE(found, 190);  // The rest are near-double roots, which the fit then separates.
}

TEST(Panel, ChordsEndOnTheEdgeAndInTheScanPlane) {
  EXPECT_TRUE(rc::check([](std::uint32_t seed) {
    Random random(seed);
    const Pose pose{random_rotation(random), random_vector(random, 0.3)};
    const Vector2 half(0.7, 0.4);
    std::vector<double> heights;
    for (const Vector3& corner : rectangle_corners(half)) heights.push_back((pose * corner).z());
    const std::optional<Chord> chord = chord_across(half, pose);
    RC_ASSERT(chord.has_value() == (moments(heights).min < 0 && moments(heights).max > 0));
    for (std::size_t end = 0; chord && end < 2; ++end) {
      const Vector3 place = pose.inverse() * (*chord)[end];
      RC_ASSERT(std::abs((*chord)[end].z()) < 1e-9);
      RC_ASSERT(std::abs(std::max(std::abs(place.x()) - 0.7, std::abs(place.y()) - 0.4)) < 1e-9);
    }
  }));
  EXPECT_ERROR(make_panel(9, 6, 0.1, Vector2(0.6, 0.9)), InputError, "cannot hold");
}

TEST(Segments, NodesAreUnbiasedAndAsPreciseAsTheyClaim) {
  Random random(2);
  std::vector<double> scores;
  for (int trial = 0; trial < 300; ++trial) {
    const std::vector<Segment> segments = near_segments(board_ahead(random, 0.02));
    ASSERT_EQ(segments.size(), 1U);
    for (std::size_t k = 0; k < 2; ++k) {
      const Vector3& node = segments[0].nodes[k];
      scores.push_back(node.norm() * (1 - 2 / node.x()) / 0.02 *
                       std::sqrt(segments[0].node_beams[k]));
    }
  }
  EXPECT_NEAR(moments(scores).mean, 0, 0.13);
  EXPECT_NEAR(moments(scores).sd, 1, 0.1);
}

TEST(Segments, SurviveMixedPixelsSpikesHolesAndColourSteps) {
  Random random(3);
  std::vector<double> ranges = board_ahead(random, 0.004);
  for (std::size_t i = 304; i <= 416; ++i) ranges[i] += (i / 11) % 2 == 0 ? 0.015 : -0.015;
  ranges[303] = 3.9, ranges[304] = 2.6, ranges[305] = 2.15, ranges[416] = 2.2;
  ranges[340] = 1.1;
  for (std::size_t i = 370; i < 381; ++i) ranges[i] = i % 2 == 0 ? 0 : missing_value;
  const std::vector<Segment> segments = near_segments(ranges);
  ASSERT_EQ(segments.size(), 1U);
  EXPECT_GT(segments[0].length(), 0.88);
  EXPECT_TRUE(segments[0].open[0] && segments[0].open[1]);
  for (const Vector3& point : segments[0].points) EXPECT_NEAR(point.x(), 2, 0.03);
}

TEST(Segments, TwoLegsInLineAreNotOneBoard) {
  Random random(4);
  std::vector<double> ranges = board_ahead(random, 0.004);
  for (std::size_t i = 352; i < 368; ++i) ranges[i] = 5;
  EXPECT_EQ(near_segments(ranges).size(), 2U);
}

TEST(Segments, StayWithinAManualBeamRange) {
  Random random(5);
  const std::vector<Segment> segments =
      near_segments(board_ahead(random, 0.004), BeamRange{330, 380});
  ASSERT_EQ(segments.size(), 1U);
  EXPECT_GE(segments[0].beams.front(), 330U);
  EXPECT_LE(segments[0].beams.back(), 380U);
  EXPECT_FALSE(segments[0].open[0]);
}

TEST(Scan, IsTheSameFromClockwiseRangesAndFromShuffledPoints) {
  Random random(6);
  std::vector<double> ranges = board_ahead(random, 0.004);
  const Scan scan = scan_from_ranges(-pi / 2, step, ranges);
  std::vector<Vector3> points{Vector3::Zero()};
  for (std::size_t i = 0; i < 721; ++i) points.push_back(scan.point(scan.beams[i * 100 % 721]));
  std::ranges::reverse(ranges);
  for (const Scan& other : {scan_from_ranges(pi / 2, -step, ranges), scan_from_points(points)}) {
    ASSERT_EQ(other.beams.size(), 721U);
    for (std::size_t i = 0; i < 721; i += 7) {
      EXPECT_NEAR(other.beams[i].angle, scan.beams[i].angle, 1e-9);
      EXPECT_NEAR(other.beams[i].range, scan.beams[i].range, 1e-9);
    }
  }
  EXPECT_ERROR(scan_from_ranges(-90, 0.25, ranges), InputError, "radians");
  EXPECT_ERROR(scan_from_ranges(0, step, ranges, BeamRange{5, 721}), InputError, "outside");
  for (Vector3& point : points) point.z() = random.uniform(-0.5, 0.5);
  EXPECT_ERROR(scan_from_points(points), InputError, "not one layer");
}

TEST(StillMoments, AreOnePerPoseHeld) {
  std::vector<TimedCorners> samples;
  for (const double shift : {0, 0, 1, 0, 30, 60, 90, 90, -1, 90, 90, 90, -1, 91, 91, 91, 91, 91}) {
    TimedCorners& sample = samples.emplace_back(TimedCorners{0.25 * samples.size()});
    for (int id = 0; shift >= 0 && id < 9; ++id)
      sample.corners.push_back({id, {shift + 10 * id, 5}});
  }
  const std::vector<StillMoment> still = find_still_moments(samples, 2);
  ASSERT_EQ(still.size(), 2U);
  EXPECT_EQ(still[0].end, 0.75);
  EXPECT_EQ(still[1].middle, 15U);
}

TEST(SimulatedScan, HasTheClosedFormRanges) {
  BenchRig rig(1);
  rig.scene.noise = {0, 0, 0, 0, false};
  rig.scene.lasers = {{"level", {level_laser_rotation(), {0, 0.1, 0.5}}}};
  const View view = rig.view_at({Matrix3::Identity(), {0, 0, 3}});
  EXPECT_NEAR(view.scans[0].scan.beam_at(10 * degree).range, 2.5 / std::cos(10 * degree), 1e-9);
  EXPECT_NEAR(view.scans[0].scan.beam_at(80 * degree).range, 4 / std::sin(80 * degree), 1e-9);
  EXPECT_NEAR(view.images[0].corners[41].pixel.x(), 639.5 + 900 * 0.15 / 3, 1e-9);
}

}  // namespace
}  // namespace rigscope::test
