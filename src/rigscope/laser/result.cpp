#include "rigscope/laser/result.hpp"

#include <cmath>

#include "rigscope/core/distributions.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

/// A normal vector's squared length is nearly a scaled χ² with the same two moments
/// (Satterthwaite): its mean is tr C, and it has (tr C)² / tr C² degrees of freedom.
double error_bound(const Matrix3& covariance) {
  const double mean = covariance.trace();
  if (mean == 0) return 0;
  const double dof = square(mean) / covariance.squaredNorm();
  if (!(mean > 0 && dof > 0 && std::isfinite(dof))) return infinity;
  return std::sqrt(mean / dof * chi_squared_quantile(0.95, dof));
}

}  // namespace

std::string LaserCalibration::failure() const {
  if (lasers.empty()) return "No view has both the board in an image and a scan.";
  std::vector<std::string> names;
  for (const LaserResult& laser : lasers) {
    if (!laser.is_determined()) names.push_back(laser.name);
  }
  if (names.empty()) return "";
  return "These views do not determine " + list_some(names) + "." +
         (next ? " " + next->sentence : "");
}

PoseAccuracy accuracy_of(const Matrix6& covariance) {
  return {error_bound(covariance.topLeftCorner<3, 3>()),
          error_bound(covariance.bottomRightCorner<3, 3>())};
}

}  // namespace rigscope
