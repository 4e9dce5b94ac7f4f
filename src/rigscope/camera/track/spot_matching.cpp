#include "rigscope/camera/track/spot_matching.hpp"

#include <algorithm>

#include "rigscope/camera/track/triangulation.hpp"
#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

constexpr double search_tolerances = 3;  ///< A point is uncertain along the rays that gave it.
constexpr double least_miss_px = 0.1;    ///< A smaller miss is luck: spots are no better.

/// A large marker's centre is less sure, by this share of its radius.
constexpr double radius_tolerance = 0.1;
/// Followed spots whose sizes in space differ by more, beyond a pixel, are not one thing.
constexpr double most_size_mismatch = 1.6;

using Member = SpotMatch::Member;

/// Works on rays throughout, with angles scaled to pixels: no lens needs to be evaluated again.
class Matcher {
 public:
  Matcher(const Rig& rig, const SpotLists& spots, double tolerance_px)
      : rig_(rig), spots_(spots), tolerance_px_(tolerance_px), rays_(spots.size()) {
    for (std::size_t c = 0; c < spots.size(); ++c) {
      const Vector3 origin = rig.cameras[c].position();
      for (const Spot& own : spots[c]) rays_[c].push_back({origin, rig.cameras[c].ray(own.pixel)});
    }
  }

  void match_cameras(std::size_t a, std::size_t b, std::vector<SpotMatch>& matches) const {
    for (std::size_t i = 0; i < rays_[a].size(); ++i) {
      for (std::size_t j = 0; j < rays_[b].size(); ++j) {
        const Member first{a, i};
        const Member second{b, j};
        if (label(first) != label(second) || !may_meet(first, second)) continue;
        const bool is_known = std::ranges::any_of(matches, [&](const SpotMatch& match) {
          return std::ranges::count(match.members, first) +
                     std::ranges::count(match.members, second) ==
                 2;
        });
        SpotMatch match{.members = {first, second}, .marker = label(first)};
        if (is_known || !locate(match)) continue;
        extend(match);
        matches.push_back(std::move(match));
      }
    }
  }

 private:
  [[nodiscard]] const Ray& ray(const Member& m) const { return rays_[m.camera][m.spot]; }
  [[nodiscard]] int label(const Member& m) const { return spots_[m.camera][m.spot].marker; }
  [[nodiscard]] const Spot& spot(const Member& m) const { return spots_[m.camera][m.spot]; }
  [[nodiscard]] double tolerance(const Member& m) const {
    return tolerance_px_ + radius_tolerance * spot(m).radius_px;
  }
  [[nodiscard]] double focal(const Member& m) const { return rig_.cameras[m.camera].lens.fx; }

  /// The epipolar constraint, loosely: it turns most pairs away at the cost of one triple product.
  [[nodiscard]] bool may_meet(const Member& a, const Member& b) const {
    const Vector3 baseline = ray(b).origin - ray(a).origin;
    const double slack = 2 * (tolerance(a) / focal(a) + tolerance(b) / focal(b));
    const double volume = baseline.dot(ray(a).direction.cross(ray(b).direction));
    return volume * volume <= slack * slack * baseline.squaredNorm();
  }

  [[nodiscard]] double miss_px(const Member& member, const Vector3& point) const {
    return ((point - ray(member).origin).normalized() - ray(member).direction).norm() *
           focal(member);
  }

  /// False unless all its spots lie within the tolerance of one point, and agree on its size.
  bool locate(SpotMatch& match) const {
    std::vector<Ray> rays;
    for (const Member& member : match.members) rays.push_back(ray(member));
    const std::optional<Vector3> point = nearest_point(rays);
    if (!point) return false;
    match.position = *point;
    match.miss_px = 0;
    double least_m = infinity;
    double most_m = 0;
    for (const Member& m : match.members) {
      const double miss = miss_px(m, *point);
      if (miss > tolerance(m)) return false;
      match.miss_px = std::max(match.miss_px, miss);
      if (spot(m).trail < 0) continue;
      const double scale = (*point - ray(m).origin).norm() / focal(m);
      least_m = std::min(least_m, (spot(m).radius_px + 1) * scale);
      most_m = std::max(most_m, spot(m).radius_px * scale);
    }
    return most_m < most_size_mismatch * least_m;
  }

  /// Adds other cameras' spots, nearest first, for as long as all stay within the tolerance.
  void extend(SpotMatch& match) const {
    while (true) {
      std::optional<Member> nearest;
      double least = search_tolerances * tolerance_px_;
      for (std::size_t c = 0; c < rays_.size(); ++c) {
        if (std::ranges::count(match.members, c, &Member::camera) > 0) continue;
        for (std::size_t i = 0; i < rays_[c].size(); ++i) {
          const double miss = miss_px({c, i}, match.position);
          if (miss >= least || label({c, i}) != match.marker) continue;
          least = miss;
          nearest = {c, i};
        }
      }
      if (!nearest) break;
      SpotMatch larger = match;
      larger.members.push_back(*nearest);
      if (!locate(larger)) break;
      match = std::move(larger);
    }
    std::ranges::sort(match.members, {}, &Member::camera);
  }

  const Rig& rig_;
  const SpotLists& spots_;
  double tolerance_px_;
  std::vector<std::vector<Ray>> rays_;
};

}  // namespace

std::vector<SpotMatch> match_spots(const Rig& rig, const SpotLists& spots, double tolerance_px) {
  const Matcher matcher(rig, spots, tolerance_px);
  std::vector<SpotMatch> matches;
  for (std::size_t a = 0; a < spots.size(); ++a) {
    for (std::size_t b = a + 1; b < spots.size(); ++b) matcher.match_cameras(a, b, matches);
  }
  return matches;
}

double chance_matches(const Rig& rig, const SpotMatch& match, const std::vector<double>& rivals) {
  const double band_px = 2 * std::max(match.miss_px, least_miss_px);
  double expected = 1;
  for (std::size_t k = 0; k < match.members.size(); ++k) {
    const Lens& lens = rig.cameras[match.members[k].camera].lens;
    // The first spot may lie anywhere, the second along a line, and the others near a point.
    const double share = k == 0   ? 1
                         : k == 1 ? 2 * band_px / lens.height
                                  : pi * square(band_px) / lens.width / lens.height;
    const double camera_choices = (rig.cameras.size() - k) / (k + 1.0);
    expected *= rivals[k] * share * camera_choices;
  }
  return expected;
}

}  // namespace rigscope
