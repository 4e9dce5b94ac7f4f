#pragma once

#include <vector>

#include "rigscope/laser/segments/evidence.hpp"

namespace rigscope {

/// "This candidate is the board in this view."
struct Match {
  const LaserView* view = nullptr;
  const Candidate* candidate = nullptr;
  bool operator==(const Match&) const = default;
};

/// A pose of one laser together with the segments that it takes for the board. Unlike the final
/// estimate it leans on the panel's edges and on the laser being near the camera, so it is defined
/// from the first view on.
struct PoseHypothesis {
  Pose camera_from_laser;
  /// Of a step about the evidence's pivot, in which the problem is most nearly linear.
  Matrix6 information = Matrix6::Identity();
  std::vector<Match> matches;
  int contradictions = 0;  ///< Views whose beams pass through the place it puts the board.
  double score = 0;        ///< Log odds against the laser never having seen the board.
};

/// Turns by the step's first half about `pivot`, then shifts by its second half.
[[nodiscard]] Pose step_about(const Vector3& pivot, const Pose& pose, const Vector6& step);
[[nodiscard]] Vector6 step_between(const Vector3& pivot, const Pose& from, const Pose& to);

/// Moves the pose to fit the matches, and scores it on them alone.
void fit_hypothesis(const LaserEvidence& evidence, PoseHypothesis& hypothesis, int max_iterations);

/// Adds the views that agree, the surest first, drops those that do not, and scores it on all
/// views.
void grow_hypothesis(const LaserEvidence& evidence, PoseHypothesis& hypothesis);

/// How many views without a match have beams that pass through the board, for this pose.
[[nodiscard]] int count_contradictions(const LaserEvidence& evidence,
                                       const PoseHypothesis& hypothesis);

/// The cost in log odds of segment ends that miss the panel's edges, for any pose.
[[nodiscard]] double edge_cost(const LaserEvidence& evidence, const Pose& camera_from_laser,
                               const std::vector<Match>& matches);

}  // namespace rigscope
