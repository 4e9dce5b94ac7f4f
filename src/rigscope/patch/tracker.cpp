#include "rigscope/patch/tracker.hpp"

#include <optional>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/patch/track/track.hpp"

namespace rigscope::patch {
namespace {

constexpr std::size_t least_crowd = 5;  // matches; the median of fewer sets no standard

void check_points(const Frame& frame, std::span<const Vector2> points, std::size_t earlier) {
  if (earlier + points.size() > max_points)
    throw InputError("{} points are more than the limit of {}", earlier + points.size(),
                     max_points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (frame.contains(points[i].x(), points[i].y())) continue;
    throw InputError("point {} at ({}, {}) lies outside the {}x{} image", i, points[i].x(),
                     points[i].y(), frame.width, frame.height);
  }
}

void check_alike(const Frame& first, const Frame& next) {
  if (next.width != first.width || next.height != first.height) {
    throw InputError("the frame is {}x{} but the first was {}x{}", next.width, next.height,
                     first.width, first.height);
  }
  for (const Channel c : both_channels) {
    if (next.channels[c].levels.size() != first.channels[c].levels.size()) {
      throw InputError("the frame has other channels, or another search radius, than the first");
    }
  }
}

// One scout per cell searches widely, and the others start from what it found. So the cost of the
// pyramid grows with the image's area, not with the number of points.
void find_all(std::vector<Track>& tracks, const FramePair& frames, const CellGrid& grid) {
  std::vector<std::optional<std::size_t>> scout_of(grid.size());
  std::vector<std::size_t> scouts;
  std::vector<std::size_t> followers;
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    auto& scout = scout_of[grid.cell_of(tracks[i].prediction())];
    const bool leads = !scout && !tracks[i].is_lost();
    if (leads) scout = i;
    (leads ? scouts : followers).push_back(i);
  }
  parallel_for(scouts.size(), [&](std::size_t k) { tracks[scouts[k]].find(frames, std::nullopt); });
  parallel_for(followers.size(), [&](std::size_t k) {
    Track& track = tracks[followers[k]];
    std::optional<Vector2> hint;
    if (const auto& scout = scout_of[grid.cell_of(track.prediction())];
        scout && tracks[*scout].match().ok()) {
      hint = tracks[*scout].match().warp.position - tracks[*scout].prediction();
    }
    track.find(frames, hint);
  });
}

double share_misfit(const std::vector<Track>& tracks) {
  std::vector<double> misfits;
  for (const Track& track : tracks) {
    if (track.match().ok()) misfits.push_back(track.match().misfit > clear_misfit ? 1 : 0);
  }
  return misfits.size() < least_crowd ? 0 : moments(misfits).mean;
}

double usual_mismatch(std::vector<Track>& tracks, const Frame& frame) {
  constexpr std::size_t enough = 24;  // matches; their median is good to about a tenth
  std::vector<Track*> matched;
  for (Track& track : tracks) {
    if (track.match().ok()) matched.push_back(&track);
  }
  std::vector<double> mismatches;
  for (std::size_t i = 0; i < matched.size(); i += matched.size() / enough + 1)
    mismatches.push_back(matched[i]->mismatch(frame));
  return matched.size() < least_crowd ? 0 : std::fmax(0, median(mismatches));
}

Crowd gather(const std::vector<Track>& tracks, int index, const CellGrid& grid) {
  constexpr double least_together = 0.25;  // of them; fewer agree by chance
  std::vector<Surprise> matched;
  for (const Track& track : tracks) {
    if (track.match().ok()) matched.push_back(track.surprise());
  }
  std::vector<Consensus> consensus = find_consensus(grid, matched);
  std::vector<double> unexplained;
  std::vector<ParallaxEvidence> parallax;
  std::vector<Surprise> convincing;
  for (const Track& track : tracks) {
    if (!track.match().ok()) continue;
    const Surprise surprise = track.surprise();
    if ((surprise.miss - consensus[grid.cell_of(surprise.position)].miss).norm() < together) {
      unexplained.push_back(track.match().unexplained);
    }
    if (track.is_convincing()) convincing.push_back(surprise);
    if (const auto evidence = track.parallax(index)) parallax.push_back(*evidence);
  }
  std::optional<double> typical;
  // Matches that scatter in all directions are chance, and set no standard.
  if (matched.size() >= least_crowd)
    typical = unexplained.size() > least_together * matched.size() ? median(unexplained) : 0;
  return {typical, ParallaxModel(parallax), std::move(convincing), std::move(consensus)};
}

}  // namespace

Tracker::Tracker(Frame first, std::span<const Vector2> points, const TrackOptions& options)
    : options_(options), frame_(std::move(first)) {
  validate(options_);
  add_points(points);
}

void Tracker::add_points(std::span<const Vector2> points) {
  const std::size_t first = tracks_.size();
  check_points(frame_, points, first);
  tracks_.resize(first + points.size());
  parallel_for(points.size(), [&](std::size_t i) {
    tracks_[first + i] = Track(frame_, index_, points[i], options_.match);
  });
  for (std::size_t i = first; i < tracks_.size(); ++i) {
    observations_.push_back(tracks_[i].observation());
    ids_.push_back(next_id_++);
  }
}

void Tracker::drop_lost_points() {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    if (tracks_[i].frames_lost() > options_.patience) continue;
    if (kept != i) tracks_[kept] = std::move(tracks_[i]);
    ids_[kept++] = ids_[i];
  }
  tracks_.resize(kept);
  ids_.resize(kept);
  observations_ = values_of(tracks_, &Track::observation);
}

Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

const std::vector<Observation>& Tracker::advance(Frame next) {
  check_alike(frame_, next);
  const FramePair frames{frame_, next, ++index_, options_};
  const CellGrid grid{frame_.width, frame_.height};
  find_all(tracks_, frames, grid);
  Crowd crowd = gather(tracks_, index_, grid);
  crowd.share_misfit = share_misfit(tracks_);
  crowd.mismatch = usual_mismatch(tracks_, next);
  parallel_for(tracks_.size(), [&](std::size_t i) {
    tracks_[i].settle(frames, crowd.consensus[grid.cell_of(tracks_[i].prediction())], crowd);
    observations_[i] = tracks_[i].observation();
  });
  frame_ = std::move(next);
  return observations_;
}

}  // namespace rigscope::patch
