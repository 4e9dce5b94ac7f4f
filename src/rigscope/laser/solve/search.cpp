#include "rigscope/laser/solve/search.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/solve/sampling.hpp"

namespace rigscope::laser {
namespace {

// The search's effort: a judgement between time and the chance of missing the true pose.
constexpr int triples_per_round = 40, random_starts_per_round = 50;
constexpr int max_rounds = 10, max_rounds_without_triples = 4;
constexpr int exact_seed_steps = 8, random_seed_steps = 12;  ///< Of fit_hypothesis.
constexpr int planes_to_stop = 6;  ///< Twice what a pose needs: no accident of clutter.

constexpr double rival_margin = 7;      ///< Log odds: a rival counts until 1000 times less likely.
constexpr double convincing_score = 8;  ///< Log odds: 3000 to 1 against clutter.

Vector3 direction_of(const Match& match) {
  const Segment& segment = *match.candidate->segment;
  const Vector3 along = segment.ends[1] - segment.ends[0];
  return Vector3(along.x(), along.y(), 0).normalized();
}

const Pose& board_of(const Match& match) { return match.view->camera_from_board.pose; }

/// Draws matches from different views, favouring likely candidates at about the board's distance.
std::vector<Match> draw_matches(const LaserEvidence& evidence, std::size_t count, Random& random) {
  std::vector<double> weights = values_of(evidence.views, [](const LaserView& view) {
    return std::sqrt(std::accumulate(view.draw_weights.begin(), view.draw_weights.end(), 0.0));
  });
  std::vector<Match> matches;
  while (matches.size() < count) {
    const std::size_t index = weighted_index(weights, random);
    if (std::exchange(weights[index], 0) == 0) continue;
    const LaserView& view = evidence.views[index];
    matches.push_back({&view, &view.candidates[weighted_index(view.draw_weights, random)]});
  }
  return matches;
}

/// Puts the segments in their planes and, where that leaves a choice, in the middle of the panels.
Vector3 translation_for(const Matrix3& rotation, const std::vector<Match>& matches) {
  constexpr double centring = 1e-3;  // Against a plane's weight of 1. It keeps the sum invertible.
  Matrix3 information = Matrix3::Zero();
  Vector3 target = Vector3::Zero();
  for (const Match& match : matches) {
    const Vector3 normal = board_of(match).rotation.col(2);
    const Matrix3 weight = normal * normal.transpose() + centring * Matrix3::Identity();
    information += weight;
    target +=
        weight * (board_of(match).translation - rotation * match.candidate->segment->middle());
  }
  return information.inverse() * target;
}

void add_exact_seeds(const LaserEvidence& evidence, const std::vector<Match>& triple,
                     std::vector<PoseHypothesis>& seeds) {
  const auto normal = [&](int i) -> Vector3 { return board_of(triple[i]).rotation.col(2); };
  const auto line = [&](int i) { return direction_of(triple[i]); };
  for (const Matrix3& rotation :
       rotations_onto_planes({normal(0), normal(1), normal(2)}, {line(0), line(1), line(2)})) {
    PoseHypothesis seed{.camera_from_laser = {rotation, translation_for(rotation, triple)},
                        .matches = triple};
    const auto is_near = [&](const Match& match) {  // Within a panel's diagonal of its centre.
      const Vector3 middle = seed.camera_from_laser * match.candidate->segment->middle();
      return (middle - board_of(match).translation).norm() < 2 * evidence.panel.outer_half.norm();
    };
    if (!std::ranges::all_of(triple, is_near)) continue;
    fit_hypothesis(evidence, seed, exact_seed_steps);
    seeds.push_back(std::move(seed));
  }
}

/// Lays the first segment on its board at a random place and angle, with the laser on the side of
/// a random point near the camera.
PoseHypothesis random_seed(const LaserEvidence& evidence, std::vector<Match> matches,
                           Random& random) {
  const Pose& board = board_of(matches.front());
  const Vector3 middle = matches.front().candidate->segment->middle();
  constexpr double middle_part = 0.7;  // Of the panel: a segment's middle is seldom at the edge.
  const Vector2 half = middle_part * evidence.panel.inner_half;
  const double x = random.uniform(-half.x(), half.x());
  const double y = random.uniform(-half.y(), half.y());
  const Vector3 place = board * Vector3(x, y, 0);
  const double angle = random.uniform(0, 2 * pi);
  const auto axes = [](const Vector3& along, const Vector3& towards_laser) {
    const Vector3 up = along.cross(towards_laser).normalized();
    return (Matrix3() << along, up.cross(along), up).finished();
  };
  const Matrix3 rotation =
      axes(board.rotation * Vector3(std::cos(angle), std::sin(angle), 0),
           random_vector(random, offset_spread * evidence.typical_offset()) - place) *
      axes(direction_of(matches.front()), -middle).transpose();
  PoseHypothesis seed{.camera_from_laser = {rotation, place - rotation * middle},
                      .matches = std::move(matches)};
  fit_hypothesis(evidence, seed, random_seed_steps);
  return seed;
}

/// Lays the flats on their boards, middle on middle. A random pair of directions, which counts for
/// little, decides the turn that a single one leaves free.
PoseHypothesis flat_seed(const LaserEvidence& evidence, std::vector<Match> matches,
                         Random& random) {
  constexpr double tie_break = 0.01;
  Matrix3 pairs = tie_break * random_rotation(random);
  for (const Match& match : matches) {
    const Segment& piece = *match.candidate->segment;
    const Segment& first = *matches.front().candidate->segment;
    const Pose& board = board_of(match);
    const Vector3 normal = board.rotation.col(2);
    pairs +=
        std::copysign(1.0, normal.dot(board.translation)) * normal * piece.flat->normal.transpose();
    pairs += (board.translation - board_of(matches.front()).translation) *
             (piece.middle() - first.middle()).transpose() / square(evidence.board_distance);
  }
  const Matrix3 rotation = nearest_rotation(pairs);
  PoseHypothesis seed{.camera_from_laser = {rotation, translation_for(rotation, matches)},
                      .matches = std::move(matches)};
  fit_hypothesis(evidence, seed, exact_seed_steps);
  return seed;
}

/// Whether `known` has all of `other`'s matches, at about its pose.
bool covers(const LaserEvidence& evidence, const PoseHypothesis& known,
            const PoseHypothesis& other) {
  constexpr double same_angle = 0.2;       // rad: well within what one hypothesis stands for.
  constexpr double same_chi_squared = 16;  // About the 99% quantile for 6 degrees of freedom.
  const auto is_known = [&](const Match& m) { return std::ranges::count(known.matches, m) > 0; };
  if (!std::ranges::all_of(other.matches, is_known)) return false;
  const Vector6 step =
      step_between(evidence.pivot, other.camera_from_laser, known.camera_from_laser);
  return step.head<3>().norm() < same_angle &&
         step.dot(other.information * step) < same_chi_squared;
}

void sort_by_score(std::vector<PoseHypothesis>& hypotheses) {
  std::erase_if(hypotheses, [](const PoseHypothesis& h) { return !std::isfinite(h.score); });
  std::ranges::stable_sort(hypotheses, {}, [](const PoseHypothesis& h) { return -h.score; });
}

void grow_best_seeds(const LaserEvidence& evidence, std::vector<PoseHypothesis> seeds,
                     std::vector<PoseHypothesis>& found) {
  // Few views are cheap to grow over, and leave many poses open that the planner must know of.
  constexpr int seeds_for_few_views = 60, seeds_for_many = 20;
  int budget = evidence.views.size() <= fewest_views ? seeds_for_few_views : seeds_for_many;
  const auto is_covered = [&](const PoseHypothesis& seed, double least_score) {
    return std::ranges::any_of(found, [&](const PoseHypothesis& known) {
      return known.score >= least_score && covers(evidence, known, seed);
    });
  };
  sort_by_score(seeds);
  for (PoseHypothesis& seed : seeds) {
    if (is_covered(seed, -infinity)) continue;
    grow_hypothesis(evidence, seed);
    if (!seed.matches.empty() && std::isfinite(seed.score)) {
      std::erase_if(found, [&](const PoseHypothesis& known) {
        return known.score < seed.score && covers(evidence, seed, known);
      });
      if (!is_covered(seed, seed.score)) found.push_back(std::move(seed));
    }
    if (--budget == 0) break;
  }
  sort_by_score(found);
}

/// Views with a segment that stands free, has moved and is long enough.
int promising_views(const LaserEvidence& evidence) {
  constexpr double all_signs = 3;  // Log odds that only the three signs together pass.
  return static_cast<int>(std::ranges::count_if(evidence.views, [](const LaserView& view) {
    return std::ranges::any_of(view.candidates,
                               [](const Candidate& c) { return c.log_odds > all_signs; });
  }));
}

}  // namespace

std::vector<PoseHypothesis> search_poses(const LaserEvidence& evidence, Random& random) {
  const auto is_usable = [](const LaserView& view) { return !view.candidates.empty(); };
  const auto largest_seed =
      std::min<std::size_t>(std::ranges::count_if(evidence.views, is_usable), fewest_views);
  const int rounds = largest_seed < fewest_views ? max_rounds_without_triples : max_rounds;
  std::vector<PoseHypothesis> found;
  std::set<std::array<const Candidate*, 3>> tried;
  for (int round = 0; largest_seed > 0 && round < rounds; ++round) {
    std::vector<PoseHypothesis> seeds;
    for (int k = 0; !evidence.is_3d() && largest_seed == fewest_views && k < triples_per_round;
         ++k) {
      const std::vector<Match> triple = draw_matches(evidence, 3, random);
      std::array key{triple[0].candidate, triple[1].candidate, triple[2].candidate};
      std::ranges::sort(key);
      if (tried.insert(key).second) add_exact_seeds(evidence, triple, seeds);
    }
    for (int k = 0; k < random_starts_per_round; ++k) {
      const std::size_t size = std::min<std::size_t>(1 + random.index(3), largest_seed);
      const auto seed = evidence.is_3d() ? flat_seed : random_seed;
      seeds.push_back(seed(evidence, draw_matches(evidence, size, random), random));
    }
    grow_best_seeds(evidence, std::move(seeds), found);
    if (round == 0 || found.empty()) continue;
    const int planes = distinct_planes(found.front());
    if (planes >= planes_to_stop &&
        2 * std::ssize(found.front().matches) > promising_views(evidence))
      break;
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
  if (planes < fewest_views || hypothesis.score < convincing_score) return false;
  // Any three lines fit three planes, so only the panel's edges can confirm them. Three
  // flats have three equations to spare.
  if (planes == fewest_views) {
    return (evidence.panel.is_measured() || evidence.is_3d()) && hypothesis.contradictions == 0 &&
           matches >= promising_views(evidence);
  }
  // Clutter fits four planes more easily than five, so they must explain more promising views:
  // two thirds against two fifths.
  return 2 * hypothesis.contradictions < matches &&
         (planes == 4 ? 3 * matches : 5 * matches) >= 2 * promising_views(evidence);
}

const PoseHypothesis* find_rival(const LaserEvidence& evidence,
                                 const std::vector<PoseHypothesis>& hypotheses) {
  constexpr double other_angle = 3 * degree,
                   other_position = 0.2;    // m. Less is one mounting.
  constexpr double other_chi_squared = 30;  // Past the 99.99% quantile for 6 degrees of freedom.
  const PoseHypothesis& best = hypotheses.front();
  for (const PoseHypothesis& other : hypotheses) {
    if (other.score < best.score - rival_margin) break;
    const Vector6 step =
        step_between(evidence.pivot, best.camera_from_laser, other.camera_from_laser);
    const bool is_far =
        step.head<3>().norm() > other_angle || step.tail<3>().norm() > other_position;
    if (is_far && step.dot(best.information * step) > other_chi_squared) return &other;
  }
  return nullptr;
}

}  // namespace rigscope::laser
