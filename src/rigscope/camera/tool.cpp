#include "rigscope/camera/tool.hpp"

#include <algorithm>
#include <array>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"

namespace rigscope {
namespace {

constexpr double least_flatness = 0.02;   ///< A triangle's height over its side: about 1°.
constexpr double reach_tolerances = 1.5;  ///< A pose from three markers misses the others by more.
// A match scores 1 a marker. The misfit and the turn since the last frame only settle ties.
constexpr double misfit_score = 0.2;
constexpr double turn_score = 0.4;
constexpr double sure_shortfall = 0.3;  ///< Under turn_score: all fit, and in the expected way.

using Triple = std::array<std::size_t, 3>;
using Triangle = std::array<Vector3, 3>;
using Identities = std::vector<std::optional<std::size_t>>;

Triangle corners_of(std::span<const Vector3> points, const Triple& triple) {
  return {points[triple[0]], points[triple[1]], points[triple[2]]};
}

/// The triples of points that span a plane well enough to give an orientation.
std::vector<Triple> triangles(std::span<const Vector3> points) {
  std::vector<Triple> result;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t j = i + 1; j < points.size(); ++j) {
      for (std::size_t k = j + 1; k < points.size(); ++k) {
        const Vector3 a = points[j] - points[i];
        const Vector3 b = points[k] - points[i];
        if (a.cross(b).norm() > least_flatness * std::max(a.squaredNorm(), b.squaredNorm())) {
          result.push_back({i, j, k});
        }
      }
    }
  }
  return result;
}

/// The ordered triples of `points` whose sides are those of `triangle`.
std::vector<Triple> congruent(const Triangle& triangle, std::span<const Vector3> points,
                              double tolerance) {
  const auto fits = [&](std::size_t p, std::size_t q, int from, int to) {
    const double side = (triangle[from] - triangle[to]).norm();
    return p != q && std::abs((points[p] - points[q]).norm() - side) <= tolerance;
  };
  std::vector<Triple> result;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t j = 0; j < points.size(); ++j) {
      if (!fits(i, j, 0, 1)) continue;
      for (std::size_t k = 0; k < points.size(); ++k) {
        if (fits(i, k, 0, 2) && fits(j, k, 1, 2)) result.push_back({i, j, k});
      }
    }
  }
  return result;
}

/// Gives each marker the nearest free point; the score is their number, less their misfit.
std::pair<Identities, double> assign(const Tool& tool, const Pose& pose,
                                     std::span<const Vector3> points, double tolerance) {
  Identities identities(tool.markers.size());
  double score = 0;
  for (std::size_t m = 0; m < tool.markers.size(); ++m) {
    double least = reach_tolerances * tolerance;
    for (std::size_t p = 0; p < points.size(); ++p) {
      const double distance = (pose * tool.markers[m] - points[p]).norm();
      if (distance >= least || std::ranges::count(identities, std::optional(p)) > 0) continue;
      least = distance;
      identities[m] = p;
    }
    if (identities[m]) score += 1 - misfit_score * square(least / tolerance);
  }
  return {identities, score};
}

}  // namespace

void check_tool(const Tool& tool) {
  if (tool.markers.size() > max_tool_markers || triangles(tool.markers).empty()) {
    throw InputError("a tool needs 3 to {} markers that are not in a line", max_tool_markers);
  }
  for (std::size_t i = 0; i < tool.markers.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (tool.markers[i] == tool.markers[j] || tool.names.at(i) == tool.names.at(j)) {
        throw InputError("the tool's markers {} and {} have the same name or place", j + 1, i + 1);
      }
    }
  }
}

bool is_ambiguous(const Tool& tool, double tolerance_m) {
  return std::ranges::any_of(triangles(tool.markers), [&](const Triple& triple) {
    return congruent(corners_of(tool.markers, triple), tool.markers, tolerance_m).size() > 1;
  });
}

Identities identify_markers(const Tool& tool, std::span<const Vector3> points, double tolerance_m,
                            const std::optional<Matrix3>& previous) {
  Identities best;
  double highest = 0;
  for (const Triple& triple : triangles(tool.markers)) {
    const Triangle on_tool = corners_of(tool.markers, triple);
    for (const Triple& seen : congruent(on_tool, points, tolerance_m)) {
      const Pose pose = fit_rigid(on_tool, corners_of(points, seen));
      auto [identities, score] = assign(tool, pose, points, tolerance_m);
      if (previous) score -= turn_score * std::min(1.0, (pose.rotation - *previous).norm());
      if (score > highest) std::tie(highest, best) = std::pair(score, std::move(identities));
    }
    if (highest > tool.markers.size() - sure_shortfall) break;
  }
  return best;
}

std::optional<ToolFix> fit_tool(const Rig& rig, const Tool& tool,
                                std::span<const std::optional<TriangulatedPoint>> seen) {
  std::vector<const TriangulatedPoint*> points;
  std::vector<Vector3> arms;
  std::vector<Vector3> positions;
  for (std::size_t m = 0; m < seen.size(); ++m) {
    if (!seen[m]) continue;
    points.push_back(&*seen[m]);
    arms.emplace_back(tool.markers[m] - tool.tip);
    positions.push_back(seen[m]->position);
  }
  if (triangles(arms).empty()) return std::nullopt;
  // A point is far less certain along the cameras' rays than across them, so weight the fit:
  // δ = (Jᵀ W J)⁻¹ Jᵀ W e, for the misfits e and the inverses W of the points' covariances.
  Pose pose = fit_rigid(arms, positions);
  const auto rows = 3 * std::ssize(points);
  Matrix jacobian(rows, 6);
  Matrix weighted(rows, 6);
  Matrix by_rig(rows, rig.covariance.cols());
  Vector misfit(rows);
  for (Eigen::Index i = 0; i < std::ssize(points); ++i) {
    const Matrix3 weight = points[i]->noise_covariance.inverse();
    const Matrix3 by_rotation = -skew(pose.rotation * arms[i]);
    jacobian.block<3, 6>(3 * i, 0) << by_rotation, Matrix3::Identity();
    weighted.block<3, 6>(3 * i, 0) << weight * by_rotation, weight;
    by_rig.middleRows<3>(3 * i) = points[i]->by_rig;
    misfit.segment<3>(3 * i) = positions[i] - pose * arms[i];
  }
  Matrix covariance = covariance_from_information(transpose_multiply(jacobian, weighted));
  const Matrix gain = multiply(covariance, weighted.transpose());
  const Vector step = multiply(gain, misfit);
  pose = pose.perturbed(step);  // The start is so close that one step arrives.
  misfit -= multiply(jacobian, step);
  if (by_rig.size() > 0) covariance += propagate(multiply(gain, by_rig), rig.covariance);
  covariance.bottomRightCorner<3, 3>() +=
      pose.rotation * tool.tip_covariance * pose.rotation.transpose();
  return ToolFix{{pose, covariance}, points.size(), misfit.norm() / std::sqrt(points.size())};
}

}  // namespace rigscope
