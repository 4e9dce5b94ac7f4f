#include "rigscope/camera/track/marker_tracker.hpp"

#include <algorithm>
#include <utility>

#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

/// How far a marker may be from its prediction or starting pixel, beyond its own speed.
constexpr double reach_px = 15;
/// A lost marker is expected near its path for this many frames; a starting pixel holds as long.
constexpr std::size_t frames_expected = 5;
constexpr std::size_t frames_remembered = 100;  ///< Then its contrast fades by 1% a frame.
/// A match must be this unlikely to arise by chance before it is taken for a marker that was lost.
constexpr double most_chance_matches = 0.02;
constexpr double gate_sigmas = 5;         ///< Noise takes a spot this far four times in a million.
constexpr double unknown_noise_px = 0.5;  ///< Allowed for while the noise is not known: a poor rig.
constexpr std::size_t sure_cameras = 3;   ///< Two rays often meet by chance; three seldom do.
// The rest are judgements, which trade markers that are lost against false ones.
constexpr double least_contrast_ratio = 0.4;  ///< Of a spot to its marker, as the light varies.
constexpr double most_size_ratio = 1.5;       ///< Between them, beyond a pixel.
constexpr double rival_contrast_ratio = 0.8;  ///< A spot this strong could have been the match.
constexpr double near_track_chance = 0.1;  ///< The share of chance matches that lie near a track.
constexpr double least_travel_px = 5;      ///< Further than the background seems to move.
constexpr double appearance_gain = 0.2;    ///< A marker's look is averaged over five frames.
constexpr std::size_t tool_spares = 6;     ///< Extra points among which a tool is sought.
// A match's score, in cameras. A trusted track outweighs them; fit and contrast only settle ties.
constexpr double doubtful_spot_score = 0.25;
constexpr double untrusted_track_score = 0.5;
constexpr double strangeness_score = 0.4;
constexpr double tie_score = 0.3;

double metres_per_pixel(const Camera& camera, const Vector3& point) {
  return (camera.camera_from_world * point).norm() / camera.lens.fx;
}

}  // namespace

MarkerTracker::MarkerTracker(Rig rig, TrackerOptions options)
    : rig_(std::move(rig)), options_(std::move(options)), clutter_(rig_.cameras.size()) {
  check_options(options_);
  if (rig_.cameras.size() < 2) throw InputError("tracking in 3D needs two or more cameras");
  if (std::ranges::all_of(rig_.cameras, [&](const Camera& camera) {
        return (camera.position() - rig_.cameras[0].position()).norm() < 1e-9;
      })) {
    throw InputError("the rig's cameras all stand in one place: it has lenses but no poses");
  }
  if (options_.tool) check_tool(*options_.tool);
  const std::size_t count = options_.tool ? options_.tool->markers.size()
                                          : std::max(options_.markers, options_.start.size());
  if (count < 1 || count > max_markers) {
    throw InputError("the number of markers must be 1 to {}", max_markers);
  }
  tracks_.resize(count);
}

double MarkerTracker::noise_px() const { return options_.noise_px.value_or(noise_.typical_px()); }

double MarkerTracker::tolerance_px() const {
  return std::max(options_.tolerance_px, gate_sigmas * noise_px());
}

bool MarkerTracker::awaits_start(std::size_t marker) const {
  return marker < options_.start.size() && !tracks_[marker].position && frame_ < frames_expected;
}

std::optional<Window> MarkerTracker::expected(std::size_t marker, std::size_t camera) const {
  if (awaits_start(marker)) {
    const auto given = std::ranges::find(options_.start[marker], camera, &Sighting::camera);
    if (given == options_.start[marker].end()) return std::nullopt;
    return Window{given->pixel, reach_px};
  }
  const Track& track = tracks_[marker];
  if (!track.position || track.frames_lost > 0) return std::nullopt;
  const Vector3 next = *track.position + track.velocity;
  const std::optional<Vector2> pixel = rig_.cameras[camera].see(next, -reach_px);
  if (!pixel) return std::nullopt;
  return Window{*pixel,
                reach_px + track.velocity.norm() / metres_per_pixel(rig_.cameras[camera], next)};
}

/// The distance of a match from where the marker is expected: under 1 continues its track.
double MarkerTracker::strangeness(std::size_t marker, const SpotMatch& match) const {
  if (match.marker >= 0) return std::cmp_equal(match.marker, marker) ? 0 : infinity;
  if (awaits_start(marker)) {
    double furthest = 0;
    for (const Sighting& given : options_.start[marker]) {
      const std::optional<Vector2> pixel =
          rig_.cameras[given.camera].see(match.position, -reach_px);
      furthest = std::max(furthest, pixel ? (*pixel - given.pixel).norm() / reach_px : infinity);
    }
    return furthest;
  }
  const Track& track = tracks_[marker];
  if (!track.position || track.frames_lost >= frames_expected) return infinity;
  const double frames = track.frames_lost + 1.0;
  const double pixel = metres_per_pixel(rig_.cameras[match.members[0].camera], match.position);
  return (match.position - *track.position - frames * track.velocity).norm() /
         (frames * (reach_px * pixel + track.velocity.norm()));
}

/// Whether a spot has about the contrast and size of some marker, or of one not yet seen.
bool MarkerTracker::looks_like_marker(const Spot& spot, double metres_per_px) const {
  return std::ranges::any_of(tracks_, [&](const Track& track) {
    const auto [small, large] = std::minmax({track.radius_m / metres_per_px, spot.radius_px});
    return spot.contrast >= least_contrast_ratio * track.contrast &&
           (small == 0 || large < most_size_ratio * small + 1);
  });
}

/// Rays meet by chance, and in a busy scene they often do.
bool MarkerTracker::is_beyond_chance(const Choice& choice, const SpotLists& spots,
                                     const Uses& uses) const {
  const SpotMatch& match = choice.match;
  const bool is_tight =
      !noise_.is_settled() || match.miss_px < unknown_noise_px + gate_sigmas * noise_px();
  if (match.members.size() == 2 && !is_tight) return false;
  if (choice.track && tracks_[*choice.track].frames_lost == 0 && is_tight) return true;
  std::vector<double> rivals;  // The spots that stand out as much, the other markers aside.
  for (const auto& [camera, spot] : match.members) {
    const double least_contrast = rival_contrast_ratio * spots[camera][spot].contrast;
    double count = 1.0 - tracks_.size();
    for (std::size_t i = 0; i < spots[camera].size(); ++i) {
      if (uses[camera][i] != Use::clutter && spots[camera][i].contrast >= least_contrast) ++count;
    }
    rivals.push_back(std::max(count, 1.0));
  }
  const double near_its_track = choice.track ? near_track_chance : 1;
  return std::ranges::max(rivals) == 1 ||
         near_its_track * chance_matches(rig_, match, rivals) < most_chance_matches;
}

std::optional<MarkerTracker::Choice> MarkerTracker::judge(const SpotMatch& match,
                                                          const SpotLists& spots, const Uses& uses,
                                                          const std::vector<bool>& taken) const {
  Choice choice{match};
  std::erase_if(choice.match.members,
                [&](const auto& m) { return uses[m.camera][m.spot] == Use::claimed; });
  const auto count = static_cast<double>(choice.match.members.size());
  double support = 0;
  for (const auto& [camera, index] : choice.match.members) {
    const Spot& spot = spots[camera][index];
    const double scale = metres_per_pixel(rig_.cameras[camera], match.position);
    support += uses[camera][index] == Use::clutter || !looks_like_marker(spot, scale)
                   ? doubtful_spot_score
                   : 1;
    choice.contrast += spot.contrast / count;
    choice.radius_m += spot.radius_px * scale / count;
  }
  if (count < 2) return std::nullopt;
  double least = 1;
  for (std::size_t marker = 0; marker < tracks_.size(); ++marker) {
    const double distance = taken[marker] ? infinity : strangeness(marker, choice.match);
    if (distance < least) std::tie(least, choice.track) = std::pair(distance, marker);
  }
  const bool is_labelled = match.marker >= 0;
  if (is_labelled ? !choice.track : support < 2 || !is_beyond_chance(choice, spots, uses))
    return {};
  choice.score =
      support - tie_score * match.miss_px / tolerance_px() + tie_score * choice.contrast / 255;
  if (choice.track) {
    const bool trusted = tracks_[*choice.track].is_confirmed || awaits_start(*choice.track);
    choice.score +=
        (trusted ? rig_.cameras.size() : untrusted_track_score) - strangeness_score * least;
  }
  return choice;
}

/// Takes the best match again and again, each spot only once.
std::vector<MarkerTracker::Choice> MarkerTracker::choose(const SpotLists& spots, Uses& uses) const {
  const std::vector<SpotMatch> matches = match_spots(rig_, spots, tolerance_px());
  const std::size_t spare = options_.tool ? tool_spares : 1;
  std::vector<bool> taken(tracks_.size());
  std::vector<Choice> choices;
  while (choices.size() < tracks_.size() + spare) {
    std::optional<Choice> best;
    for (const SpotMatch& match : matches) {
      std::optional<Choice> choice = judge(match, spots, uses, taken);
      if (choice && (!best || choice->score > best->score)) best = std::move(choice);
    }
    if (!best) break;
    if (best->track) taken[*best->track] = true;
    for (const auto& [camera, spot] : best->match.members) uses[camera][spot] = Use::claimed;
    choices.push_back(std::move(*best));
  }
  return choices;
}

void MarkerTracker::identify_by_tool(std::vector<Choice>& choices) const {
  std::vector<Vector3> points;
  for (Choice& choice : choices) {
    points.push_back(choice.match.position);
    choice.track.reset();
  }
  const auto identities =
      identify_markers(*options_.tool, points, options_.tool_tolerance_m, tool_rotation_);
  for (std::size_t marker = 0; marker < identities.size(); ++marker) {
    if (identities[marker]) choices[*identities[marker]].track = marker;
  }
}

/// Gives the best matches that continue no track to the lost markers, nearest first.
void MarkerTracker::identify_by_distance(std::vector<Choice>& choices) const {
  const std::span best = std::span(choices).first(std::min(choices.size(), tracks_.size()));
  for (Choice& spare : std::span(choices).subspan(best.size())) spare.track.reset();
  while (true) {
    std::optional<std::pair<Choice*, std::size_t>> pairing;
    double least = infinity;
    for (std::size_t marker = 0; marker < tracks_.size(); ++marker) {
      if (awaits_start(marker) ||
          std::ranges::count(best, std::optional(marker), &Choice::track) > 0)
        continue;
      const std::optional<Vector3>& last = tracks_[marker].position;
      for (Choice& choice : best) {
        // Markers never seen come last, and are numbered along the world's x.
        const double distance =
            last ? (choice.match.position - *last).norm() : 1e6 + choice.match.position.x();
        if (choice.track || distance >= least) continue;
        least = distance;
        pairing = {&choice, marker};
      }
    }
    if (!pairing) return;
    pairing->first->track = pairing->second;
  }
}

std::optional<TriangulatedPoint> MarkerTracker::measure(const Choice& choice,
                                                        const SpotLists& spots) {
  std::vector<Sighting> sightings;
  double own_variance = 0;
  for (const auto& [camera, index] : choice.match.members) {
    const Spot& spot = spots[camera][index];
    own_variance += spot.variance_px2 / choice.match.members.size();
    sightings.push_back(
        {camera, spot.pixel,
         options_.noise_px ? square(*options_.noise_px) : noise_.variance_px2(spot.variance_px2)});
  }
  TriangulationOptions settings;
  if (!noise_.is_settled() && !options_.noise_px) settings.least_deviation_px = unknown_noise_px;
  std::optional<TriangulatedPoint> point = triangulate(rig_, sightings, settings);
  if (!point) return std::nullopt;

  const double freedom = 2.0 * point->sightings.size() - 3;
  double squares = 0;
  double chi_squared = 0;
  for (const Sighting& sighting : point->sightings) {
    squares += sighting.residual.squaredNorm();
    chi_squared += sighting.residual.squaredNorm() / sighting.variance_px2;
  }
  noise_.add(freedom, squares, own_variance);

  if (options_.triangulation == Triangulation::adjacent_pairs) {
    point = triangulate(rig_, sightings, {.method = options_.triangulation});
  }
  // A fit far worse than the noise explains, with no camera to spare, must not look precise.
  constexpr double most_excess = 10;  // Times √freedom: seven deviations of χ².
  if (point && chi_squared > freedom + most_excess * std::sqrt(freedom))
    point->noise_covariance *= chi_squared / freedom;
  return point;
}

void MarkerTracker::advance(std::size_t marker, const Choice* choice, const TrackedFrame& frame) {
  Track& track = tracks_[marker];
  const std::optional<TriangulatedPoint>& point = frame.markers[marker];
  if (!point) {
    // After a long absence it may come back in another light.
    if (++track.frames_lost > frames_remembered) track.contrast *= 0.99;
    return;
  }
  const bool continues = strangeness(marker, choice->match) < 1;
  if (!continues) track.found_at = point->position;
  // Parts of the background that meet by chance stay put, and some camera does not see them.
  const std::size_t watching = std::ranges::count_if(
      rig_.cameras, [&](const Camera& camera) { return camera.see(point->position).has_value(); });
  const bool has_moved = (point->position - track.found_at).norm() >
                         least_travel_px * metres_per_pixel(rig_.cameras[0], point->position);
  const std::size_t seeing = point->sightings.size();
  track.is_confirmed =
      (continues && (track.is_confirmed || awaits_start(marker))) ||
      (seeing >= std::min(sure_cameras, rig_.cameras.size()) && (has_moved || seeing >= watching));
  const bool has_speed = track.position && (continues || track.frames_lost == 0);
  track.velocity = has_speed
                       ? Vector3((point->position - *track.position) / (track.frames_lost + 1.0))
                       : Vector3::Zero();
  const double news = track.position ? appearance_gain : 1;
  track.contrast += news * (choice->contrast - track.contrast);
  track.radius_m += news * (choice->radius_m - track.radius_m);
  track.position = point->position;
  track.frames_lost = 0;
}

void MarkerTracker::find_disagreements(const SpotLists& spots, const Uses& uses,
                                       TrackedFrame& frame) const {
  constexpr double most_lag = 3;  // Frames by which a camera may be out of step, and be found so.
  for (std::size_t marker = 0; marker < tracks_.size(); ++marker) {
    const std::optional<TriangulatedPoint>& point = frame.markers[marker];
    for (std::size_t c = 0; point && c < spots.size(); ++c) {
      if (std::ranges::count(point->sightings, c, &Sighting::camera) > 0) continue;
      const std::optional<Vector2> now = rig_.cameras[c].see(point->position);
      const std::optional<Vector2> before =
          rig_.cameras[c].see(point->position - tracks_[marker].velocity);
      for (std::size_t i = 0; now && before && i < spots[c].size(); ++i) {
        const Vector2 offset = spots[c][i].pixel - *now;
        const bool may_be_it =
            uses[c][i] == Use::free || (uses[c][i] == Use::claimed && tracks_.size() == 1);
        if (!may_be_it || offset.norm() > reach_px + most_lag * (*now - *before).norm()) continue;
        frame.disagreements.push_back({c, offset, *now - *before});
        break;
      }
    }
  }
}

void MarkerTracker::learn_clutter(const SpotLists& spots, const std::vector<Choice>& choices) {
  if (!std::ranges::all_of(tracks_,
                           [](const Track& t) { return t.is_confirmed && t.frames_lost == 0; })) {
    return;
  }
  for (std::size_t c = 0; c < spots.size(); ++c) {
    for (std::size_t i = 0; i < spots[c].size(); ++i) {
      const bool is_marker = std::ranges::any_of(choices, [&](const Choice& choice) {
        return choice.track &&
               std::ranges::count(choice.match.members, SpotMatch::Member{c, i}) > 0;
      });
      if (!is_marker && spots[c][i].marker < 0) clutter_[c].note(spots[c][i].pixel, frame_);
    }
  }
}

TrackedFrame MarkerTracker::track(const SpotLists& spots) {
  if (spots.size() != rig_.cameras.size()) throw InputError("give one list of spots per camera");
  Uses uses(spots.size());
  for (std::size_t c = 0; c < spots.size(); ++c) {
    for (const Spot& spot : spots[c]) {
      uses[c].push_back(clutter_[c].visit(spot.pixel, frame_) ? Use::clutter : Use::free);
    }
  }
  const auto cameras_with_spots = std::ranges::count_if(uses, [&](const std::vector<Use>& own) {
    const std::size_t free = std::ranges::count(own, Use::free);
    return free > 0 && free <= tracks_.size() + 1;
  });
  std::vector<Choice> choices = choose(spots, uses);
  options_.tool ? identify_by_tool(choices) : identify_by_distance(choices);

  TrackedFrame frame{.markers = {tracks_.size(), std::nullopt},
                     .has_unmatched_spots = choices.empty() && cameras_with_spots >= 2};
  std::vector<const Choice*> chosen(tracks_.size());
  for (const Choice& choice : choices) {
    if (choice.track) {
      chosen[*choice.track] = &choice;
      frame.markers[*choice.track] = measure(choice, spots);
    } else if (choice.match.members.size() >= std::min(sure_cameras, spots.size())) {
      ++frame.spare_points;
    }
  }
  for (std::size_t marker = 0; marker < tracks_.size(); ++marker)
    advance(marker, chosen[marker], frame);
  if (options_.tool) frame.tool = fit_tool(rig_, *options_.tool, frame.markers);
  if (frame.tool) tool_rotation_ = frame.tool->world_from_tip.pose.rotation;
  find_disagreements(spots, uses, frame);
  learn_clutter(spots, choices);
  ++frame_;
  return frame;
}

}  // namespace rigscope
