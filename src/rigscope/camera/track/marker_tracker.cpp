#include "rigscope/camera/track/marker_tracker.hpp"

#include <algorithm>
#include <utility>

#include "rigscope/camera/tracking_options.hpp"
#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/sequences.hpp"

namespace rigscope {
namespace {

/// How far a marker may be from its starting pixel.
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

constexpr double merit_score = 3;
// Of followed spots. Roundness is as for Evidence.
constexpr double least_roundness = 0.4;   ///< Where a marker is expected.
constexpr double still_roundness = 0.7;   ///< Of something that never moves.
constexpr double clear_roundness = 0.85;  ///< Few things but markers have it.
constexpr double fair_roundness = 0.53;  ///< Enough where the rays meet well, or one trail goes on.
constexpr double roundness_slack = 0.2;  ///< By which a marker may be less round at other times.
constexpr double tight_miss_px = 0.6;    ///< Beyond a tenth of its radius and twice its usual miss.
constexpr double useless_variance_ratio =
    16;                                     ///< To the second best camera's: it adds only its bias.
constexpr double other_marker_merit = 0.5;  ///< Of the best marker's, for one of another kind.
constexpr double same_place_radii = 3;
constexpr std::size_t least_still_frames = 3;

/// The covariance of a step that shows as one pixel in a typical one of the cameras that see it.
Matrix3 per_pixel(const Rig& rig, const TriangulatedPoint& point) {
  Matrix3 information = Matrix3::Zero();
  for (const Sighting& sighting : point.sightings) {
    const auto slope = pixel_slope(rig.cameras[sighting.camera], point.position);
    information += slope.transpose() * slope / point.sightings.size();
  }
  return information.inverse();
}

std::size_t cameras_watching(const Rig& rig, const Vector3& point) {
  return std::ranges::count_if(rig.cameras,
                               [&](const Camera& camera) { return camera.see(point).has_value(); });
}

bool is_unmoved(const std::optional<Evidence>& evidence) {
  return evidence && !evidence->has_moved();
}

}  // namespace

std::size_t markers_in(const TrackerOptions& options) {
  return options.tool ? options.tool->markers.size()
                      : std::max(options.markers, options.start.size());
}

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
  const std::size_t count = markers_in(options_);
  if (count < 1 || count > max_markers) {
    throw InputError("the number of markers must be 1 to {}", max_markers);
  }
  tracks_.resize(count);
}

MarkerTracker MarkerTracker::with_hindsight() const {
  MarkerTracker again(rig_, options_);
  again.evidence_ = evidence_;
  again.evidence_.close();
  again.moving_markers_ = again.evidence_.marker() != nullptr ? moving_markers_ : 0;
  // Without hindsight, the noise may have been learnt from the wrong things.
  if (evidence_.is_closed()) again.noise_ = noise_;
  return again;
}

std::optional<Polarity> MarkerTracker::polarity() const {
  if (!brightness_) return std::nullopt;
  return *brightness_ < 0 ? Polarity::dark : Polarity::bright;
}

double MarkerTracker::noise_px() const { return options_.noise_px.value_or(noise_.typical_px()); }

double MarkerTracker::tolerance_px() const {
  // Among many followed spots, false matches would raise the noise, and that would let in more.
  const double most = evidence_.is_empty() ? infinity : 1.5 * options_.tolerance_px;
  return std::clamp(gate_sigmas * noise_px(), options_.tolerance_px, most);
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
  const std::optional<MarkerMotion>& motion = tracks_[marker].motion;
  if (!motion) return std::nullopt;
  const std::optional<Vector2> pixel = rig_.cameras[camera].see(motion->position(), -reach_px);
  if (!pixel) return std::nullopt;
  const auto slope = pixel_slope(rig_.cameras[camera], motion->position());
  const Matrix2 covariance = slope * motion->covariance() * slope.transpose();
  return Window{*pixel, gate_sigmas * std::sqrt(covariance.diagonal().maxCoeff())};
}

/// The distance of a match from where the marker is expected: under 1 continues its track.
double MarkerTracker::strangeness(std::size_t marker, const SpotMatch& match,
                                  const SpotLists& spots) const {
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
  const double distance =
      track.motion ? track.motion->surprise(match.position) / gate_sigmas : infinity;
  // Two cameras that have kept it in sight carry it through a bounce.
  const auto kept = std::ranges::count_if(match.members, [&](const SpotMatch::Member& m) {
    return !track.trails.empty() && track.trails[m.camera] >= 0 &&
           spots[m.camera][m.spot].trail == track.trails[m.camera];
  });
  return kept >= 2 ? std::min(distance, 1.0) / 2 : distance;
}

/// Whether followed spots may be a marker, by all that is known of them.
bool MarkerTracker::is_worth_taking(const Choice& choice, const SpotLists& spots, const Uses& uses,
                                    std::size_t still_taken) const {
  const Evidence& own = *choice.evidence;
  const Evidence* const marker = evidence_.marker();
  if (choice.track && awaits_start(*choice.track)) return own.roundness > least_roundness;
  std::vector<double> now;
  for (const auto& [camera, index] : choice.match.members)
    now.push_back(spots[camera][index].roundness);
  std::ranges::sort(now, std::greater());
  const Evidence& model = marker != nullptr ? *marker : own;
  // A spot that is not round now counts only between frames in which it was, and if its rays meet
  // well.
  const bool is_tight =
      now.size() > 2 ||
      choice.match.miss_px < tight_miss_px + 0.1 * own.radius_px + 2 * model.miss_px;
  const bool is_clear =
      now[1] > std::min(is_tight ? fair_roundness : still_roundness, model.roundness - 0.1);
  const bool is_between =
      own.clear_frames && frame_ >= own.clear_frames->first &&
      frame_ <= own.clear_frames->second + (evidence_.is_closed() ? 0 : frames_expected);
  if (!is_clear && !(is_between && is_tight)) return false;
  // Two cameras that most others do not bear out must be sure.
  if (now.size() == 2 && (now[1] < std::min(still_roundness, model.roundness - 0.1) || !is_tight) &&
      cameras_watching(rig_, choice.match.position) > sure_cameras)
    return false;
  if (marker != nullptr && own.resembles(*marker)) {
    const bool is_as_round = own.roundness > marker->roundness - roundness_slack;
    if (choice.track && tracks_[*choice.track].is_confirmed && !own.is_fixed) {
      const std::vector<int>& trails = tracks_[*choice.track].trails;
      const auto kept =
          std::ranges::count_if(choice.match.members, [&](const SpotMatch::Member& m) {
            return spots[m.camera][m.spot].trail == trails[m.camera];
          });
      if (kept >= 2 || (kept == 1 && own.roundness > fair_roundness) || is_as_round) return true;
    }
    const bool has_stayed = std::ranges::any_of(tracks_, [&](const Track& track) {
      return track.is_confirmed &&
             (*track.position - choice.match.position).norm() < same_place_radii * own.radius_m;
    });
    if (is_as_round &&
        (own.has_moved() || own.is_resting_place || own.shares_a_trail || has_stayed))
      return true;
    // Live, what has just appeared has had no time to move.
    if (is_as_round && !own.is_fixed && (!evidence_.is_closed() || own.cameras >= sure_cameras) &&
        is_beyond_chance(choice, spots, uses))
      return true;
  }
  if (own.has_moved()) {
    return own.is_moving_marker() &&
           (marker == nullptr ||
            (tracks_.size() > 1 && own.merit() > other_marker_merit * marker->merit()));
  }
  // A still point gets only a place that no moving marker, and no starting pixel, has a claim to.
  const std::size_t claimed =
      std::max({moving_markers_, options_.start.size(), std::size_t{marker != nullptr ? 1U : 0U}});
  const bool has_room =
      marker == nullptr ||
      (options_.tool ? own.resembles(*marker) : still_taken + claimed < tracks_.size());
  const bool has_lasted =
      !evidence_.is_closed() || own.frames >= std::min(least_still_frames, evidence_.frames());
  return has_room && has_lasted && own.roundness > still_roundness &&
         is_beyond_chance(choice, spots, uses);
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
      const Spot& rival = spots[camera][i];
      if (uses[camera][i] != Use::clutter && rival.contrast >= least_contrast &&
          rival.roundness >= rival_contrast_ratio * spots[camera][spot].roundness &&
          (!rival.is_fixed || spots[camera][spot].is_fixed)) {
        ++count;
      }
    }
    rivals.push_back(std::max(count, 1.0));
  }
  const double near_its_track = choice.track ? near_track_chance : 1;
  return std::ranges::max(rivals) == 1 ||
         near_its_track * chance_matches(rig_, match, rivals) < most_chance_matches;
}

std::optional<MarkerTracker::Choice> MarkerTracker::judge(const SpotMatch& match,
                                                          const SpotLists& spots, const Uses& uses,
                                                          const std::vector<bool>& taken,
                                                          std::size_t still_taken) const {
  Choice choice{match};
  std::erase_if(choice.match.members,
                [&](const auto& m) { return uses[m.camera][m.spot] == Use::claimed; });
  const auto count = static_cast<double>(choice.match.members.size());
  double support = 0;
  for (const auto& [camera, index] : choice.match.members) {
    const Spot& spot = spots[camera][index];
    const double scale = metres_per_pixel(rig_.cameras[camera], match.position);
    support +=
        uses[camera][index] == Use::clutter || (spot.trail < 0 && !looks_like_marker(spot, scale))
            ? doubtful_spot_score
            : 1;
    choice.contrast += spot.contrast / count;
    choice.radius_m += spot.radius_px * scale / count;
  }
  if (count < 2) return std::nullopt;
  double least = 1;
  for (std::size_t marker = 0; marker < tracks_.size(); ++marker) {
    const double distance = taken[marker] ? infinity : strangeness(marker, choice.match, spots);
    if (distance < least) std::tie(least, choice.track) = std::pair(distance, marker);
  }
  choice.evidence = evidence_.on(rig_, spots, choice.match);
  if (match.marker >= 0 ? !choice.track
      : choice.evidence ? !is_worth_taking(choice, spots, uses, still_taken)
                        : support < 2 || !is_beyond_chance(choice, spots, uses)) {
    return {};
  }
  choice.score =
      support - tie_score * match.miss_px / tolerance_px() + tie_score * choice.contrast / 255;
  if (choice.evidence) {
    choice.score +=
        merit_score * choice.evidence->merit() +
        (choice.evidence->is_moving_marker() ? rig_.cameras.size() + merit_score / 2 : 0);
  }
  if (choice.track) {
    const bool trusted = tracks_[*choice.track].is_confirmed || awaits_start(*choice.track);
    // What the user pointed at outweighs even something that moves.
    const double trust = (*choice.track < options_.start.size() ? 3.0 : 1.0) * rig_.cameras.size();
    choice.score += (trusted ? trust : untrusted_track_score) - strangeness_score * least;
  }
  return choice;
}

/// Takes the best match again and again, each spot only once.
std::vector<MarkerTracker::Choice> MarkerTracker::choose(const std::vector<SpotMatch>& matches,
                                                         const SpotLists& spots, Uses& uses) const {
  const std::size_t spare = options_.tool ? tool_spares : 1;
  std::vector<bool> taken(tracks_.size());
  std::vector<Choice> choices;
  while (choices.size() < tracks_.size() + spare) {
    std::optional<Choice> best;
    const std::size_t still_taken = std::ranges::count_if(choices, is_unmoved, &Choice::evidence);
    for (const SpotMatch& match : matches) {
      std::optional<Choice> choice = judge(match, spots, uses, taken, still_taken);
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
  std::vector<SpotMatch::Member> members = choice.match.members;
  if (choice.evidence) {
    const auto variance_of = [&](const SpotMatch::Member& m) {
      return spots[m.camera][m.spot].variance_px2;
    };
    std::vector<double> variances = values_of(members, variance_of);
    std::ranges::sort(variances);
    std::erase_if(members, [&](const auto& m) {
      return variance_of(m) > useless_variance_ratio * variances[1] + square(0.1);
    });
  }
  for (const auto& [camera, index] : members) {
    const Spot& spot = spots[camera][index];
    own_variance += spot.variance_px2 / members.size();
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

void MarkerTracker::advance(std::size_t marker, const Choice* choice, const SpotLists& spots,
                            const TrackedFrame& frame) {
  Track& track = tracks_[marker];
  const std::optional<TriangulatedPoint>& point = frame.markers[marker];
  if (!point) {
    // After a long absence it may come back in another light.
    if (++track.frames_lost > frames_remembered) track.contrast *= 0.99;
    if (track.frames_lost >= frames_expected) track.motion.reset();
    return;
  }
  const bool continues = strangeness(marker, choice->match, spots) < 1;
  if (marker == 0 && continues && awaits_start(marker)) evidence_.point_at(spots, choice->match);
  if (!continues) {
    track.found_at = point->position;
    track.trails.clear();
  }
  // Parts of the background that meet by chance stay put, and some camera does not see them.
  const std::size_t watching = cameras_watching(rig_, point->position);
  const bool has_moved = (point->position - track.found_at).norm() >
                         least_travel_px * metres_per_pixel(rig_.cameras[0], point->position);
  const std::size_t seeing = point->sightings.size();
  const bool is_sure = choice->evidence
                           ? choice->evidence->has_moved() || choice->evidence->is_resting_place
                           : seeing >= std::min(sure_cameras, rig_.cameras.size()) &&
                                 (has_moved || seeing >= watching);
  track.is_confirmed = is_sure || (continues && (track.is_confirmed || awaits_start(marker)));
  if (track.motion && continues) {
    track.motion->update(point->position, per_pixel(rig_, *point));
  } else {
    track.motion.emplace(point->position, per_pixel(rig_, *point));
  }
  track.trails.resize(spots.size(), -1);
  for (const auto& [camera, spot] : choice->match.members)
    track.trails[camera] = spots[camera][spot].trail;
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
          rig_.cameras[c].see(point->position - tracks_[marker].motion->velocity());
      for (std::size_t i = 0; now && before && i < spots[c].size(); ++i) {
        const Vector2 offset = spots[c][i].pixel - *now;
        const bool may_be_it =
            (uses[c][i] == Use::free || (uses[c][i] == Use::claimed && tracks_.size() == 1 &&
                                         square(offset.norm()) > 9 * spots[c][i].variance_px2)) &&
            (spots[c][i].trail < 0 ||
             (!spots[c][i].is_fixed && spots[c][i].roundness > still_roundness));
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
      if (!is_marker && spots[c][i].marker < 0 && spots[c][i].trail < 0)
        clutter_[c].note(spots[c][i].pixel, frame_);
    }
  }
}

/// Notes what the statistics need to know of followed spots.
void MarkerTracker::describe(const SpotLists& spots, const std::vector<const Choice*>& chosen,
                             TrackedFrame& frame) {
  std::size_t sightings = 0;
  std::size_t moving = 0;
  for (const Choice* choice : chosen) {
    if (choice == nullptr || !choice->evidence) continue;
    moving += choice->evidence->is_moving_marker() ? 1 : 0;
    for (const auto& [camera, index] : choice->match.members) {
      const Spot& spot = spots[camera][index];
      frame.roundness += (spot.roundness - frame.roundness) / ++sightings;
      brightness_ = brightness_.value_or(0) + (spot.polarity == Polarity::dark ? -1 : 1);
    }
  }
  moving_markers_ = std::max(moving_markers_, moving);
  frame.is_still = sightings > 0 && evidence_.marker() == nullptr;
  // Among several still spots, even a lone match may pair one lamp with another.
  const auto has_rivals = [&](const std::vector<Spot>& own) {
    return std::cmp_greater(
        std::ranges::count_if(own,
                              [](const Spot& spot) { return spot.roundness > clear_roundness; }),
        tracks_.size());
  };
  if (frame.is_still && frame.spare_points == 0 && std::ranges::count_if(spots, has_rivals) >= 2)
    frame.spare_points = 1;
  const auto is_in_motion = [](const Spot& spot) {
    return spot.has_travelled && spot.roundness > clear_roundness;
  };
  frame.has_unmatched_motion =
      (sightings == 0 || frame.is_still) && std::ranges::count_if(spots, [&](const auto& own) {
                                              return std::ranges::any_of(own, is_in_motion);
                                            }) >= 2;
}

TrackedFrame MarkerTracker::track(const SpotLists& all_spots) {
  if (all_spots.size() != rig_.cameras.size())
    throw InputError("give one list of spots per camera");
  SpotLists spots(all_spots.size());
  std::vector<Miss> misses;
  for (std::size_t c = 0; c < spots.size(); ++c) {
    for (const Spot& spot : all_spots[c]) {
      const auto follows = [&](const Track& track) {
        return track.motion && track.trails[c] == spot.trail;
      };
      if (spot.fault == SpotFault::none) {
        spots[c].push_back(spot);
      } else if (std::ranges::any_of(tracks_, follows)) {
        misses.push_back({c, spot.fault});
      }
    }
  }
  Uses uses(spots.size());
  for (std::size_t c = 0; c < spots.size(); ++c) {
    for (const Spot& spot : spots[c]) {
      uses[c].push_back(clutter_[c].visit(spot.pixel, frame_) ? Use::clutter : Use::free);
    }
  }
  const auto cameras_with_spots = std::ranges::count_if(uses, [&](const std::vector<Use>& own) {
    const std::size_t free = std::ranges::count(own, Use::free);
    return free > 0 && free <= tracks_.size() + 1 && evidence_.marker() == nullptr;
  });
  const std::vector<SpotMatch> matches = match_spots(rig_, spots, tolerance_px());
  evidence_.add(rig_, spots, matches, frame_);
  std::vector<Choice> choices = choose(matches, spots, uses);
  options_.tool ? identify_by_tool(choices) : identify_by_distance(choices);

  TrackedFrame frame{.markers = {tracks_.size(), std::nullopt},
                     .has_unmatched_spots = choices.empty() && cameras_with_spots >= 2,
                     .misses = std::move(misses)};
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
    advance(marker, chosen[marker], spots, frame);
  describe(spots, chosen, frame);
  if (options_.tool) frame.tool = fit_tool(rig_, *options_.tool, frame.markers);
  if (frame.tool) tool_rotation_ = frame.tool->world_from_tip.pose.rotation;
  find_disagreements(spots, uses, frame);
  learn_clutter(spots, choices);
  for (Track& track : tracks_) {
    if (track.motion) track.motion->next_frame();
  }
  ++frame_;
  return frame;
}

}  // namespace rigscope
