#pragma once

#include <vector>

#include "rigscope/laser/result.hpp"
#include "rigscope/laser/solve/hypothesis.hpp"

namespace rigscope::laser {

inline constexpr int fewest_views = 3;  ///< Each gives two equations for the six unknowns.

/// Finds the board in every scan and the laser's pose at once, without a guess. Hypotheses start
/// from the exact solutions for three views and from random poses on one to three, and grow by the
/// views that agree. Gives the different ones found, the best first; none if no segment fits.
[[nodiscard]] std::vector<PoseHypothesis> search_poses(const LaserEvidence& evidence,
                                                       Random& random);

/// The rotations R with normals[i]·R directions[i] = 0, for three unit directions in the x y plane:
/// up to eight, in pairs half a turn about z apart. Where noise has turned a double root into a
/// near miss, the rotation that comes closest is included.
[[nodiscard]] std::vector<Matrix3> rotations_onto_planes(const std::array<Vector3, 3>& normals,
                                                         const std::array<Vector3, 3>& directions);

/// How many of the matched views have planes of their own.
[[nodiscard]] int distinct_planes(const PoseHypothesis& hypothesis);

/// Whether the hypothesis explains too much to be an accident of clutter.
[[nodiscard]] bool is_convincing(const LaserEvidence& evidence, const PoseHypothesis& hypothesis);

/// A clearly different pose that explains the views nearly as well as the best; or null.
[[nodiscard]] const PoseHypothesis* find_rival(const LaserEvidence& evidence,
                                               const std::vector<PoseHypothesis>& hypotheses);

/// Whether `fit` may be reported. If not, the text says what is unknown and what to record. With
/// `has_edges` the panel's outline fixes what its plane leaves free.
using Verdict = std::pair<LaserStatus, std::string>;
[[nodiscard]] Verdict verdict_on(const LaserEvidence& evidence,
                                 const std::vector<PoseHypothesis>& hypotheses,
                                 const std::optional<PoseEstimate>& fit, bool has_edges);

}  // namespace rigscope::laser
