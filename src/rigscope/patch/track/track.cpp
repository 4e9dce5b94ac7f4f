#include "rigscope/patch/track/track.hpp"

#include <algorithm>
#include <utility>

#include "rigscope/patch/match/constraints.hpp"
#include "rigscope/patch/track/loss.hpp"

namespace rigscope::patch {
namespace {

// The limits here are judgements. Looser ones keep more points, and let more wrong matches pass.
constexpr double fair_fit = 0.15;     // the worst that may be blamed on the patch, not the place
constexpr double mostly_seen = 0.75;  // share of inliers that a convincing match needs
constexpr double same_start = 0.75;   // px; starts this near lead to the same match
constexpr double as_predicted = 1.5;  // px; a repeat of a pattern seldom falls this near

// How much a match may leave unexplained, given what true matches usually do.
double convincing_fit(double usual) { return 2 * usual; }        // ends the search
double supported_fit(double usual) { return 0.06 + 4 * usual; }  // where the neighbours went
double chosen_fit(double usual) { return 0.015 + 2 * usual; }    // elsewhere, or partly covered
double recovered_fit(double usual) { return 0.02 + 2 * usual; }  // of a point that was lost

// A later candidate must be clearly better, since the earlier ones were more likely.
bool beats(const Match& challenger, const Match& holder) {
  constexpr double outlier_cost = 0.2;  // unexplained per share of outliers, which hide misfit
  constexpr double lead_factor = 0.8, lead = 0.005;  // the second is for two nearly perfect fits
  const auto badness = [](const Match& m) {
    return m.unexplained + outlier_cost * (1 - m.inlier_share);
  };
  if (challenger.ok() != holder.ok()) return challenger.ok();
  return badness(challenger) < lead_factor * badness(holder) - lead;
}

}  // namespace

Track::Track(const Frame& first, int index, const Vector2& point, const MatchOptions& options)
    : reference_(first_reference(first, index, point, options)),
      observation_(reference_.origin),
      warp_{point},
      position_(point) {}

bool Track::is_convincing() const {
  return match_.ok() && match_.inlier_share > mostly_seen &&
         match_.unexplained <
             std::clamp(convincing_fit(unexplained_.value_or(0)), good_fit, fair_fit);
}

Surprise Track::surprise() const {
  return {prediction(), match_.warp.position - prediction(), observation_.depth};
}

// Returns whether the best match so far is convincing.
bool Track::try_at(const FramePair& frames, const Vector2& start) {
  const auto is_close = [&](const Vector2& other) { return (other - start).norm() < same_start; };
  if (std::ranges::none_of(tried_, is_close)) {
    Warp warp = warp_;
    warp.position = start;
    warp.range_offset += approach_;
    Match match = match_patch(reference_.patch, frames.current, warp, frames.options.match);
    const bool is_first = tried_.empty();
    tried_.push_back(start);
    if (match.ok()) tried_.push_back(match.warp.position);
    if (is_first || beats(match, match_)) match_ = std::move(match);
  }
  return is_convincing();
}

void Track::search_widely(const FramePair& frames, Search& search, const Vector2& guess) {
  for (const bool finer : {false, true}) {
    const auto [starts, draw] =
        search.wide(frames.current, guess, frames.options.search_radius, finer);
    const std::size_t best = draw ? 1 : 0;
    for (std::size_t i = 0; i < std::min(starts.size(), best + 2); ++i) {
      if (try_at(frames, starts[i]) && i >= best) return;
      // A match that the search puts first is poor because of the patch, not because of the place.
      if (i == best && match_.ok() && match_.unexplained < fair_fit &&
          (match_.warp.position - starts[i]).norm() < same_place)
        return;
    }
    if (!finer && try_at(frames, search.near(frames.current, guess))) return;
  }
}

void Track::find(const FramePair& frames, const std::optional<Vector2>& hint) {
  tried_.clear();
  match_ = {};
  if (is_lost()) return;
  constexpr double least_hint = 0.3;  // px; a smaller one is the neighbour's noise
  const bool is_hinted =
      hint && (hint->norm() > least_hint || !frames.options.match.realistic_noise);
  const Vector2 guess = prediction() + (is_hinted ? *hint : Vector2::Zero());
  Search search(frames.previous, position_);
  if (unexplained_ && try_at(frames, guess)) {
    // A repeating pattern fits in many places, but hardly ever just where the point was predicted.
    if (hint || (match_.warp.position - guess).norm() < as_predicted) return;
    tried_.clear();
  }
  if (hint && try_at(frames, search.near(frames.current, guess))) return;
  search_widely(frames, search, guess);
}

// What other points suggest goes first, and the earlier find has to beat it.
void Track::try_suggestion(const FramePair& frames, const Vector2& place) {
  Match earlier = std::move(match_);
  tried_.clear();
  try_at(frames, Search(frames.previous, position_).near(frames.current, place));
  if (!is_convincing()) try_at(frames, place);
  if (beats(earlier, match_)) match_ = std::move(earlier);
}

void Track::consider_renewal(const FramePair& frames, const Vector2& expected) {
  if (!frames.options.renew || reference_.frame == frames.index - 1 ||
      observation_.inlier_share < unobstructed)
    return;
  // Beyond these scales, the template's pixels are too coarse or too fine for what the frame shows.
  constexpr double least_scale = 0.75, most_scale = 1.4;
  constexpr double worth_drift =
      0.5;  // of what the old template leaves; each renewal adds an error
  const bool deformed = !scales_between(warp_.shape, least_scale, most_scale);
  if (match_.ok() && !deformed && match_.unexplained < good_fit) return;
  Reference fresh(frames.previous, frames.index - 1, observation_, frames.options.match);
  ++fresh.origin.renewals;
  const Warp start{match_.ok() ? match_.warp.position
                               : Search(frames.previous, position_).near(frames.current, expected)};
  Match match = match_patch(fresh.patch, frames.current, start, frames.options.match);
  const bool better = match_.ok()
                          ? deformed || match.unexplained < worth_drift * match_.unexplained
                          : match.unexplained < fair_fit && match.inlier_share > unobstructed;
  if (!match.ok() || !better) return;
  reference_ = std::move(fresh);
  warp_ = {position_};
  match_ = std::move(match);
}

// If the point is hidden, its best match is some other spot, whose own past is elsewhere.
bool Track::leads_back(const FramePair& frames, const Vector2& expected) const {
  const Vector2& found = match_.warp.position;
  Search search(frames.current, found);
  for (const bool finer : {false, true}) {
    const auto [origins, draw] = search.wide(frames.previous, found - (expected - position_),
                                             frames.options.search_radius, finer);
    if (draw && (origins.front() - position_).norm() >= same_place) return false;
    if (!origins.empty() && (origins.front() - position_).norm() < same_place) return true;
  }
  return false;
}

Status Track::verify(const FramePair& frames, const Vector2& expected, bool surprising,
                     std::optional<double> typical) const {
  if (!match_.ok()) return match_.status;
  // With no other point and no earlier frame, nothing says how well a true match should fit.
  const double usual =
      typical || unexplained_ ? std::max(typical.value_or(0), unexplained_.value_or(0)) : good_fit;
  if (match_.unexplained > supported_fit(usual)) return Status::occluded;
  // Among thousands of places, or with part of it left out, any smooth patch finds a fair match.
  const bool had_choice = surprising || match_.inlier_share < unobstructed;
  if (had_choice && match_.unexplained > chosen_fit(usual)) return Status::occluded;
  if (surprising && !leads_back(frames, expected)) return Status::occluded;
  return Status::ok;
}

void Track::look_for_lost(const FramePair& frames, const Vector2& expected,
                          std::optional<double> typical) {
  constexpr int radius = 15;  // px around the neighbours' guess; more invites chance matches
  match_.status = observation_.status;
  if (frames_lost_ > frames.options.patience ||
      !frames.current.contains(expected.x(), expected.y()))
    return;
  const std::optional<Vector2> start =
      find_template(reference_.patch, frames.current, expected, radius);
  if (!start) return;
  try_at(frames, *start);
  // Without the previous frame to vouch for it, only a fit as good as before will do.
  const double limit =
      std::min(fair_fit, recovered_fit(unexplained_.value_or(typical.value_or(0))));
  if (!match_.ok() || match_.unexplained > limit || match_.inlier_share < unobstructed) {
    match_.status = observation_.status;
  }
}

std::optional<ParallaxEvidence> Track::parallax(int index) const {
  std::optional<ParallaxEvidence> evidence = match_.parallax;
  if (evidence) evidence->age = static_cast<double>(index - reference_.frame) / index;
  return evidence;
}

void Track::accept(const FramePair& frames) {
  const bool is_new = reference_.frame == frames.index - 1;
  if (!is_lost()) {
    // Averaging steadies the prediction while the motion changes by no more than noise.
    constexpr double steady = 0.3;  // px
    const Vector2 miss = match_.warp.position - prediction();
    const double share =
        frames.options.match.realistic_noise && !is_new && miss.norm() < steady ? 0.5 : 1;
    velocity_ = match_.warp.position - position_ - (1 - share) * miss;
    approach_ += share * (match_.warp.range_offset - warp_.range_offset - approach_);
  }
  warp_ = match_.warp;
  position_ = warp_.position;
  if (!unexplained_ || match_.inlier_share > unobstructed) unexplained_ = match_.unexplained;
  frames_lost_ = 0;
  observation_ = observe(reference_, reported_, frames.current);
}

void Track::lose(const FramePair& frames, const Vector2& expected, Status reason) {
  const Frame& frame = frames.current;
  const double margin = reference_.patch.side / 4.0;  // any nearer, and a quarter of it is outside
  const bool inside = frame.contains(expected.x() - margin, expected.y() - margin) &&
                      frame.contains(expected.x() + margin, expected.y() + margin);
  if (reason != Status::low_contrast && frames_lost_ <= frames.options.patience) {
    if (!inside) reason = Status::left_image;
    // A start that the search put at the border says nothing about where the point went.
    if (inside && reason == Status::left_image && !is_lost()) reason = Status::occluded;
    if (reason == Status::occluded && frames.options.match.realistic_noise) {
      Warp warp = warp_;
      warp.position = expected;
      const bool is_unproven = !unexplained_ && (expected - reference_.patch.point).norm() < 1;
      reason = explain_misfit(reference_.patch, frame, warp, is_unproven);
    }
  }
  if (++frames_lost_ <= frames.options.patience) {
    velocity_ = expected - position_;
    position_ = expected;
  }
  observation_ = {};
  observation_.status = reason;
}

Status Track::confirm(const FramePair& frames, const Consensus& neighbours, const Crowd& crowd) {
  constexpr double own_motion = 1;  // px; nearer than this, the neighbours' suggestion covers it
  const auto lies_near = [&](const Vector2& place, double radius) {
    return (match_.warp.position - place).norm() < radius;
  };
  const Vector2 expected = prediction() + neighbours.miss;
  const double usual = together + 2 * std::min(neighbours.spread, together);
  std::optional<Vector2> kin;
  if (!is_convincing() || !lies_near(expected, usual)) {
    try_suggestion(frames, expected);
    kin = miss_of_kin(crowd.surprises, prediction(), observation_.depth);
    if (kin && (*kin - neighbours.miss).norm() > own_motion)
      try_suggestion(frames, prediction() + *kin);
  }
  consider_renewal(frames, expected);
  const bool surprising =
      !lies_near(expected, usual) && !(kin && lies_near(prediction() + *kin, together));
  return verify(frames, expected, surprising, crowd.typical);
}

void Track::settle(const FramePair& frames, const Consensus& neighbours, const Crowd& crowd) {
  const Vector2 expected = prediction() + neighbours.miss;
  if (is_lost()) look_for_lost(frames, expected, crowd.typical);
  const Status status =
      refine(frames, crowd, is_lost() ? match_.status : confirm(frames, neighbours, crowd));
  if (status == Status::ok) {
    accept(frames);
  } else {
    lose(frames, expected, status);
  }
}

}  // namespace rigscope::patch
