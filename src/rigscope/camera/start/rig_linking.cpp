#include "rigscope/camera/start/rig_linking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "rigscope/core/error.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope::camera {
namespace {

// Two rough calibrations may differ by this much on a board's pose; a flip is 90° or more.
constexpr double agreement_angle = 12 * degree;
constexpr double agreement_shift = 0.2;   ///< Of the board's distance.
constexpr double chained_agreement = 4;   ///< Twice those, squared: errors add up along a chain.
constexpr std::size_t most_guesses = 12;  ///< Frames that propose a link; one good one is enough.
// In a link's cost, which runs from 0 to 1:
constexpr double recolouring_cost = 0.05;    ///< For a numbering that the colours contradict.
constexpr double tie_cost = 0.02;            ///< A rival within this fits as well.
constexpr double rival_angle = 45 * degree;  ///< Half the least turn of a symmetry.

/// The pose of the board whose corners are renumbered by turned_corner(quarter_turns).
Pose turned(const Pose& camera_from_board, int quarter_turns) {
  static const std::array<Matrix3, 4> turns{Matrix3::Identity(), exp_rotation({0, 0, -pi / 2}),
                                            exp_rotation({0, 0, pi}), exp_rotation({0, 0, pi / 2})};
  return {camera_from_board.rotation * turns[quarter_turns], camera_from_board.translation};
}

/// Whether the colours of the squares leave the board's orientation open.
bool looks_the_same_turned(const Board& board) {
  return board.kind != BoardKind::squares || (board.columns + board.rows) % 2 == 0;
}

struct Match {
  double distance = infinity;  ///< Squared; under 1 is what two rough calibrations may differ by.
  int quarter_turns = 0;
};

/// How far a board as a camera saw it is from where it was expected, in its nearest numbering.
Match match(const std::vector<int>& symmetries, const Pose& expected, const Pose& seen) {
  const double shift = (seen.translation - expected.translation).norm() / seen.translation.norm();
  Match best;
  for (const int turns : symmetries) {
    const double angle_squared =
        (turned(seen, turns).rotation - expected.rotation).squaredNorm() / 2;
    const double distance =
        angle_squared / square(agreement_angle) + square(shift / agreement_shift);
    if (distance < best.distance) best = {distance, turns};
  }
  return best;
}

struct Link {
  Pose b_from_a;
  std::size_t shared = 0;
  std::size_t agreeing = 0;
  double cost = infinity;  ///< The mean over shared frames of the distance, capped at 1.
  bool ambiguous = false;  ///< It fits as well with the board turned round.

  [[nodiscard]] bool mismatched() const { return shared > 1 && 2 * agreeing <= shared; }
};

using PosePairs = std::vector<std::pair<Pose, Pose>>;

/// Scores a guess, and replaces it by the mean over the frames that agree with it.
Link try_link(const std::vector<int>& symmetries, const PosePairs& pairs, const Pose& b_from_a) {
  Link link{b_from_a, pairs.size(), 0, 0};
  Matrix3 rotations = Matrix3::Zero();
  Vector3 in_a = Vector3::Zero();
  Vector3 in_b = Vector3::Zero();
  for (const auto& [a, b] : pairs) {
    const Match found = match(symmetries, b_from_a * a, b);
    link.cost += std::min(found.distance, 1.0) / static_cast<double>(pairs.size());
    if (found.distance >= 1) continue;
    ++link.agreeing;
    rotations += turned(b, found.quarter_turns).rotation * a.rotation.transpose();
    in_a += a.translation;
    in_b += b.translation;
  }
  link.b_from_a.rotation = nearest_rotation(rotations);
  link.b_from_a.translation = (in_b - link.b_from_a.rotation * in_a) / link.agreeing;
  return link;
}

Link link_poses(const Board& board, const PosePairs& pairs, std::size_t most_tries) {
  const std::vector<int> symmetries = grid_symmetries(board);
  std::vector<Link> guesses;
  const std::size_t tries = std::min(pairs.size(), most_tries);
  for (std::size_t i = 0; i < tries; ++i) {
    const auto& [from_a, from_b] = pairs[i * pairs.size() / tries];
    for (const int turns : symmetries) {
      guesses.push_back(try_link(symmetries, pairs, turned(from_b, turns) * from_a.inverse()));
      // Where the colours fix the numbering, it stands unless the geometry is clearly against it.
      if (turns != 0 && !looks_the_same_turned(board)) guesses.back().cost += recolouring_cost;
    }
  }
  if (guesses.empty()) return {};
  Link best = *std::ranges::min_element(guesses, {}, &Link::cost);
  best.ambiguous = !best.mismatched() && std::ranges::any_of(guesses, [&](const Link& rival) {
    return rival.cost < best.cost + tie_cost &&
           best.b_from_a.step_to(rival.b_from_a).head<3>().norm() > rival_angle;
  });
  return best;
}

Link link_pair(const Board& board, const SingleCamera& a, const SingleCamera& b) {
  PosePairs pairs;
  for (const auto& [frame, pose] : a.camera_from_board) {
    const auto other = b.camera_from_board.find(frame);
    if (other != b.camera_from_board.end()) pairs.emplace_back(pose, other->second);
  }
  return link_poses(board, pairs, most_guesses);
}

using TickPoses = std::map<long, Pose>;

/// The poses that two cameras share when `offset` is added to the ticks of `b`; at most `most`.
std::pair<PosePairs, std::size_t> shared_poses(const TickPoses& a, const TickPoses& b, long offset,
                                               std::size_t most) {
  std::vector<std::pair<const Pose*, const Pose*>> all;
  for (const auto& [tick, pose] : b) {
    if (const auto other = a.find(tick + offset); other != a.end())
      all.emplace_back(&other->second, &pose);
  }
  PosePairs pairs;
  for (std::size_t i = 0, count = std::min(most, all.size()); i < count; ++i)
    pairs.emplace_back(*all[i * all.size() / count].first, *all[i * all.size() / count].second);
  return {pairs, all.size()};
}

long best_offset(const Board& board, const TickPoses& a, const TickPoses& b) {
  constexpr long most_offset = 600;       // Ten seconds of fast video.
  constexpr std::size_t most_pairs = 40;  // With fewer guesses, as every offset is tried.
  constexpr std::size_t guesses = 4;
  // An offset must be clearly better, and good, over more frames than chance gives.
  constexpr double good_cost = 0.02;
  constexpr double most_cost_ratio = 0.5;
  constexpr double most_cost = 0.3;
  constexpr std::size_t least_agreeing = 4;
  const auto link_at = [&](long offset) {
    const auto [pairs, count] = shared_poses(a, b, offset, most_pairs);
    const Link link = link_poses(board, pairs, guesses);
    return std::pair(link, link.agreeing < least_agreeing ? 0 : count * (most_cost - link.cost));
  };
  const auto [given, given_merit] = link_at(0);
  double most_merit = std::max(0.0, given_merit);
  long best = 0;
  const long reach =
      given.cost < good_cost
          ? 0
          : std::min(most_offset, std::max(a.rbegin()->first, b.rbegin()->first) / 2);
  for (long offset = -reach; offset <= reach; ++offset) {
    const auto [link, merit] = link_at(offset);
    if (merit > most_merit && link.cost < most_cost_ratio * given.cost)
      std::tie(most_merit, best) = std::pair(merit, offset);
  }
  return best;
}

/// Whether the board moves far less from one frame to the next than over half the recording.
bool looks_like_video(const Bundle& bundle) {
  constexpr std::size_t least_frames = 20;
  constexpr double most_step_ratio = 0.35;
  std::vector<Pose> poses;
  for (const std::optional<Pose>& pose : bundle.world_from_board) {
    if (pose) poses.push_back(*pose);
  }
  const auto typical_step = [&](std::size_t gap) {
    std::vector<double> steps;
    for (std::size_t i = gap; i < poses.size(); ++i) {
      steps.push_back((poses[i].translation - poses[i - gap].translation).norm() /
                          bundle.board.extent().norm() +
                      (poses[i].rotation.col(2) - poses[i - gap].rotation.col(2)).norm());
    }
    return median(steps);
  };
  return poses.size() >= least_frames &&
         typical_step(1) < most_step_ratio * typical_step(poses.size() / 2);
}

[[noreturn]] void explain_unconnected(const Board& board, const std::vector<SingleCamera>& cameras,
                                      const std::vector<std::optional<Pose>>& placed) {
  std::vector<std::string> inside;
  std::vector<std::string> outside;
  for (std::size_t b = 0; b < cameras.size(); ++b) {
    (placed[b] ? inside : outside).push_back(cameras[b].camera.name);
    for (std::size_t a = 0; a < cameras.size() && !placed[b]; ++a) {
      const Link link = placed[a] ? link_pair(board, cameras[a], cameras[b]) : Link{};
      const std::string both =
          fmt::format("cameras '{}' and '{}'", cameras[a].camera.name, cameras[b].camera.name);
      if (link.mismatched()) {
        throw UndeterminedError(
            "the frames of {} are mismatched: only {} of the {} that they share agree on where "
            "the cameras stand. {}",
            both, link.agreeing, link.shared, mismatch_advice);
      }
      if (link.ambiguous) {
        throw UndeterminedError(
            "{} see the board together in only one position, and it looks the same turned round. "
            "Show it to both in a few more positions.",
            both);
      }
    }
  }
  throw UndeterminedError(
      "the cameras are not connected: no frame shows the board both to one of {} and to one of {}. "
      "Record frames in which neighbouring cameras see the board at the same instant.",
      list_some(inside), list_some(outside));
}

/// Grows a spanning tree from the first camera, always along the best supported link.
std::vector<std::optional<Pose>> place_cameras(const Board& board,
                                               const std::vector<SingleCamera>& cameras) {
  std::vector<std::optional<Pose>> placed(cameras.size());
  std::vector<Link> best(cameras.size());  // For each unplaced camera; its pose is from the world.
  placed[0] = Pose{};
  for (std::size_t newest = 0, count = 1; count < cameras.size(); ++count) {
    for (std::size_t b = 0; b < cameras.size(); ++b) {
      if (placed[b]) continue;
      Link link = link_pair(board, cameras[newest], cameras[b]);
      link.b_from_a = link.b_from_a * *placed[newest];
      if (!link.mismatched() && !link.ambiguous && link.agreeing > best[b].agreeing) best[b] = link;
    }
    newest = std::ranges::max_element(best, {}, &Link::agreeing) - best.begin();
    if (best[newest].agreeing == 0) explain_unconnected(board, cameras, placed);
    placed[newest] = std::exchange(best[newest], {}).b_from_a;
  }
  return placed;
}

/// Takes the board's pose from the view that most others agree with, and numbers all like it.
void place_board(const std::vector<const BoardView*>& views,
                 const std::vector<SingleCamera>& cameras, Bundle& bundle) {
  const std::vector<int> symmetries = grid_symmetries(bundle.board);
  const auto seen = [&](const BoardView* view) {
    return cameras[view->camera].camera_from_board.at(view->frame);
  };
  const auto compare = [&](const BoardView* view, const Pose& world_from_board) {
    return match(symmetries, bundle.cameras[view->camera].camera_from_world * world_from_board,
                 seen(view));
  };
  double least = infinity;
  std::optional<Pose>& chosen = bundle.world_from_board[views.front()->frame];
  for (const BoardView* source : views) {
    const Pose pose = bundle.cameras[source->camera].camera_from_world.inverse() * seen(source);
    double cost = 0;
    for (const BoardView* view : views)
      cost += std::min(compare(view, pose).distance, chained_agreement);
    if (cost < least) std::tie(least, chosen) = std::pair(cost, pose);
  }
  // The first camera that agrees sets the numbering, so that a world's axes are predictable.
  const auto first = std::ranges::find_if(views, [&](const BoardView* view) {
    return compare(view, *chosen).distance < chained_agreement;
  });
  chosen = turned(*chosen, (4 - compare(*first, *chosen).quarter_turns) % 4);
  for (const BoardView* view : views) {
    const Match found = compare(view, *chosen);
    ViewFit& fit = bundle.views.emplace_back(unfitted(*view));
    fit.kept = found.distance < chained_agreement;
    for (CornerFit& corner : fit.corners) {
      corner.corner.id = turned_corner(bundle.board, corner.corner.id, found.quarter_turns);
    }
  }
}

}  // namespace

Bundle link_cameras(const BoardViews& views, const std::vector<SingleCamera>& cameras) {
  Bundle bundle{.board = views.board};
  const std::vector<std::optional<Pose>> placed = place_cameras(views.board, cameras);
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    bundle.cameras.push_back(
        {cameras[c].camera.name, cameras[c].camera.lens, *placed[c], cameras[c].camera.as_stored});
    bundle.masks.push_back(cameras[c].mask);
    if (c > 0) bundle.masks.back().tail<6>().setOnes();
  }
  bundle.noise_px.assign(cameras.size(), 1);
  bundle.world_from_board.resize(views.frames.size());
  std::vector<std::vector<const BoardView*>> by_frame(views.frames.size());
  for (const BoardView& view : views.views) {
    if (cameras[view.camera].camera_from_board.contains(view.frame)) {
      by_frame[view.frame].push_back(&view);
    }
  }
  for (std::vector<const BoardView*>& frame : by_frame) {
    std::ranges::sort(frame, {}, &BoardView::camera);
    if (!frame.empty()) place_board(frame, cameras, bundle);
  }
  bundle.is_video = looks_like_video(bundle);
  return bundle;
}

std::vector<long> find_tick_offsets(const Board& board, const std::vector<SingleCamera>& cameras,
                                    const std::vector<long>& ticks) {
  std::vector<TickPoses> poses(cameras.size());
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    for (const auto& [frame, pose] : cameras[c].camera_from_board) poses[c][ticks[frame]] = pose;
  }
  // Along the spanning tree of the pairs that share the most frames as given.
  std::vector<long> offsets(cameras.size());
  std::vector<bool> is_placed(cameras.size());
  std::vector<std::pair<std::size_t, std::size_t>> partner(
      cameras.size());  // Frames shared, and with whom.
  for (std::size_t newest = 0;;) {
    is_placed[newest] = true;
    partner[newest] = {};
    for (std::size_t b = 0; b < cameras.size(); ++b) {
      if (!is_placed[b])
        partner[b] =
            std::max(partner[b], {shared_poses(poses[newest], poses[b], 0, 0).second, newest});
    }
    newest = std::ranges::max_element(partner) - partner.begin();
    const auto [shared, a] = partner[newest];
    if (shared == 0) return offsets;
    offsets[newest] = offsets[a] + best_offset(board, poses[a], poses[newest]);
  }
}

}  // namespace rigscope::camera
