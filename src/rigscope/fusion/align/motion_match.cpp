#include "rigscope/fusion/align/motion_match.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

/// Fitted: the optical unit s, then s × the lever arm and s × the gyro's bias.
using Unknowns = Eigen::Matrix<double, 7, 1>;

/// Stencils that share one rotation, when the fixes have none.
constexpr std::size_t block_size = 15;
constexpr std::size_t fewest_rows = 10;     // Three equations for each of ten unknowns.
constexpr double strong_jerk = 0.25;        // Of the mean square; weaker rows are mostly noise.
constexpr double implausible = 4;           // Seen over felt squares, at which a row counts half.
constexpr double rate_noise = 0.1;          // (rad/s)²; a seen rate that is plausible at rest.
constexpr double first_rate_misfit = 0.01;  // Small, to trust the gyro first.
constexpr double least_misfit = 1e-6;       // Keeps noise-free data from infinite weights.
constexpr double cauchy_errors = 25;        // Mean squares: a row counts half at five RMS errors,
constexpr double cauchy_signal = 1e-4;      // or at 1% of the signal where the fit is nearly exact.

/// seen_jerk ≈ rotation × design × unknowns. With orientations the two sides are in the body's and
/// the IMU's axes; without, in the world's and the inertial path's.
struct Row {
  Vector3 seen_jerk;
  Eigen::Matrix<double, 3, 7> design;
  Vector3 seen_rate;
  Vector3 felt_rate;
  Vector3 acceleration;
  Vector3 force;
  Matrix3 force_per_lever;
  Matrix3 to_world = Matrix3::Identity();
  std::size_t block = 0;
  double plausibility = 1;
  double weight = 1;
  double rate_weight = 1;
};

std::vector<Row> make_rows(std::span<const SeenMotion> seen, const InertialPath& path,
                           const ClockRelation& clock, const MatchOptions& options) {
  std::vector<Row> rows;
  rows.reserve(seen.size());
  std::size_t block = 0;
  double block_start = -infinity;
  for (const SeenMotion& motion : seen) {
    const auto& times = motion.stencil.times;
    const double offset = clock.imu_time(motion.stencil.middle()) - motion.stencil.middle();
    if (times[0] + offset < path.first() || times[3] + offset > path.last()) continue;
    if (options.with_orientation && !motion.orientation) continue;
    const FeltMotion felt = felt_motion(path, motion.stencil, offset);
    const Matrix3 attitude = felt.attitude.toRotationMatrix();
    const Matrix3 from_path =
        options.with_orientation ? Matrix3(attitude.transpose()) : Matrix3::Identity();
    Row& row = rows.emplace_back();
    if (options.with_orientation) {
      row.to_world = motion.orientation->toRotationMatrix();
    } else if (times[0] - block_start > (times[3] - times[0]) / 3 * block_size) {
      block += rows.size() > 1 ? 1 : 0;
      block_start = times[0];
    }
    row.block = block;
    row.seen_jerk = row.to_world.transpose() * motion.jerk.cwiseProduct(options.optical_signs);
    row.acceleration = motion.acceleration.cwiseProduct(options.optical_signs);
    row.force = options.force_sign * (from_path * felt.force);
    row.force_per_lever = from_path * felt.force_per_lever;
    row.design.col(0) = options.force_sign * (from_path * felt.jerk);
    row.design.middleCols<3>(1) = from_path * felt.jerk_per_lever;
    // A bias turns the path's frame, and with it the specific force.
    row.design.rightCols<3>() = skew(row.force) * (from_path * attitude);
    row.seen_rate = motion.rate;
    row.felt_rate = felt.rate;
  }
  return rows;
}

/// The IMU has no outliers, so it tells which optical differences are too large to be motion.
/// Returns the rough ratio of seen to felt jerk.
double weigh_by_plausibility(std::vector<Row>& rows) {
  double felt_squared = 0;
  for (const Row& row : rows) felt_squared += row.design.col(0).squaredNorm() / rows.size();
  std::vector<double> ratios;
  for (const Row& row : rows) {
    const double felt = row.design.col(0).squaredNorm();
    if (felt >= strong_jerk * felt_squared) ratios.push_back(row.seen_jerk.squaredNorm() / felt);
  }
  const double ratio = median(ratios);
  if (!(ratio > 0) || !std::isfinite(ratio)) return 1;
  for (Row& row : rows) {
    const double expected = ratio * (felt_squared + row.design.col(0).squaredNorm());
    row.weight = row.plausibility =
        1 / (1 + square(row.seen_jerk.squaredNorm() / (implausible * expected)));
    row.rate_weight = 1 / (1 + square(row.seen_rate.squaredNorm() /
                                      (implausible * row.felt_rate.squaredNorm() + rate_noise)));
  }
  return std::sqrt(ratio);
}

class Matcher {
 public:
  Matcher(std::vector<Row> rows, const MatchOptions& options)
      : rows_(std::move(rows)), options_(options), rotations_(rows_.back().block + 1) {
    unknowns_[0] = options.units_per_metre.value_or(weigh_by_plausibility(rows_));
    rough_unit_ = unknowns_[0];
    match_.count = rows_.size();
  }

  MotionMatch solve() {
    if (options_.with_orientation) match_.rate_misfit = first_rate_misfit;
    for (int i = 0; i < options_.iterations; ++i) {
      fit_rotations();
      if (options_.with_orientation) measure_rate_misfit();
      fit_unknowns();
      measure_force_misfit();
    }
    if (!(unknowns_[0] > 0)) {
      match_.force_misfit = 1;
      return match_;
    }
    match_.units_per_metre = unknowns_[0];
    match_.lever_arm = unknowns_.segment<3>(1) / unknowns_[0];
    if (!options_.with_orientation) match_.gyro_bias = unknowns_.tail<3>() / unknowns_[0];
    match_.body_from_imu = options_.with_orientation ? rotations_[0] : Matrix3::Identity();
    find_gravity();
    return match_;
  }

 private:
  void fit_rotations() {
    products_.assign(rotations_.size(), Matrix3::Zero());
    for (const Row& row : rows_) {
      products_[row.block] += row.weight * row.seen_jerk * (row.design * unknowns_).transpose();
    }
    if (options_.with_orientation) {
      double total = 1e-300;
      seen_mean_ = felt_mean_ = Vector3::Zero();
      for (const Row& row : rows_) {
        total += row.rate_weight;
        seen_mean_ += row.rate_weight * row.seen_rate;
        felt_mean_ += row.rate_weight * row.felt_rate;
      }
      seen_mean_ /= total;
      felt_mean_ /= total;
      Matrix3 rates = Matrix3::Zero();
      for (const Row& row : rows_) {
        rates += row.rate_weight * (row.seen_rate - seen_mean_) *
                 (row.felt_rate - felt_mean_).transpose();
      }
      // Each kind of pair counts by the share that it explains over the share that it does not.
      const auto scaled = [](const Matrix3& sum, double misfit) -> Matrix3 {
        return sum * ((1.01 - misfit) / (misfit * sum.norm() + 1e-300));
      };
      products_[0] = scaled(products_[0], match_.force_misfit) + scaled(rates, match_.rate_misfit);
    }
    rotations_ = values_of(products_, nearest_rotation);
  }

  void fit_unknowns() {
    Eigen::Matrix<double, 7, 7> information = Eigen::Matrix<double, 7, 7>::Zero();
    Unknowns gradient = Unknowns::Zero();
    double total = 0;
    for (const Row& row : rows_) {
      const Eigen::Matrix<double, 7, 3> weighted = row.weight * row.design.transpose();
      information += weighted.lazyProduct(row.design);
      gradient += weighted * (rotations_[row.block].transpose() * row.seen_jerk);
      total += row.weight * row.seen_jerk.squaredNorm();
    }
    // Priors hold what the motion leaves free.
    const double variance = match_.force_misfit * total / rows_.size() / square(rough_unit_);
    information.diagonal().segment<3>(1).array() += variance / square(prior_lever_arm_sd) + 1e-12;
    information.diagonal().tail<3>().array() += variance / square(prior_gyro_bias_sd) + 1e-12;
    if (options_.units_per_metre) {
      information.row(0).setZero();
      gradient -= information.col(0) * *options_.units_per_metre;
      information.col(0) = Unknowns::Unit(0);
      gradient[0] = *options_.units_per_metre;
    }
    if (const auto solution = solve_positive(information, gradient)) unknowns_ = *solution;
  }

  /// Weighted mean squares, of which the errors then give the next, Cauchy, weights.
  struct Misfit {
    double errors = 0;
    double signal = 0;
    double weights = 0;

    void add(double weight, double error, double size) {
      errors += weight * error;
      signal += weight * size;
      weights += weight;
    }
    [[nodiscard]] double share() const {
      return signal > 0 ? std::clamp(errors / signal, least_misfit, 1.0) : 1;
    }
    [[nodiscard]] double weight_of(double error) const {
      return 1 / (1 + error * weights / (cauchy_errors * errors + cauchy_signal * signal + 1e-300));
    }
  };

  void measure_force_misfit() {
    const auto error = [this](const Row& row) {
      return (row.seen_jerk - rotations_[row.block] * (row.design * unknowns_)).squaredNorm();
    };
    // With a known unit, a point that stands still while the IMU swings about it matches too.
    const double felt_scale = square(options_.units_per_metre.value_or(0));
    Misfit misfit;
    Misfit of_felt;
    for (const Row& row : rows_) {
      of_felt.add(row.weight, error(row), (unknowns_[0] * row.design.col(0)).squaredNorm());
      misfit.add(row.weight, error(row),
                 row.seen_jerk.squaredNorm() + felt_scale * row.design.col(0).squaredNorm());
    }
    match_.force_misfit = misfit.share();
    match_.felt_misfit = of_felt.share();
    for (Row& row : rows_) row.weight = row.plausibility * misfit.weight_of(error(row));
  }

  void measure_rate_misfit() {
    match_.gyro_bias = felt_mean_ - rotations_[0].transpose() * seen_mean_;
    const auto error = [this](const Row& row) {
      return (row.seen_rate - rotations_[0] * (row.felt_rate - match_.gyro_bias)).squaredNorm();
    };
    Misfit misfit;
    for (const Row& row : rows_) {
      misfit.add(row.rate_weight, error(row), (row.seen_rate - seen_mean_).squaredNorm());
    }
    match_.rate_misfit = misfit.share();
    for (Row& row : rows_) row.rate_weight = misfit.weight_of(error(row));
  }

  void find_gravity() {
    Vector3 sum = Vector3::Zero();
    for (const Row& row : rows_) {
      // A block's rotation is as sure as its jerk is large in two directions.
      const Matrix3& product = products_[row.block];
      const double trace = product.cwiseProduct(rotations_[row.block]).sum();
      const double sureness = options_.with_orientation
                                  ? 1
                                  : std::sqrt(std::abs(square(trace) - product.squaredNorm()));
      const Vector3 force = row.force + row.force_per_lever * match_.lever_arm;
      const Vector3 gravity = row.acceleration / match_.units_per_metre -
                              row.to_world * (rotations_[row.block] * force);
      sum += row.weight * sureness * gravity.normalized();
    }
    match_.gravity =
        standard_gravity * (sum.norm() > 0 ? sum.normalized() : -Vector3::UnitZ().eval());
  }

  std::vector<Row> rows_;
  const MatchOptions& options_;
  std::vector<Matrix3> rotations_;
  std::vector<Matrix3> products_;
  Unknowns unknowns_ = Unknowns::Zero();
  double rough_unit_ = 1;
  Vector3 seen_mean_;
  Vector3 felt_mean_;
  MotionMatch match_;
};

}  // namespace

MotionMatch match_motion(std::span<const SeenMotion> seen, const InertialPath& path,
                         const ClockRelation& clock, const MatchOptions& options) {
  std::vector<Row> rows = make_rows(seen, path, clock, options);
  if (rows.size() < fewest_rows) return {};
  return Matcher(std::move(rows), options).solve();
}

}  // namespace rigscope::fusion
