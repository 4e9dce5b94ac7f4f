#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rigscope/laser/result.hpp"
#include "rigscope/laser/solve/hypothesis.hpp"

namespace rigscope::laser {

struct Verdict {
  LaserStatus status = LaserStatus::determined;
  std::string finding;
};

/// Decides whether a laser's pose may be reported, and if not, says what is unknown and what to
/// record. `hypotheses` are the search's, and `fit` is the best one refined.
[[nodiscard]] Verdict judge_laser(const LaserEvidence& evidence,
                                  const std::vector<PoseHypothesis>& hypotheses,
                                  const std::optional<PoseEstimate>& fit);

}  // namespace rigscope::laser
