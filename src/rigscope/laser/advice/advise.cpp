#include "rigscope/laser/advice/advise.hpp"

#include <fmt/core.h>

#include <cmath>

#include "rigscope/core/text.hpp"
#include "rigscope/laser/advice/view_planning.hpp"

namespace rigscope {
namespace {

using namespace laser;

/// Keeps the planner's random numbers apart from the search's, and fresh for each view.
constexpr std::uint64_t first_stream = 1000;

/// To the nearest 5°, which is as well as a person can judge.
int rounded_degrees(double angle) { return 5 * static_cast<int>(std::lround(angle / degree / 5)); }

}  // namespace

void advise(const LaserCalibrator& calibrator, std::span<const LaserState> lasers,
            LaserCalibration& result) {
  const LaserOptions& options = calibrator.options();
  Random random(options.seed, first_stream + calibrator.views().size());
  std::vector<LaserBelief> beliefs;
  for (const LaserState& laser : lasers) beliefs.push_back(form_belief(laser, random));
  const ViewPlanning planning(calibrator.cameras(), calibrator.panel(), options,
                              result.camera_from_board, result.corner_sd_px, std::move(beliefs));
  const std::optional<BoardPlacement> placement = options.planner == BoardPlanner::paper
                                                      ? plan_by_paper(planning, random)
                                                      : plan_by_covariance(planning, random);
  if (!placement) {
    result.warnings.emplace_back(
        "There is no advice, because no camera sees the whole panel, large enough, anywhere in the "
        "workspace. The workspace is in the camera's frame: x right, y down, z forward.");
    return;
  }
  BoardAdvice& advice = result.next.emplace();
  advice.camera_from_board = pose_of(*placement);
  advice.sentence = fmt::format("Hold the board {}, as seen from the camera.",
                                describe_board_pose(advice.camera_from_board));
  for (const LaserBelief& laser : planning.lasers()) {
    advice.crossing_chance.push_back(planning.crossing_chance(laser, advice.camera_from_board));
  }
}

std::string describe_board_pose(const Pose& camera_from_board) {
  const Vector3& origin = camera_from_board.translation;
  const Matrix3& axes = camera_from_board.rotation;
  const int digits = origin.norm() < 1.5 ? 2 : 1;  // Centimetres matter only within arm's reach.
  const double noticeable = digits == 2 ? 0.02 : 0.05;
  std::vector<std::string> parts{fmt::format("{:.{}f} m {}", std::abs(origin.z()), digits,
                                             origin.z() < 0 ? "behind" : "away")};
  const auto offset = [&](double length, const char* negative, const char* positive) {
    if (std::abs(length) <= noticeable) return;
    parts.push_back(
        fmt::format("{:.{}f} m {}", std::abs(length), digits, length < 0 ? negative : positive));
  };
  offset(origin.x(), "to the left", "to the right");
  offset(origin.y(), "up", "down");
  if (parts.size() == 1) parts.emplace_back("straight ahead");

  const std::size_t before_angles = parts.size();
  if (const int lean = rounded_degrees(std::asin(axes(1, 2))); lean != 0) {
    parts.push_back(
        fmt::format("{} edge tilted {}° away", lean > 0 ? "top" : "bottom", std::abs(lean)));
  }
  if (const int turn = rounded_degrees(std::atan2(-axes(0, 2), axes(2, 2))); turn != 0) {
    parts.push_back(
        fmt::format("{} edge turned {}° away", turn > 0 ? "right" : "left", std::abs(turn)));
  }
  if (parts.size() == before_angles) parts.emplace_back("square to the camera");
  // The twist about z that is left once the tilt is undone.
  const double twist = std::atan2(axes(1, 0) - axes(0, 1), axes(0, 0) + axes(1, 1));
  if (const int roll = rounded_degrees(twist); roll != 0) {
    parts.push_back(
        fmt::format("rotated {}° {}", std::abs(roll), roll > 0 ? "clockwise" : "anticlockwise"));
  }
  return join(parts, ", ");
}

}  // namespace rigscope
