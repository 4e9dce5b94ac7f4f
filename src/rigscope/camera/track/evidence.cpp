#include "rigscope/camera/track/evidence.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "rigscope/core/constants.hpp"

namespace rigscope {
namespace {

// These are judgements, which trade markers that are lost against false ones.
constexpr double step_px = 1.5;  ///< Many times a spot's noise.
constexpr std::size_t least_steps =
    4;  ///< Unrelated spots seldom keep to each other's rays so long.
constexpr double still_travel_px =
    4;  ///< Beyond its own radius; the background seems to move less.
constexpr double marker_roundness = 0.65;      ///< Parts of a person seldom keep it up.
constexpr double clear_spot_roundness = 0.55;  ///< Of one frame's spots, for it to count as a step.
constexpr double size_scatter = 0.3;          ///< Of the log of a marker's radius, between cameras.
constexpr double size_slack_px = 0.7;         ///< Blur leaves a small marker's radius this unsure.
constexpr std::size_t paired_cameras = 3;     ///< Each is paired with so many that follow it.
constexpr std::size_t idle_frames = 64;       ///< After which weak evidence is forgotten.
constexpr std::size_t most_entries = 40'000;  ///< 8 MB.

using Members = std::array<SpotMatch::Member, 2>;

/// Calls visit(key, members) for pairs of the match's followed spots.
template <class Visit>
void for_pairs(const SpotLists& spots, const SpotMatch& match, Visit visit) {
  for (std::size_t i = 0; i < match.members.size(); ++i) {
    for (std::size_t j = i + 1; j < std::min(match.members.size(), i + 1 + paired_cameras); ++j) {
      const SpotMatch::Member& a = match.members[i];
      const SpotMatch::Member& b = match.members[j];
      const std::array key{static_cast<int>(a.camera), spots[a.camera][a.spot].trail,
                           static_cast<int>(b.camera), spots[b.camera][b.spot].trail};
      if (key[1] >= 0 && key[3] >= 0) visit(key, Members{a, b});
    }
  }
}

/// The evidence of one frame on two of a match's spots.
Evidence glimpse(const Rig& rig, const SpotLists& spots, const SpotMatch& match,
                 const Members& pair) {
  Evidence seen{.frames = 1,
                .weight = 1,
                .cameras = static_cast<double>(match.members.size()),
                .miss_px = match.miss_px,
                .first_position = match.position,
                .last_step = match.position};
  double least_m = infinity;
  double most_m = 0;
  int loose = 0;
  for (const auto& [camera, index] : pair) {
    const Spot& spot = spots[camera][index];
    const double scale = metres_per_pixel(rig.cameras[camera], match.position);
    seen.roundness += spot.roundness / 2;
    seen.contrast += spot.contrast / 2;
    seen.level += spot.level / 2;
    seen.radius_px += spot.radius_px / 2;
    seen.radius_m += spot.radius_px * scale / 2;
    least_m = std::min(least_m, (spot.radius_px + size_slack_px) * scale);
    most_m = std::max(most_m, spot.radius_px * scale);
    seen.weight = std::min(seen.weight, spot.roundness);
    loose += spot.is_fixed ? 0 : 1;
  }
  seen.roundness /= 1 + square(std::max(0.0, std::log(most_m / least_m)) / size_scatter) / 2;
  seen.is_fixed = loose < 2;
  if (seen.weight > clear_spot_roundness) seen.clear_frames.emplace();
  seen.weight = square(seen.weight) + 1e-3;
  return seen;
}

/// How far apart two points appear in the camera of the match that parts them most.
double pixels_between(const Rig& rig, const SpotMatch& match, const Vector3& other) {
  double most = 0;
  for (const SpotMatch::Member& member : match.members) {
    const Camera& camera = rig.cameras[member.camera];
    const Vector3 now = (camera.camera_from_world * match.position).normalized();
    most = std::max(
        most, camera.lens.fx * (now - (camera.camera_from_world * other).normalized()).norm());
  }
  return most;
}

double levelling(double value, double half) { return value / (value + half); }

}  // namespace

double metres_per_pixel(const Camera& camera, const Vector3& point) {
  return (camera.camera_from_world * point).norm() / camera.lens.fx;
}

bool Evidence::has_moved() const {
  return steps >= least_steps && travel_px > radius_px + still_travel_px;
}

bool Evidence::is_moving_marker() const {
  // Trails that meet by chance do so only now and then.
  return has_moved() && roundness > marker_roundness && 3 * frames > last_frame - first_frame;
}

double Evidence::merit() const {
  const double look = roundness * square(roundness) * levelling(contrast, 30) *
                      levelling(radius_px, 1) * levelling(cameras, 1);
  return has_moved() ? look * levelling(steps, 6) * levelling(travel_px, 4 * radius_px + 10) : look;
}

bool Evidence::resembles(const Evidence& marker) const {
  constexpr double most_size_ratio = 1.25;
  constexpr double most_level_ratio = 1.7;  // As the light varies across a room.
  constexpr double level_slack = 25;
  const double slack_m = size_slack_px * radius_m / radius_px;
  const auto is_near = [](double a, double b, double ratio, double slack) {
    return std::max(a, b) < ratio * std::min(a, b) + slack;
  };
  return is_near(radius_m, marker.radius_m, most_size_ratio, slack_m) &&
         is_near(level, marker.level, most_level_ratio, level_slack);
}

void EvidenceBook::add(const Rig& rig, const SpotLists& spots,
                       const std::vector<SpotMatch>& matches, std::size_t frame) {
  if (is_closed_) return;
  frames_ = frame + 1;
  for (const SpotMatch& match : matches) {
    for_pairs(spots, match, [&](const Key& key, const Members& pair) {
      const Evidence seen = glimpse(rig, spots, match, pair);
      const auto [entry, is_new] = entries_.try_emplace(key, seen);
      Evidence& sum = entry->second;
      if (is_new) sum.first_frame = sum.last_frame = frame;
      if (seen.clear_frames)
        sum.clear_frames = {sum.clear_frames && !is_new ? sum.clear_frames->first : frame, frame};
      if (sum.last_frame == frame) return;
      sum.last_frame = frame;
      ++sum.frames;
      sum.weight += seen.weight;
      for (double Evidence::*mean :
           {&Evidence::roundness, &Evidence::contrast, &Evidence::level, &Evidence::radius_m,
            &Evidence::radius_px, &Evidence::cameras, &Evidence::miss_px}) {
        sum.*mean += (seen.*mean - sum.*mean) * seen.weight / sum.weight;
      }
      sum.is_fixed = seen.is_fixed;
      if (seen.is_fixed || !seen.clear_frames ||
          pixels_between(rig, match, sum.last_step) < step_px)
        return;
      ++sum.steps;
      sum.last_step = match.position;
      sum.travel_px = std::max(sum.travel_px, pixels_between(rig, match, sum.first_position));
      if (!is_pointed_at_ && sum.is_moving_marker() &&
          (!marker_ || !marker()->is_moving_marker() || sum.merit() > marker()->merit()))
        marker_ = key;
    });
  }
  if (frame % idle_frames == 0) forget(frame);
}

void EvidenceBook::forget(std::size_t frame) {
  const auto erase_idle = [&](auto is_weak) {
    std::erase_if(entries_, [&](const auto& entry) {
      return entry.second.last_frame + idle_frames < frame && entry.first != marker_ &&
             is_weak(entry.second);
    });
  };
  // A long recording's entries are not worth a pass each time.
  if (frame % (idle_frames * (1 + entries_.size() / 500)) == 0)
    erase_idle([](const Evidence& e) { return e.frames < 3 || e.roundness < 0.4; });
  for (int percent = 1; entries_.size() > most_entries && percent < 100; percent *= 2)
    erase_idle([&](const Evidence& e) { return 100 * e.merit() < percent; });
}

std::optional<EvidenceBook::Key> EvidenceBook::best_key(const SpotLists& spots,
                                                        const SpotMatch& match) const {
  std::optional<Key> best;
  std::pair most{false, 0.0};
  for_pairs(spots, match, [&](const Key& key, const Members& /*pair*/) {
    const auto entry = entries_.find(key);
    if (entry == entries_.end()) return;
    const Evidence& own = entry->second;
    const std::pair rank{own.has_moved(), own.merit() * levelling(own.frames, 2)};
    if (rank > most) std::tie(best, most) = std::pair(key, rank);
  });
  return best;
}

std::optional<Evidence> EvidenceBook::on(const Rig& rig, const SpotLists& spots,
                                         const SpotMatch& match) const {
  if (const std::optional<Key> key = best_key(spots, match)) return entries_.at(*key);
  std::optional<Evidence> brief;
  for_pairs(spots, match, [&](const Key& /*key*/, const Members& pair) {
    brief = glimpse(rig, spots, match, pair);
  });
  return brief;
}

bool EvidenceBook::has_doubtful_mover() const {
  return std::ranges::any_of(entries_, [](const auto& entry) {
    return entry.second.has_moved() && entry.second.roundness > clear_spot_roundness;
  });
}

void EvidenceBook::point_at(const SpotLists& spots, const SpotMatch& match) {
  const std::optional<Key> key = best_key(spots, match);
  if (!key) return;
  marker_ = key;
  is_pointed_at_ = true;
}

void EvidenceBook::close() {
  if (std::exchange(is_closed_, true) || !marker_) return;
  if (!is_pointed_at_) {
    // A mean may have fallen since it was last compared.
    const auto best = std::ranges::max_element(entries_, {}, [](const auto& entry) {
      return entry.second.is_moving_marker() ? entry.second.merit() : 0;
    });
    marker_ = best->second.is_moving_marker() ? std::optional(best->first) : std::nullopt;
    if (!marker_) return;
  }
  // A hand that picks a marker up or puts it down breaks its trails.
  constexpr double near_radii = 6;
  std::vector<Vector3> ends;
  std::set<std::pair<int, int>> trails;
  for (const auto& [key, own] : entries_) {
    if (!own.is_moving_marker() || !own.resembles(*marker())) continue;
    ends.insert(ends.end(), {own.first_position, own.last_step});
    trails.insert({{key[0], key[1]}, {key[2], key[3]}});
  }
  for (auto& entry : entries_) {
    const Key& key = entry.first;
    Evidence& own = entry.second;
    own.shares_a_trail = !own.is_fixed && own.frames > 2 &&
                         (trails.contains({key[0], key[1]}) || trails.contains({key[2], key[3]}));
    own.is_resting_place = !own.has_moved() && std::ranges::any_of(ends, [&](const Vector3& end) {
      return (end - own.first_position).norm() < near_radii * own.radius_m;
    });
  }
}

}  // namespace rigscope
