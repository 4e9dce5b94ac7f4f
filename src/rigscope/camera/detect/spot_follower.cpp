#include "rigscope/camera/detect/spot_follower.hpp"

#include <algorithm>

#include "rigscope/camera/detect/edge_tip.hpp"
#include "rigscope/core/constants.hpp"

namespace rigscope::camera {
namespace {

// These bound the work in a busy scene. Each grows with the number of markers.
constexpr std::size_t spare_trails = 8;
constexpr std::size_t spare_fixtures = 8;
constexpr std::size_t spare_seeds = 9;         ///< Tried in one frame.
constexpr std::size_t first_seeds_factor = 5;  ///< The first frame has everything to find.
constexpr std::size_t retry_frames = 6;  ///< Until a seed or fixture that failed is tried again.
constexpr int most_missed = 5;           ///< Frames, after which even a good trail ends.
constexpr int most_doubts = 8;           ///< The same, for frames in doubt.
constexpr double doubtful_share = 0.72;  ///< Of a trail's roundness: a fit below it is in doubt.
constexpr int oldest_ground = 6;  ///< Frames. A person has moved too far since an older image.
constexpr std::size_t new_spots_ground =
    3;                            ///< The image that serves while the speed is not known.
constexpr int traced_frames = 4;  ///< A trail that has lasted so long is traced back.
// Roundness: a clean marker has over 0.9, one that a hand touches about 0.6, and a limb 0.3.
constexpr double least_followed_roundness = 0.25;
constexpr double least_new_roundness = 0.42;
constexpr double fair_roundness = 0.57;  ///< A trail is then worth further work.
constexpr double good_roundness = 0.7;
constexpr double sure_roundness = 0.9;  ///< No other fit there could be better.
constexpr double least_promise = 0.25;
constexpr double faded_contrast_share =
    0.5;                             ///< Of the least contrast, for a spot that is followed.
constexpr double most_growth = 1.5;  ///< Of a radius, from one frame to the next.
constexpr double fastest_px = 60;    ///< A frame, for a spot that was seen only once.
// In a frame in which it moves, a spot's shading changes by these shares of its level and of
// itself. The first is small, since shading that is left free costs an evenly lit marker its
// precision.
constexpr double shading_drift_by_level = 0.003;
constexpr double shading_drift_by_shading = 0.07;

bool is_measured(const SphereFit& fit) { return fit.fault == SpotFault::none; }

double roundness_of(const SphereFit& fit) { return is_measured(fit) ? fit.roundness : 0; }

/// A speck is always round, and so says little.
double worth_of(const SphereFit& fit, double roundness) {
  return square(roundness) * fit.contrast / (fit.contrast + 40) * fit.sphere.radius /
         (fit.sphere.radius + 1);
}

bool is_like_in_size(const Sphere& a, const Sphere& b, double ratio) {
  return std::max(a.radius, b.radius) < ratio * std::min(a.radius, b.radius) + 0.7;
}

/// Whether two fits describe one thing. A marker may lie in front of something large and roundish.
bool is_same(const SphereFit& a, const SphereFit& b) {
  const SphereFit& large = a.sphere.radius > b.sphere.radius ? a : b;
  const SphereFit& small = &large == &a ? b : a;
  return std::min(large.sphere.distance_to(small.sphere.centre),
                  small.sphere.distance_to(large.sphere.centre)) < large.sphere.radius &&
         (large.roundness > good_roundness || is_like_in_size(a.sphere, b.sphere, 2));
}

bool is_in(std::span<const Window> windows, const Vector2& pixel) {
  return std::ranges::any_of(windows, [&](const Window& window) {
    return (pixel - window.centre).cwiseAbs().maxCoeff() <= window.half_px;
  });
}

void rank(std::vector<BlobSeed>& seeds, std::span<const Window> likely) {
  std::erase_if(seeds, [](const BlobSeed& seed) { return seed.promise < least_promise; });
  for (BlobSeed& seed : seeds) seed.promise += is_in(likely, seed.pixel()) ? 0.3 : 0;
  std::ranges::stable_sort(seeds, std::greater(), &BlobSeed::promise);
}

Spot spot_from(const SphereFit& fit, int trail, bool is_fixed) {
  return {fit.sphere.centre, fit.variance_px2, fit.contrast, fit.sphere.radius, -1, trail,
          fit.roundness,     fit.sphere.level, fit.polarity, is_fixed};
}

}  // namespace

Sphere SpotFollower::Trail::predicted() const {
  Sphere sphere = last.sphere;
  const double speed = velocity.norm();
  sphere.centre += (missed + 1) * (velocity + acceleration);
  sphere.shading_variance += square(shading_drift_by_level * sphere.level +
                                    shading_drift_by_shading * sphere.shading.norm()) *
                             std::clamp(speed, 0.01, 4.0);
  if (frames == 1) return sphere;
  // It is drawn out along its motion, and by no more than that.
  const bool is_streaked = speed > 0.5 * sphere.radius + 1;
  sphere.streak = is_streaked ? std::clamp(sphere.streak, 0.15 * speed, speed) : 0;
  sphere.streak_sd = is_streaked ? 0.15 * speed : 0;
  if (is_streaked) sphere.heading = (velocity + 1.5 * acceleration).normalized();
  return sphere;
}

double SpotFollower::Trail::reach_px() const {
  return frames == 1 ? std::max(fastest_px, 4 * last.sphere.radius)
                     : 8 + 2 * last.sphere.radius + (1 + 0.5 * missed) * velocity.norm();
}

double SpotFollower::Trail::worth() const {
  const double travel = (last.sphere.centre - first.sphere.centre).norm();
  return worth_of(last, roundness) * (1 + travel / (travel + 4 * last.sphere.radius));
}

Spot SpotFollower::Trail::spot() const {
  Spot spot = spot_from(last, id, is_fixed);
  spot.has_travelled =
      frames > traced_frames && (spot.pixel - first.sphere.centre).norm() > 3 * spot.radius_px + 5;
  spot.pixel += missed * velocity;
  if (missed > 0) spot.fault = fault == SpotFault::none ? SpotFault::not_round : fault;
  // An elongated shape is a sphere only if it turns out to move that fast.
  const double unexplained =
      frames > 1 ? std::max(0.0, last.sphere.streak - 1.3 * velocity.norm()) : 0;
  spot.roundness /= 1 + square(unexplained / (2 * spot.radius_px + 2));
  return spot;
}

void SpotFollower::Trail::move_to(const SphereFit& fit, Ground behind) {
  const Vector2 step = (fit.sphere.centre - last.sphere.centre) / missed;
  if (frames == 1) first_step = step;
  doubts = frames > 2 && fit.roundness < doubtful_share * roundness ? doubts + 1 : 0;
  // A slow or doubtful spot's step is largely noise. Of a fast one's change of speed, half is
  // expected again, since the rest may be a bounce.
  const Vector2 change = step - velocity;
  const bool is_rough = frames > 1 && (doubts > 0 || change.squaredNorm() < 9 * fit.variance_px2);
  acceleration = (frames > 1 && missed == 1 && !is_rough ? 0.5 : 0) * change;
  velocity += (is_rough ? 0.6 : 1) * change;
  roundness += (doubts > 0 ? 0.2 : 1) * (fit.roundness - roundness) / std::min(++frames, 6);
  is_fixed =
      is_fixed && (fit.sphere.centre - first.sphere.centre).norm() < 1 + 0.5 * fit.sphere.radius;
  // While in doubt it keeps its look, so as not to turn into what it is passing.
  const Sphere look = last.sphere;
  last = fit;
  if (doubts > 0) {
    last.sphere = look;
    last.sphere.centre = fit.sphere.centre;
  }
  ground = behind;
  missed = 0;
}

SpotFollower::SpotFollower(const DetectorOptions& options, std::size_t markers, std::size_t memory,
                           GreyImage background)
    : options_(options), markers_(markers), memory_(memory) {
  if (!background.empty()) background_.emplace(std::move(background));
}

BlobSearch::Limits SpotFollower::limits(const GreyImage& image) const {
  return {options_.min_contrast, background_->noise(),
          options_.max_radius_px > 0 ? options_.max_radius_px : std::max(20.0, image.width / 25.0),
          options_.polarity};
}

SphereFit SpotFollower::fit(const GreyImage& image, const Sphere& guess, const GreyImage* ground) {
  SphereFit found = fit_sphere(image, ground, guess, background_->noise());
  const bool on_background = ground == still();
  if (!is_measured(found)) return found;
  // Where a marker rested, the background differs from an image that shows nothing.
  constexpr double ghost_contrast_share = 0.25;
  const bool is_ghost = on_background && found.contrast < ghost_contrast_share * found.change;
  if (is_ghost && found.roundness > good_roundness && &image == &recent_.front().image)
    background_->replace(image, found.sphere.window());
  const bool is_new = guess.scatter == 0;
  if (is_ghost || found.polarity != options_.polarity.value_or(found.polarity) ||
      found.contrast < (is_new ? 1 : faded_contrast_share) * options_.min_contrast) {
    found.fault = SpotFault::too_faint;
  } else if (is_new ? found.roundness < least_new_roundness
                    : found.roundness < least_followed_roundness ||
                          !is_like_in_size(found.sphere, guess, most_growth)) {
    found.fault = SpotFault::not_round;
  }
  // By default the limit is only on what is taken up: a ball may come as near as it likes.
  if ((is_new || options_.max_radius_px > 0) &&
      found.sphere.radius >
          (options_.max_radius_px > 0 ? 1 : most_growth) * limits(image).radius_px)
    found.fault = SpotFault::not_round;
  return found;
}

std::optional<SpotFollower::Trail> SpotFollower::try_seed(const GreyImage& image,
                                                          const BlobSeed& seed,
                                                          bool has_background) {
  const Sphere round{seed.pixel(), seed.cell_px()};
  const std::optional<Sphere> outline = search_.outline(image, seed);
  Trail best;
  best.last.fault = SpotFault::not_round;
  SphereFit roundest{round};
  const auto consider = [&](const Sphere& guess, const GreyImage* ground) {
    if (roundness_of(best.last) > good_roundness) return;
    const SphereFit found = fit(image, guess, ground);
    if (found.roundness > roundest.roundness) roundest = found;
    if (roundness_of(found) > roundness_of(best.last))
      best = {0, found, ground == still() ? Ground::still : Ground::plane, found};
  };
  const bool is_change = seed.kind == BlobSeed::Kind::changed;
  if (has_background) consider(outline.value_or(round), still());
  if (!is_change) consider(outline.value_or(round), nullptr);
  // The blob may be a marker together with what it touches.
  if (outline && (outline->streak > 0 || outline->radius > 2 * round.radius))
    consider(round, is_change ? still() : nullptr);
  if (has_background && roundest.roundness > least_followed_roundness &&
      new_spots_ground < recent_.size() && !recent_[new_spots_ground].image.empty()) {
    Sphere again = roundest.sphere;
    again.scatter = 0;
    consider(again, &recent_[new_spots_ground].image);
  }
  best.roundness = best.last.roundness;
  return is_measured(best.last) ? std::optional(best) : std::nullopt;
}

void SpotFollower::find_fixtures(std::span<const Window> likely) {
  const GreyImage& room = *still();
  std::vector<BlobSeed> seeds = search_.find(room, nullptr, limits(room));
  rank(seeds, likely);
  std::vector<SphereFit> found;
  std::size_t tries = first_seeds_factor * (spare_seeds + 2 * markers_);
  for (const BlobSeed& seed : seeds) {
    const auto holds_seed = [&](const SphereFit& f) {
      return f.sphere.distance_to(seed.pixel()) < f.sphere.radius + seed.cell_px() / 2;
    };
    if (std::ranges::any_of(found, holds_seed)) continue;
    if (tries-- == 0) break;
    const std::optional<Trail> trail = try_seed(room, seed, false);
    if (!trail ||
        std::ranges::any_of(found, [&](const SphereFit& f) { return is_same(f, trail->last); }))
      continue;
    if (trail->last.sphere.streak < 2 * trail->last.sphere.radius) found.push_back(trail->last);
  }
  std::ranges::stable_sort(found, std::greater(), [&](const SphereFit& f) {
    return worth_of(f, f.roundness) + (is_in(likely, f.sphere.centre) ? 1 : 0);
  });
  found.resize(std::min(found.size(), spare_fixtures + 2 * markers_));
  for (const SphereFit& f : found) fixtures_.push_back({next_id_++, RestingSphere(room, f)});
}

/// A fixture that no longer rests is followed like anything else, under the same number.
void SpotFollower::check_fixtures(const GreyImage& image, std::vector<Spot>& spots) {
  for (Fixture& fixture : fixtures_) {
    auto trail = std::ranges::find(trails_, fixture.id, &Trail::id);
    if (trail != trails_.end() && !trail->is_fixed) {
      fixture.id = next_id_++;
      trail = trails_.end();
    }
    const SphereFit& first = fixture.resting.fit();
    const auto covers = [&](const Trail& t) {
      return !t.is_fixed && t.predicted().distance_to(first.sphere.centre) < first.sphere.radius;
    };
    if (std::ranges::any_of(trails_, covers)) continue;
    if (const auto now = fixture.resting.measure(image, background_->noise())) {
      spots.push_back(spot_from(*now, fixture.id, true));
      if (trail != trails_.end()) trails_.erase(trail);
      fixture.tried = 0;
    } else if (trail == trails_.end() && fixture.tried++ % retry_frames == 0) {
      trails_.push_back({.id = fixture.id,
                         .last = first,
                         .ground = Ground::plane,
                         .first = first,
                         .roundness = first.roundness,
                         .is_fixed = true});
    }
  }
}

void SpotFollower::follow(Trail& trail, int age, int direction) {
  const Sphere guess = trail.predicted();
  ++trail.missed;
  ++trail.age;
  const GreyImage& image = recent_[age].image;
  if (image.empty()) return;
  // The nearest image in which it was clear of this place.
  const double clearance = 2.3 * guess.radius + 2 * guess.rim + guess.streak + 2;
  const double clear_age = age + direction * std::ceil(clearance / (trail.velocity.norm() + 1e-3));
  const bool has_recent = clear_age >= 0 && clear_age < static_cast<double>(recent_.size()) &&
                          std::abs(clear_age - age) <= oldest_ground &&
                          !recent_[static_cast<std::size_t>(clear_age)].image.empty();
  SphereFit found{.fault = SpotFault::not_round};
  Ground behind = trail.ground;
  const auto consider = [&](Ground ground) {
    if (ground == Ground::recent && !has_recent) return;
    SphereFit other =
        fit(image, guess,
            ground == Ground::still   ? still()
            : ground == Ground::plane ? nullptr
                                      : &recent_[static_cast<std::size_t>(clear_age)].image);
    // A fit that has become much worse must at least be where, and as bright as, it was expected.
    const bool has_changed =
        (other.sphere.centre - guess.centre).norm() >
            1 + 0.6 * guess.radius + 0.1 * trail.velocity.norm() * trail.missed ||
        std::abs(other.sphere.level - guess.level) > 10 + 0.25 * trail.last.contrast;
    if (is_measured(other) && other.roundness < doubtful_share * trail.roundness && has_changed)
      other.fault = SpotFault::not_round;
    if (roundness_of(other) > roundness_of(found) || ground == trail.ground)
      std::tie(found, behind) = std::pair(other, ground);
  };
  consider(trail.ground);
  // It may have passed in front of a person, or out of the place where it rested.
  for (const Ground ground : {Ground::still, Ground::recent, Ground::plane}) {
    const double enough = behind == Ground::still ? 0.85 * trail.roundness : 0.85;
    if (ground != trail.ground && roundness_of(found) < enough && !trail.is_fixed &&
        trail.roundness > fair_roundness)
      consider(ground);
  }
  trail.fault = found.fault;
  if (is_measured(found)) trail.move_to(found, behind);
}

/// A spot is easier to follow than to find, so a new trail is followed into the images before it.
void SpotFollower::trace_back(const Trail& trail) {
  Trail back = trail;
  back.last.sphere.centre = trail.first.sphere.centre;
  back.last.sphere.radius = trail.first.sphere.radius;
  back.velocity = trail.first_step.norm() > 3
                      ? Vector2(-trail.first_step)
                      : Vector2((trail.first.sphere.centre - trail.last.sphere.centre) / trail.age);
  back.acceleration.setZero();
  for (int age = trail.age + 1; age < std::ssize(recent_) && back.missed < 3; ++age) {
    follow(back, age, -1);
    if (back.missed > 0) continue;
    Spot spot = back.spot();
    std::vector<Spot>& spots = recent_[age].spots;
    const auto overlaps = [&](const Spot& other) {
      return other.fault == SpotFault::none && (other.pixel - spot.pixel).norm() < spot.radius_px &&
             other.radius_px < 2 * spot.radius_px + 1;
    };
    if (std::ranges::any_of(spots, [&](const Spot& other) {
          return overlaps(other) && other.roundness > spot.roundness - 0.05;
        }))
      return;
    std::erase_if(spots, overlaps);
    remeasure(recent_[age].image, spot);
    spots.push_back(spot);
  }
}

/// Gives a new fit to the trail that it continues, or else a trail of its own.
void SpotFollower::adopt(Trail found) {
  Trail* nearest = nullptr;
  double least = 1;
  for (Trail& trail : trails_) {
    if (trail.missed == 0) {
      if (!is_same(trail.last, found.last)) continue;
      if (found.roundness >
              trail.last.roundness +
                  (found.last.sphere.radius > trail.last.sphere.radius ? 0.02 : 0.1) &&
          (found.roundness > good_roundness ||
           is_like_in_size(found.last.sphere, trail.last.sphere, 1.15))) {
        trail.last = found.last;
        trail.ground = found.ground;
        trail.doubts = 0;
      }
      return;
    }
    const Sphere& was = trail.last.sphere;
    const Sphere& is = found.last.sphere;
    const double distance =
        (was.centre + trail.missed * trail.velocity - is.centre).norm() / trail.reach_px() +
        std::abs(found.roundness - trail.roundness) / 2 +
        std::abs(is.level - was.level) / (is.level + was.level + 40);
    if (distance < least && is_like_in_size(was, is, most_growth) &&
        found.roundness > doubtful_share * trail.roundness &&
        (trail.missed == 1 || trail.frames > 1))
      std::tie(least, nearest) = std::pair(distance, &trail);
  }
  if (nearest != nullptr) {
    nearest->move_to(found.last, found.ground);
  } else {
    found.id = next_id_++;
    trails_.push_back(found);
  }
}

void SpotFollower::search(const GreyImage& image, std::span<const Window> likely) {
  std::vector<Window> first(likely.begin(), likely.end());
  for (const Trail& trail : trails_) {
    if (trail.roundness > good_roundness && !trail.is_fixed &&
        (trail.missed > 0 || trail.last.roundness < good_roundness))
      first.push_back({trail.last.sphere.centre + trail.missed * trail.velocity, trail.reach_px()});
  }
  std::vector<BlobSeed> seeds = search_.find(image, &background_->expected(), limits(image));
  rank(seeds, first);
  std::erase_if(failures_, [&](const Tried& tried) { return tried.frame + retry_frames < frame_; });
  std::size_t tries = (frame_ == 0 ? first_seeds_factor : 1) * (spare_seeds + markers_);
  for (const BlobSeed& seed : seeds) {
    const auto explains = [&](const Trail& trail) {
      const Sphere& sphere = trail.last.sphere;
      return trail.missed == 0 &&
             sphere.distance_to(seed.pixel()) < sphere.radius + seed.cell_px() / 2 &&
             (trail.last.roundness >
                  (seed.cell_px() > sphere.radius ? sure_roundness : good_roundness) ||
              (trail.frames == 1 && seed.cell_px() > sphere.radius / 3));
    };
    const auto repeats = [&](const Tried& tried) {
      return tried.seed.scale == seed.scale && std::abs(tried.seed.x - seed.x) <= 1 &&
             std::abs(tried.seed.y - seed.y) <= 1 && seed.promise < tried.seed.promise + 0.1;
    };
    if (std::ranges::any_of(trails_, explains) || std::ranges::any_of(failures_, repeats)) continue;
    if (tries-- == 0) break;
    const std::optional<Trail> found = try_seed(image, seed, true);
    if (found) adopt(*found);
    if (!found || found->roundness < sure_roundness) failures_.push_back({seed, frame_});
  }
}

void SpotFollower::prune() {
  std::ranges::stable_sort(trails_, std::greater(), &Trail::worth);
  std::vector<Trail> kept;
  for (const Trail& trail : trails_) {
    const auto doubles = [&](const Trail& other) {
      return trail.missed == 0 && other.missed == 0 && is_same(trail.last, other.last);
    };
    const bool is_good = trail.frames > 1 && trail.roundness > fair_roundness;
    if (trail.missed <= (is_good ? (trail.roundness > good_roundness ? most_missed : 2) : 0) &&
        trail.doubts <= most_doubts && trail.roundness > least_new_roundness - 0.05 &&
        kept.size() < spare_trails + 2 * markers_ && std::ranges::none_of(kept, doubles))
      kept.push_back(trail);
  }
  trails_ = std::move(kept);
}

/// Puts another detector's position in place of the sphere's.
void SpotFollower::remeasure(const GreyImage& image, Spot& spot) const {
  constexpr double edge_margin_px = 6;  // Around a tip, for its blur and the edge filters' reach.
  if (options_.detector == Detector::sphere || spot.fault != SpotFault::none) return;
  std::vector<Spot> found;
  if (options_.detector == Detector::centroid) {
    found = find_spots(
        image, {spot.polarity, faded_contrast_share * spot.contrast, 2 * spot.radius_px + 2, 4},
        Window{spot.pixel, spot.radius_px + edge_margin_px});
  } else if (const auto tip =
                 find_tip_by_edges(image, {spot.pixel, 1.5 * spot.radius_px + edge_margin_px},
                                   faded_contrast_share * spot.contrast)) {
    found.push_back(*tip);
  }
  const auto same = std::ranges::find_if(
      found, [&](const Spot& other) { return (other.pixel - spot.pixel).norm() < spot.radius_px; });
  if (same == found.end()) {
    spot.fault = SpotFault::not_converged;
  } else {
    std::tie(spot.pixel, spot.variance_px2) = std::tie(same->pixel, same->variance_px2);
  }
}

const std::vector<Spot>& SpotFollower::look(const GreyImage& image,
                                            std::span<const Window> likely) {
  Seen seen;
  if (recent_.size() == memory_) {
    seen.image = std::move(recent_.back().image);  // For its memory.
    recent_.pop_back();
  }
  seen.image = image;
  recent_.push_front(std::move(seen));
  std::vector<Spot>& spots = recent_.front().spots;
  if (!image.empty()) {
    if (!background_) background_.emplace(image);
    background_->compare(image);
    if (frame_ == 0) find_fixtures(likely);
    check_fixtures(image, spots);
  }
  for (Trail& trail : trails_) follow(trail, 0, 1);
  if (!image.empty()) search(recent_.front().image, likely);
  prune();
  if (image.empty()) return spots;
  std::vector<Window> kept;
  for (const Trail& trail : trails_) {
    spots.push_back(trail.spot());
    if (trail.is_fixed) continue;
    if (trail.roundness > good_roundness) kept.push_back(trail.last.sphere.window());
    if (trail.frames == traced_frames && trail.missed == 0 && trail.roundness > fair_roundness)
      trace_back(trail);
  }
  background_->learn(image, kept);
  for (Spot& spot : spots) remeasure(image, spot);
  ++frame_;
  return spots;
}

}  // namespace rigscope::camera
