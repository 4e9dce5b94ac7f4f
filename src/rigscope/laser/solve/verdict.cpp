#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rigscope/core/format.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/solve/search.hpp"

namespace rigscope::laser {
namespace {

/// The largest standard deviation that still counts as determined: in radians, and as a share of
/// the boards' distance. Beyond it the linearised covariance stops being trustworthy.
constexpr double loosest = 0.04;
/// With this many views, not finding the board is a fault of the data, not a lack of it.
constexpr std::size_t plenty_of_views = 7;
/// The normals must vary by this much, and by more where the fit is in doubt anyway.
constexpr double least_spread = degree, least_doubtful_spread = 3 * degree;
constexpr double least_spread_in_noise = 3;  ///< Standard deviations of a normal's error.

std::size_t main_axis(const Vector3& direction) {
  std::size_t axis = 0;
  direction.cwiseAbs().maxCoeff(&axis);
  return axis;
}

/// How much the boards' normals vary along the direction in which they vary least. A laser can
/// slide along a direction that lies in every board without leaving any of them.
struct NormalSpread {
  Vector3 direction;
  double angle = 0;
  double noise = 0;         ///< What corner noise alone would give.
  double second_angle = 0;  ///< Along the next direction.
};

NormalSpread normal_spread(const std::vector<const LaserView*>& views) {
  const auto count = static_cast<double>(views.size());
  Matrix3 moment = Matrix3::Zero();
  for (const LaserView* view : views) {
    const Vector3 normal = view->camera_from_board.pose.rotation.col(2);
    moment += normal * normal.transpose() / count;
  }
  const SymmetricEigen eigen = symmetric_eigen(moment);
  NormalSpread spread{.direction = eigen.vectors.col(0),
                      .angle = std::sqrt(std::max(0.0, eigen.values[0])),
                      .second_angle = std::sqrt(std::max(0.0, eigen.values[1]))};
  for (const LaserView* view : views) {
    const PoseEstimate& board = view->camera_from_board;
    const Vector3 axis = board.pose.rotation.col(2).cross(spread.direction);
    spread.noise += axis.dot(board.covariance.topLeftCorner<3, 3>() * axis) / count;
  }
  spread.noise = std::sqrt(spread.noise);
  return spread;
}

std::string describe_flat_spread(const NormalSpread& spread) {
  constexpr double same_way = 4 * degree;  // Boards held parallel by eye vary about this much.
  constexpr double along_axis = 0.85;  // Cosine: within 32°, a direction takes its axis's name.
  if (spread.second_angle < same_way) {
    return "Its height and sideways position are undetermined, because all boards face the same "
           "way. Record boards tilted by 30° or more: top edge away and nearer, left and right.";
  }
  const double angle = spread.angle / degree;
  if (std::abs(spread.direction.y()) > along_axis) {
    return fmt::format(
        "Its height is undetermined, because the boards are all upright or lean alike (within "
        "{:.1f}°). Record tilted boards, with the top edge 30° or more away and nearer.",
        angle);
  }
  if (std::abs(spread.direction.x()) > along_axis) {
    return fmt::format(
        "Its sideways position is undetermined, because the boards are all turned alike (within "
        "{:.1f}°). Record boards tilted 30° or more to the left and to the right.",
        angle);
  }
  return fmt::format(
      "Its position along ({:.1f}, {:.1f}, {:.1f}) in the camera's frame is undetermined, because "
      "that direction lies in every board (within {:.1f}°). Record boards tilted about another "
      "axis, by 30° or more.",
      spread.direction.x(), spread.direction.y(), spread.direction.z(), angle);
}

/// Empty if no direction is too uncertain.
std::string describe_weakness(const PoseEstimate& fit, double board_distance) {
  const SymmetricEigen turn = symmetric_eigen(fit.covariance.topLeftCorner<3, 3>());
  const SymmetricEigen shift = symmetric_eigen(fit.covariance.bottomRightCorner<3, 3>());
  const double angle = std::sqrt(turn.values[2]);
  const double length = std::sqrt(shift.values[2]);
  if (angle <= loosest && length <= loosest * board_distance) return "";
  constexpr std::array positions{"sideways position", "height", "distance forward"};
  constexpr std::array turns{"roll", "pitch", "heading"};
  const Vector3 laser_axis = fit.pose.rotation.transpose() * Vector3(turn.vectors.col(2));
  const std::string what =
      angle * board_distance > length
          ? fmt::format("{} is undetermined (±{:.1f}°)", turns[main_axis(laser_axis)],
                        std::min(z95 * angle / degree, 180.0))
          : fmt::format("{} is undetermined (±{} m)", positions[main_axis(shift.vectors.col(2))],
                        format_number(z95 * length, 2));
  return fmt::format(
      "Its {}. Record more boards, tilted well over in different directions, near and far.", what);
}

Verdict too_little_found(const LaserEvidence& evidence,
                         const std::vector<PoseHypothesis>& hypotheses) {
  const std::size_t views = evidence.views.size();
  const std::size_t matched = hypotheses.empty() ? 0 : hypotheses.front().matches.size();
  constexpr double enough = 0.75;  // Of the views. With so many matched, only tilts are lacking.
  if (views >= plenty_of_views && matched < enough * views) {
    return {LaserStatus::unmatched,
            fmt::format("No pose puts its scans on the board in enough of the {} views. Check the "
                        "square's size, the scans' unit and angles, and that images and scans are "
                        "paired. Hold the board still across the beams, clear of walls.",
                        views)};
  }
  return {LaserStatus::too_few_views,
          fmt::format("Its pose is undetermined after {}. It must cross the board in about 4 "
                      "differently tilted poses.",
                      format_count(views, "view"))};
}

}  // namespace

Verdict verdict_on(const LaserEvidence& evidence, const std::vector<PoseHypothesis>& hypotheses,
                   const std::optional<PoseEstimate>& fit, bool has_edges) {
  const bool is_found = fit && is_convincing(evidence, hypotheses.front());
  const auto views = is_found ? values_of(hypotheses.front().matches, &Match::view)
                              : values_of(evidence.views, [](auto& view) { return &view; });
  if (views.size() < fewest_views) return too_little_found(evidence, hypotheses);

  // Noise in the normals passes for tilt, so with many upright boards the covariance looks fine.
  const NormalSpread spread = normal_spread(views);
  const std::string weakness = is_found ? describe_weakness(*fit, evidence.board_distance) : "";
  const bool is_suspect = !is_found || !weakness.empty();
  if (!(is_found && has_edges) &&
      spread.angle < std::max(least_spread_in_noise * spread.noise,
                              is_suspect ? least_doubtful_spread : least_spread)) {
    const bool could_use_edges = evidence.is_3d() && !evidence.panel.is_measured();
    return {
        LaserStatus::weak,
        describe_flat_spread(spread) +
            (could_use_edges ? " Or give --board-size, so that the panel's edges count too." : "")};
  }
  if (!is_found) return too_little_found(evidence, hypotheses);
  if (!weakness.empty()) return {LaserStatus::weak, weakness};
  if (const PoseHypothesis* rival = find_rival(evidence, hypotheses)) {
    const Vector6 step = fit->pose.step_to(rival->camera_from_laser);
    return {LaserStatus::ambiguous,
            fmt::format("Its pose is undetermined: two poses {:.0f}° and {:.2f} m apart fit about "
                        "equally well. Record another board, tilted differently.",
                        step.head<3>().norm() / degree, step.tail<3>().norm())};
  }
  return {LaserStatus::determined, ""};
}

}  // namespace rigscope::laser
