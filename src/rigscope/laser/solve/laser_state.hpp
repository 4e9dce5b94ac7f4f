#pragma once

#include <list>
#include <span>
#include <vector>

#include "rigscope/laser/result.hpp"
#include "rigscope/laser/solve/hypothesis.hpp"
#include "rigscope/laser/solve/refine.hpp"

namespace rigscope {

/// One laser on its way from scans to a result. The hypotheses point into the evidence, so it can
/// be moved but not copied.
struct LaserState {
  LaserEvidence evidence;
  std::vector<PoseHypothesis> hypotheses;
  std::list<Segment> trimmed;  ///< Segments cut back to the panel.
  LaserFit fit;                ///< Of the best hypothesis; without crossings if there is none.
  LaserResult result;

  LaserState() = default;
  LaserState(LaserState&&) noexcept = default;
  LaserState& operator=(LaserState&&) noexcept = default;
};

/// Finds the board in the laser's scans, rejects outlying views and measures the noise.
[[nodiscard]] LaserState find_laser(LaserEvidence evidence, Random& random);

/// The covariance of all lasers together, and the boards as the lasers corrected them.
struct LaserSolution {
  Matrix covariance;
  std::vector<Pose> camera_from_board;
};

/// Fits the lasers and fills in their results, apart from the names.
[[nodiscard]] LaserSolution solve_lasers(std::span<const BoardMeasurement> boards,
                                         std::span<LaserState> lasers, LaserSolver solver);

}  // namespace rigscope
