#include "rigscope/laser/solve/search.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <set>

#include "rigscope/core/constants.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"
#include "rigscope/laser/solve/three_planes.hpp"

namespace rigscope::laser {
namespace {

constexpr int triples_per_round = 40;
constexpr int random_starts_per_round = 50;
constexpr int max_rounds = 10;
/// A rival counts until the best is e⁷, about 1000 times, as likely.
constexpr double rival_margin = 7;
constexpr double convincing_score = 8;

Vector3 direction_of(const Match& match) {
  const Segment& segment = *match.candidate->segment;
  const Vector3 along = segment.ends[1] - segment.ends[0];
  return Vector3(along.x(), along.y(), 0).normalized();
}

const Pose& board_of(const Match& match) { return match.view->camera_from_board.pose; }

/// Draws matches from different views, favouring likely candidates at about the board's distance.
class MatchSampler {
 public:
  explicit MatchSampler(const LaserEvidence& evidence) : evidence_(evidence) {
    for (const LaserView& view : evidence.views) {
      std::vector<double>& weights = candidate_weights_.emplace_back();
      double total = 0;
      for (const Candidate& candidate : view.candidates) {
        const double gap =
            candidate.segment->middle().norm() - view.camera_from_board.pose.translation.norm();
        weights.push_back(std::exp(0.6 * candidate.log_odds) /
                          (1 + square(gap / (2 * evidence.typical_offset()))));
        total += weights.back();
      }
      view_weights_.push_back(std::sqrt(total));
      usable_views_ += view.candidates.empty() ? 0 : 1;
    }
  }

  [[nodiscard]] std::size_t usable_views() const { return usable_views_; }

  [[nodiscard]] std::vector<Match> draw(std::size_t count, Random& random) const {
    std::vector<double> weights = view_weights_;
    std::vector<Match> matches;
    while (matches.size() < count) {
      const std::size_t index = weighted_index(weights, random);
      if (weights[index] == 0) continue;
      weights[index] = 0;
      const LaserView& view = evidence_.views[index];
      matches.push_back(
          {&view, &view.candidates[weighted_index(candidate_weights_[index], random)]});
    }
    return matches;
  }

 private:
  const LaserEvidence& evidence_;
  std::vector<std::vector<double>> candidate_weights_;
  std::vector<double> view_weights_;
  std::size_t usable_views_ = 0;
};

/// Puts the segments in their planes and, where that leaves a choice, in the middle of the panels.
Vector3 translation_for(const Matrix3& rotation, const std::vector<Match>& matches) {
  Matrix3 information = Matrix3::Zero();
  Vector3 target = Vector3::Zero();
  for (const Match& match : matches) {
    const Vector3 normal = board_of(match).rotation.col(2);
    const Matrix3 weight = normal * normal.transpose() + 1e-3 * Matrix3::Identity();
    information += weight;
    target +=
        weight * (board_of(match).translation - rotation * match.candidate->segment->middle());
  }
  return information.inverse() * target;
}

bool lands_near_panels(const LaserEvidence& evidence, const PoseHypothesis& seed) {
  return std::ranges::all_of(seed.matches, [&](const Match& match) {
    const Vector3 middle = seed.camera_from_laser * match.candidate->segment->middle();
    return (middle - board_of(match).translation).norm() < 2 * evidence.panel.outer_half.norm();
  });
}

void add_exact_seeds(const LaserEvidence& evidence, const std::vector<Match>& triple,
                     std::vector<PoseHypothesis>& seeds) {
  std::array<Vector3, 3> normals;
  std::array<Vector3, 3> directions;
  for (std::size_t i = 0; i < 3; ++i) {
    normals[i] = board_of(triple[i]).rotation.col(2);
    directions[i] = direction_of(triple[i]);
  }
  for (const Matrix3& rotation : rotations_onto_planes(normals, directions)) {
    PoseHypothesis seed{.camera_from_laser = {rotation, translation_for(rotation, triple)},
                        .matches = triple};
    if (!lands_near_panels(evidence, seed)) continue;
    fit_hypothesis(evidence, seed, 8);
    seeds.push_back(std::move(seed));
  }
}

/// Lays the first segment on its board at a random place and angle, with the laser on the side of
/// a random point near the camera.
PoseHypothesis random_seed(const LaserEvidence& evidence, std::vector<Match> matches,
                           Random& random) {
  const Pose& board = board_of(matches.front());
  const Vector3 middle = matches.front().candidate->segment->middle();
  const Vector2 half = 0.7 * evidence.panel.inner_half;
  const double x = random.uniform(-half.x(), half.x());
  const double y = random.uniform(-half.y(), half.y());
  const Vector3 place = board * Vector3(x, y, 0);
  const double angle = random.uniform(0, 2 * pi);
  const auto axes = [](const Vector3& along, const Vector3& towards_laser) {
    const Vector3 up = along.cross(towards_laser).normalized();
    return (Matrix3() << along, up.cross(along), up).finished();
  };
  const Matrix3 rotation = axes(board.rotation * Vector3(std::cos(angle), std::sin(angle), 0),
                                random_vector(random, 1.5 * evidence.typical_offset()) - place) *
                           axes(direction_of(matches.front()), -middle).transpose();
  PoseHypothesis seed{.camera_from_laser = {rotation, place - rotation * middle},
                      .matches = std::move(matches)};
  fit_hypothesis(evidence, seed, 12);
  return seed;
}

/// Whether `known` has all of `other`'s matches, at about its pose.
bool covers(const LaserEvidence& evidence, const PoseHypothesis& known,
            const PoseHypothesis& other) {
  const bool has_matches = std::ranges::all_of(other.matches, [&](const Match& match) {
    return std::ranges::find(known.matches, match) != known.matches.end();
  });
  if (!has_matches) return false;
  const Vector6 step =
      step_between(evidence.pivot, other.camera_from_laser, known.camera_from_laser);
  return step.head<3>().norm() < 0.2 && step.dot(other.information * step) < 16;
}

void sort_by_score(std::vector<PoseHypothesis>& hypotheses) {
  std::erase_if(hypotheses, [](const PoseHypothesis& h) { return !std::isfinite(h.score); });
  std::ranges::stable_sort(hypotheses, {}, [](const PoseHypothesis& h) { return -h.score; });
}

void grow_best_seeds(const LaserEvidence& evidence, std::vector<PoseHypothesis> seeds,
                     std::vector<PoseHypothesis>& found) {
  // Few views are cheap to grow over, and leave many poses open that the planner must know of.
  int budget = evidence.views.size() <= 3 ? 60 : 20;
  const auto is_known = [&](const PoseHypothesis& hypothesis) {
    return std::ranges::any_of(
        found, [&](const PoseHypothesis& known) { return covers(evidence, known, hypothesis); });
  };
  sort_by_score(seeds);
  for (PoseHypothesis& seed : seeds) {
    if (is_known(seed)) continue;
    grow_hypothesis(evidence, seed);
    if (!seed.matches.empty() && std::isfinite(seed.score)) {
      std::erase_if(found, [&](const PoseHypothesis& known) {
        return known.score < seed.score && covers(evidence, seed, known);
      });
      const bool is_beaten = std::ranges::any_of(found, [&](const PoseHypothesis& known) {
        return known.score >= seed.score && covers(evidence, known, seed);
      });
      if (!is_beaten) found.push_back(std::move(seed));
    }
    if (--budget == 0) break;
  }
  sort_by_score(found);
}

/// Views with a segment that stands free, has moved and is long enough.
int promising_views(const LaserEvidence& evidence) {
  return static_cast<int>(std::ranges::count_if(evidence.views, [](const LaserView& view) {
    return std::ranges::any_of(view.candidates, [](const Candidate& c) { return c.log_odds > 3; });
  }));
}

}  // namespace

std::vector<PoseHypothesis> search_poses(const LaserEvidence& evidence, Random& random) {
  const MatchSampler sampler(evidence);
  const std::size_t largest_seed = std::min<std::size_t>(sampler.usable_views(), 3);
  std::vector<PoseHypothesis> found;
  std::set<std::array<const Candidate*, 3>> tried;
  for (int round = 0; largest_seed > 0 && round < (largest_seed < 3 ? 4 : max_rounds); ++round) {
    std::vector<PoseHypothesis> seeds;
    for (int k = 0; largest_seed == 3 && k < triples_per_round; ++k) {
      const std::vector<Match> triple = sampler.draw(3, random);
      std::array key{triple[0].candidate, triple[1].candidate, triple[2].candidate};
      std::ranges::sort(key);
      if (tried.insert(key).second) add_exact_seeds(evidence, triple, seeds);
    }
    for (int k = 0; k < random_starts_per_round; ++k) {
      const std::size_t size = std::min<std::size_t>(1 + random.index(3), largest_seed);
      seeds.push_back(random_seed(evidence, sampler.draw(size, random), random));
    }
    grow_best_seeds(evidence, std::move(seeds), found);
    if (round == 0 || found.empty()) continue;
    const int planes = distinct_planes(found.front());
    if (planes >= 6 && 2 * std::ssize(found.front().matches) > promising_views(evidence)) break;
  }
  return found;
}

int distinct_planes(const PoseHypothesis& hypothesis) {
  std::vector<const Pose*> planes;
  for (const Match& match : hypothesis.matches) {
    const auto differs = [&](const Pose* plane) { return planes_differ(*plane, board_of(match)); };
    if (std::ranges::all_of(planes, differs)) planes.push_back(&board_of(match));
  }
  return static_cast<int>(planes.size());
}

bool is_convincing(const LaserEvidence& evidence, const PoseHypothesis& hypothesis) {
  const int planes = distinct_planes(hypothesis);
  const auto matches = static_cast<int>(hypothesis.matches.size());
  if (planes < 3 || hypothesis.score < convincing_score) return false;
  // Any three lines fit three planes, so only the panel's edges can confirm them.
  if (planes == 3) {
    return evidence.panel.is_measured() && hypothesis.contradictions == 0 &&
           matches >= promising_views(evidence);
  }
  return 2 * hypothesis.contradictions < matches &&
         (planes == 4 ? 3 * matches : 5 * matches) >= 2 * promising_views(evidence);
}

const PoseHypothesis* find_rival(const LaserEvidence& evidence,
                                 const std::vector<PoseHypothesis>& hypotheses) {
  const PoseHypothesis& best = hypotheses.front();
  for (const PoseHypothesis& other : hypotheses) {
    if (other.score < best.score - rival_margin) break;
    const Vector6 step =
        step_between(evidence.pivot, best.camera_from_laser, other.camera_from_laser);
    if (step.head<3>().norm() > 3 * degree && step.dot(best.information * step) > 30) return &other;
    if (step.tail<3>().norm() > 0.2 && step.dot(best.information * step) > 30) return &other;
  }
  return nullptr;
}

}  // namespace rigscope::laser
