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

void check_points(const Frame& frame, std::span<const Vector2> points) {
  if (points.size() > max_points) {
    throw InputError("{} points are more than the limit of {}", points.size(), max_points);
  }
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

Crowd gather(const std::vector<Track>& tracks, int index, const CellGrid& grid) {
  constexpr std::size_t least_crowd = 5;   // matches; the median of fewer sets no standard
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
  check_points(frame_, points);
  tracks_.resize(points.size());
  parallel_for(points.size(),
               [&](std::size_t i) { tracks_[i] = Track(frame_, points[i], options_.match); });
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
  const Crowd crowd = gather(tracks_, index_, grid);
  parallel_for(tracks_.size(), [&](std::size_t i) {
    tracks_[i].settle(frames, crowd.consensus[grid.cell_of(tracks_[i].prediction())], crowd);
    observations_[i] = tracks_[i].observation();
  });
  frame_ = std::move(next);
  return observations_;
}

}  // namespace rigscope::patch
