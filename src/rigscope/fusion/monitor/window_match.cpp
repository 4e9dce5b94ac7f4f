#include "rigscope/fusion/monitor/window_match.hpp"

#include <algorithm>
#include <cmath>

namespace rigscope::fusion {

WindowMatch::WindowMatch(std::span<const TimedFix> fixes, double length, double last,
                         const ClockRelation& clock, const Mounting& mounting,
                         const InertialPath& path, const NoiseRates& imu_noise)
    : mounting_(mounting), path_(path) {
  constexpr int fewest_fixes = 7;      // Three more than a cubic takes.
  constexpr double longest_gap = 0.6;  // s
  std::array<const Fix*, most_fixes> taken{};
  auto fix = std::ranges::upper_bound(fixes, last, {}, &Fix::time);
  while (!complete_ && fix != fixes.begin()) {
    const double time = clock.imu_time((--fix)->stamp);
    const double earlier = count_ > 0 ? times_[count_ - 1] - time : 0;
    if (earlier < 0 || earlier > longest_gap) return;
    if (count_ > 0 && earlier < length / (most_fixes - 2)) continue;
    taken[count_] = &*fix;
    times_[count_++] = time;
    posed_ = posed_ && fix->orientation;
    complete_ = count_ >= fewest_fixes && times_[0] - time >= length;
  }
  if (!complete_) return;

  const double span = times_[0] - times_[count_ - 1];
  Matrix3 position_noise = Matrix3::Zero();
  Matrix3 angle_noise = Matrix3::Zero();
  for (int k = 0; k < count_; ++k) {
    const double t = times_[k] - times_[0] + span / 2;
    polynomials_.row(k) << 1, t, t * t, t * t * t;
    positions_.row(k) = taken[k]->position - taken[0]->position - mounting.gravity * (t * t / 2);
    const int other = k > 0 ? k - 1 : 1;
    const double dt = times_[other] - times_[k];
    Motion motion{(taken[other]->position - taken[k]->position) / dt};
    if (posed_) {
      attitudes_[k] = *taken[k]->orientation * mounting.imu_from_body.conjugate();
      motion.rate =
          2 * (*taken[other]->orientation * taken[k]->orientation->conjugate()).vec() / dt;
    }
    constexpr double body_size = 0.1;  // m
    speed_ += std::max(motion.velocity.norm(), body_size * motion.rate.norm()) / count_;
    visit_position_terms(*taken[k], motion, SumTerms{mounting.noise.sd, position_noise});
    visit_orientation_terms(motion, SumTerms{mounting.noise.sd, angle_noise});
  }
  for (int j = 0; j < 4; ++j) {
    for (int i = 0; i < j; ++i)
      polynomials_.col(j) -= polynomials_.col(i) * polynomials_.col(i).dot(polynomials_.col(j));
    polynomials_.col(j).normalize();
  }
  force_ = detrend(positions_, 4).normalized();
  // What a cubic leaves of twice integrated white noise, and a line of once integrated: the sums of
  // the remaining eigenvalues of these processes over a unit of time.
  constexpr double cubic_leaves = 1.2e-4, line_leaves = 1.0 / 15;
  position_noise_ = position_noise.trace() +
                    count_ * (mounting.noise.correlated_sd.squaredNorm() +
                              3 * cubic_leaves * imu_noise.velocity * span * span * span);
  angle_noise_ = angle_noise.trace() + 3 * count_ * line_leaves * imu_noise.angle * span;
}

Vector3 WindowMatch::detrend(Rows<3>& values, int terms) const {
  Vector3 bend = Vector3::Zero();
  for (int j = 0; j < terms; ++j) {
    for (int axis = 0; axis < 3; ++axis) {
      const double share = polynomials_.col(j).dot(values.col(axis));
      values.col(axis) -= share * polynomials_.col(j);
      if (j == 2) bend[axis] = share;
    }
  }
  return bend;
}

double WindowMatch::cost(double shift) const {
  if (times_[count_ - 1] + shift < path_.first() || times_[0] + shift > path_.last())
    return infinity;
  Rows<3> felt = Rows<3>::Zero();
  Rows<3> turns = Rows<3>::Zero();
  Quaternion frame = Quaternion::Identity();  // world_from_path, at the newest fix.
  for (int k = 0; k < count_; ++k) {
    const Kinematics state = path_.at(times_[k] + shift);
    felt.row(k) = state.position + state.attitude * mounting_.lever_arm;
    if (!posed_) continue;
    const Quaternion here = attitudes_[k] * state.attitude.conjugate();
    if (k == 0) frame = here;
    const Quaternion turn = here * frame.conjugate();
    turns.row(k) = turn.vec() * std::copysign(2.0, turn.w());
  }
  const Vector3 felt_force = detrend(felt, 4).normalized();
  Matrix3 rotation;
  if (posed_) {
    rotation = exp_quaternion(turns.colwise().sum() / count_) * frame;
  } else {
    // Gravity holds the tilt, and leaves the motion the heading.
    constexpr double tilt_weight = 10;
    const Matrix3 products = positions_.transpose().lazyProduct(felt);
    rotation = nearest_rotation(products +
                                tilt_weight * products.norm() * force_ * felt_force.transpose());
  }
  const double moved =
      (positions_ - felt.lazyProduct(rotation.transpose())).squaredNorm() / position_noise_;
  if (!posed_) return moved;
  detrend(turns, 2);
  return (moved + turns.squaredNorm() / angle_noise_) / 2;
}

std::optional<TimeShift> WindowMatch::refine(double start) const {
  if (!complete_) return std::nullopt;
  constexpr double probe = 0.005, longest_step = 0.04;  // s; short against any movement's period.
  constexpr double noise_cost = 5;  // Real errors pass their model by this in a bad second.
  // Of the window's errors; real ones are correlated.
  const double independent = std::min<double>(10, count_ - 2);
  constexpr double least_cost = 0.5;
  for (int round = 0; round < 5; ++round) {
    const double here = cost(start), before = cost(start - probe), after = cost(start + probe);
    const double curvature = (before + after - 2 * here) / (2 * square(probe));
    if (!std::isfinite(curvature)) break;
    const double step = curvature > 0 ? (before - after) / (4 * probe * curvature) : 0;
    const double variance =
        curvature > 0 ? std::max(here, least_cost) / (independent * curvature) : infinity;
    if (std::abs(step) < probe || (here < noise_cost && variance > square(longest_step))) {
      const double least = std::abs(step) < probe ? here - curvature * square(step) : here;
      if (!(least < noise_cost)) break;
      return TimeShift{start + step,
                       variance * std::max(least, least_cost) / std::max(here, least_cost),
                       (times_[0] + times_[count_ - 1]) / 2, speed_};
    }
    start += std::clamp(step, -longest_step, longest_step);
  }
  return std::nullopt;
}

std::optional<TimeShift> WindowMatch::scan(double first, double last) const {
  constexpr double step = 0.015;  // s; several to a period of the fastest movement.
  if (!complete_) return std::nullopt;
  std::pair best{infinity, first};
  for (int i = 0; first + i * step <= last; ++i)
    best = std::min(best, {cost(first + i * step), first + i * step});
  return refine(best.second);
}

}  // namespace rigscope::fusion
