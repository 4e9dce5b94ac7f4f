#include "rigscope/laser/segments/find_segments.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/laser/segments/flats.hpp"

namespace rigscope::laser {
namespace {

/// How far a square's colour may move its ranges from the board's mean line, in metres.
constexpr double colour_allowance = 0.025;
/// tan 78°: the most oblique surface whose neighbouring beams still count as connected.
constexpr double steepest_slope = 4.7;
constexpr double least_noise = 0.002;      ///< m. Ranges in whole millimetres can show none.
constexpr std::size_t longest_skip = 3;    ///< Beams between connected returns: two may be lost.
constexpr double jump_sds = 6;             ///< About 4 SD of the difference of two ranges.
constexpr double corner_chi_squared = 25;  ///< 5 SD, as the best of many cuts is tested.

/// Sums of points. Their scatter matrix's smaller eigenvalue is the misfit of the best line.
struct Sums {
  double count = 0;
  Vector2 first = Vector2::Zero();
  Matrix2 second = Matrix2::Zero();

  [[nodiscard]] Sums plus(const Sums& other, double sign = 1) const {
    return {count + sign * other.count, first + sign * other.first, second + sign * other.second};
  }
  [[nodiscard]] double misfit() const {
    const Matrix2 c = second - first * first.transpose() / count;
    return c.trace() / 2 - std::sqrt(square((c(0, 0) - c(1, 1)) / 2) + square(c(0, 1)));
  }
};

/// Positions [begin, end) in the list of returns.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// Spans that lie on one line.
struct Stretch {
  std::vector<std::size_t> beams;
  std::size_t last = 0;  ///< The last one's position in the list of returns.
  Sums sums;
};

class SplitAndMerge {
 public:
  SplitAndMerge(const Scan& scan, const Panel& panel) : scan_(scan), panel_(panel), prefix_(1) {
    for (std::size_t i = 0; i < scan.beams.size(); ++i) {
      if (!scan.beams[i].searched || !std::isfinite(scan.beams[i].range)) continue;
      const Vector2 p = scan.point(scan.beams[i]).head<2>();
      returns_.push_back(i);
      points_.push_back(p);
      prefix_.push_back(prefix_.back().plus({1, p, p * p.transpose()}));
    }
    // In second differences smooth surfaces cancel, and noise has the variance 6σ².
    auto bends =
        differences(differences(values_of(returns_, [&](auto i) { return scan.beams[i].range; })));
    for (double& bend : bends) bend = std::abs(bend);
    if (!bends.empty()) noise_ = std::max(least_noise, median(bends) * sd_per_mad / std::sqrt(6.0));
  }

  [[nodiscard]] std::vector<Segment> segments() const {
    std::vector<Stretch> merged;
    for (const Span& span : straight_spans()) {
      Stretch* continued = find_continued(merged, span);
      Stretch& stretch = continued == nullptr ? merged.emplace_back() : *continued;
      for (std::size_t k = span.begin; k < span.end; ++k) stretch.beams.push_back(returns_[k]);
      stretch.last = span.end - 1;
      stretch.sums = stretch.sums.plus(sums(span));
    }
    const double shortest = 0.2 * panel_.short_side();  // m: a chord across a corner.
    const double longest =
        2.2 * panel_.outer_half.norm() + 0.1;  // m: the diagonal, 10% and a hand.
    const double roughest = 3 * noise_ + 1.5 * colour_allowance;  // m RMS: more is no plane.
    std::vector<Segment> found;
    for (const Stretch& stretch : merged) {
      std::optional<Segment> segment = fit_segment(scan_, stretch.beams);
      if (!segment || segment->length() < shortest || segment->length() > longest) continue;
      if (segment->sum_squares > square(roughest) * segment->degrees_of_freedom()) continue;
      found.push_back(std::move(*segment));
    }
    return found;
  }

 private:
  [[nodiscard]] const Beam& beam(std::size_t k) const { return scan_.beams[returns_[k]]; }
  [[nodiscard]] Sums sums(const Span& span) const {
    return prefix_[span.end].plus(prefix_[span.begin], -1);
  }

  [[nodiscard]] bool is_jump(std::size_t k) const {
    if (returns_[k] - returns_[k - 1] > longest_skip) return true;
    const double across =
        std::min(beam(k).range, beam(k - 1).range) * (beam(k).angle - beam(k - 1).angle);
    return std::abs(beam(k).range - beam(k - 1).range) >
           steepest_slope * across + jump_sds * noise_ + 2 * colour_allowance;
  }

  /// Positive where two lines fit better than one by more than noise and colour can explain.
  [[nodiscard]] double corner_evidence(const Sums& a, const Sums& b) const {
    return a.plus(b).misfit() - a.misfit() - b.misfit() - corner_chi_squared * square(noise_) -
           std::min(a.count, b.count) * square(colour_allowance);
  }

  /// Where to cut a span, or its beginning if it is straight.
  [[nodiscard]] std::size_t find_corner(const Span& span) const {
    std::size_t corner = span.begin;
    double least = infinity;
    bool is_bent = false;
    for (std::size_t k = span.begin + 1; k < span.end; ++k) {
      const Sums left = sums({span.begin, k});
      const Sums right = sums({k, span.end});
      is_bent = is_bent || corner_evidence(left, right) > 0;
      const double misfit = left.misfit() + right.misfit();
      if (misfit >= least) continue;
      least = misfit;
      corner = k;
    }
    return is_bent ? corner : span.begin;
  }

  [[nodiscard]] std::vector<Span> straight_spans() const {
    std::vector<Span> straight;
    std::vector<std::size_t> ends{
        returns_.size()};  // Of the spans still to check, the nearest last.
    for (std::size_t k = returns_.size(); k-- > 1;) {
      if (is_jump(k)) ends.push_back(k);
    }
    for (std::size_t begin = 0; !ends.empty();) {
      if (const std::size_t corner = find_corner({begin, ends.back()}); corner != begin) {
        ends.push_back(corner);
        continue;
      }
      if (ends.back() - begin >= 2) straight.push_back({begin, ends.back()});
      begin = ends.back();
      ends.pop_back();
    }
    return straight;
  }

  /// A gap in the board is a black square or an obstacle; one that shows the room is between legs.
  [[nodiscard]] bool can_bridge(std::size_t last, std::size_t next) const {
    constexpr double obstacle = 0.12, gap_squares = 2.5, gap_beams = 4;  // The widest gap; m.
    constexpr int max_seen_through = 2;  // Beams, which may be spikes.
    const double behind =
        std::max(beam(last).range, beam(next).range) + depth_gap + noise_sds * noise_;
    const double widest =
        std::max(obstacle, gap_squares * panel_.square) + gap_beams * behind * scan_.spacing;
    if ((points_[next] - points_[last]).norm() > widest + noise_sds * noise_) return false;
    int seen_through = 0;
    for (std::size_t k = last + 1; k < next; ++k) seen_through += beam(k).range > behind ? 1 : 0;
    return seen_through <= max_seen_through;
  }

  /// The longest recent stretch that the span is in line with, or null.
  Stretch* find_continued(std::vector<Stretch>& stretches, const Span& span) const {
    constexpr std::size_t look_back = 4;  // Stretches: a few obstacles may lie between.
    Stretch* best = nullptr;
    for (std::size_t back = 1; back <= std::min(look_back, stretches.size()); ++back) {
      Stretch& stretch = stretches[stretches.size() - back];
      if (best != nullptr && best->sums.count >= stretch.sums.count) continue;
      if (can_bridge(stretch.last, span.begin) && corner_evidence(stretch.sums, sums(span)) <= 0) {
        best = &stretch;
      }
    }
    return best;
  }

  const Scan& scan_;
  const Panel& panel_;
  std::vector<std::size_t> returns_;  ///< The searched beams that came back.
  std::vector<Vector2> points_;
  std::vector<Sums> prefix_;
  double noise_ = 0;
};

}  // namespace

std::vector<Segment> find_segments(const Scan& scan, const Panel& panel) {
  return SplitAndMerge(scan, panel).segments();
}

std::vector<Vector3> expected_returns(const Scan& scan, const Vector2& half,
                                      const Pose& laser_from_board) {
  const std::optional<Chord> chord = scan.cloud
                                         ? Chord{laser_from_board * rectangle_corners(half)[0],
                                                 laser_from_board * rectangle_corners(half)[2]}
                                         : chord_across(half, laser_from_board, scan.elevation);
  if (!chord) return {};
  std::vector<Vector3> places;
  for (const double share : {0.2, 0.5, 0.8}) {
    Vector3 place = (*chord)[0] + share * ((*chord)[1] - (*chord)[0]);
    if (scan.cloud) {
      const Vector3 beam = scan.cloud->nearest_beam(place);
      const Vector2 hit = place_on_board(laser_from_board.inverse(), beam);
      if (beam.dot(place) < 0 || !((hit.cwiseAbs() - half).maxCoeff() < 0)) return {};
      place = laser_from_board * Vector3(hit.x(), hit.y(), 0);
    }
    places.push_back(place);
  }
  return places;
}

}  // namespace rigscope::laser
