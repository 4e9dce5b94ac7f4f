#include "rigscope/fusion/fit/adjustment.hpp"

#include <algorithm>

#include "rigscope/core/least_squares.hpp"
#include "rigscope/core/parallel.hpp"
#include "rigscope/fusion/limits.hpp"

namespace rigscope::fusion {
namespace {

/// A quantity that is linear in the parameters: one column for each, and a last for the constant.
constexpr int constant = parameter_count;
template <int rows>
using Affine = Eigen::Matrix<double, rows, parameter_count + 1>;
using Coefficients = Eigen::Matrix<double, parameter_count + 1, 1>;
using Matrix9 = Eigen::Matrix<double, 9, 9>;
constexpr int moved = error_at::optical;

/// A fix's χ² against all the others from which it counts less, and from which hardly at all.
constexpr double discounted_chi_squared = 25;  // Normal errors pass it once in 65,000 fixes.
constexpr double outlier_chi_squared = 100;
constexpr double most_doubt = 1e8;  // Times a fix's variance; more would lose the rest to rounding.

constexpr double prior_accel_bias_sd = 0.3;  // m/s²; of an accelerometer never calibrated.
// m, m/s and rad. Centred on the present guess, these only damp the step of an unbridged knot.
constexpr double loose_position_sd = 0.3, loose_velocity_sd = 2, loose_attitude_sd = 0.5;

/// The covariance of position, velocity and attitude from unit white noise over a preintegration:
/// ∫ g gᵀ ds over the time s left, with g = (s, 1, 0) for the accelerometer, and for the gyro
/// g = (-[f]× s²/2, -[f]× s, 1) under the mean force f.
Matrix9 noise_shape(const Preintegration& imu, const NoiseRates& rates) {
  const double t = imu.duration;
  const Matrix3 tilt = -skew(imu.mean_force) * t;
  const Matrix3 both = tilt * tilt.transpose() * (t * rates.angle);
  const Matrix3 turned = tilt * (t * rates.angle);
  const Matrix3 pushed = Matrix3::Identity() * (t * rates.velocity);
  Matrix9 shape;
  shape << (both / 20 + pushed / 3) * t * t, (both / 8 + pushed / 2) * t, turned * (t / 6),  //
      (both / 8 + pushed / 2) * t, both / 3 + pushed, turned / 2,                            //
      turned.transpose() * (t / 6), turned.transpose() / 2, Matrix3::Identity() * (t * rates.angle);
  return shape;
}

struct Measured {
  Update update;
  Affine<3> innovation;
};

/// What the forward pass leaves at a knot for the backward pass.
struct Stage {
  Preintegration imu;  ///< From the knot before.
  Vector3 optical_decay = Vector3::Ones();
  Motion motion;
  Vector3 acceleration;
  ErrorMatrix covariance;  ///< Both before the knot's fix is used.
  Affine<error_size> error;
  Measured position;
  std::optional<Measured> orientation;

  /// m Φ, for the transition Φ from the knot before.
  template <int rows>
  [[nodiscard]] auto times_transition(Eigen::Matrix<double, rows, error_size> m) const {
    const auto moving = m.template leftCols<9>().eval();
    m.template leftCols<9>().setZero();
    m.template leftCols<moved>() += moving.lazyProduct(imu.per_error);
    m.template rightCols<3>().array().rowwise() *= optical_decay.array().transpose();
    return m;
  }
};

class Adjuster {
 public:
  Adjuster(std::vector<Knot>& knots, Mounting& mounting, const std::vector<ImuSample>& samples)
      : knots_(knots), mounting_(mounting), samples_(samples), stages_(knots.size()) {}

  Adjustment run(const ParameterPrior& prior, Phase phase) {
    parallel_for(knots_.size() - 1, [&](std::size_t k) {
      const Knot& from = knots_[k];
      const Knot& to = knots_[k + 1];
      stages_[k + 1].imu =
          to.bridged ? preintegrate(samples_, mounting_, from.state, imu_time(k), imu_time(k + 1))
                     : Preintegration{from.state, to.fix.time - from.fix.time};
      if (phase != Phase::seeding && to.bridged)
        stages_[k + 1].imu.discount_noise(to.state, mounting_.noise.sd);
    });
    for (std::size_t k = 0; k < knots_.size(); ++k) {
      carry_to(k);
      stages_[k].covariance = belief_.covariance;
      stages_[k].error = error_;
      measure(k);
    }
    solve(prior);
    for (std::size_t k = knots_.size(); k-- > 0;) {
      weigh_fix(k, phase);
      correct_knot(k);
      if (k > 0) carry_back(k);
    }
    measure_scatter();
    correct(mounting_, result_.step);
    return result_;
  }

 private:
  [[nodiscard]] double imu_time(std::size_t k) const {
    return mounting_.clock.imu_time(knots_[k].fix.time);
  }

  void carry_to(std::size_t k) {
    const Knot& knot = knots_[k];
    const FusionNoise& noise = mounting_.noise;
    if (k == 0) {
      belief_.reset(error_at::gyro_bias, prior_gyro_bias_sd);
      belief_.reset(error_at::accel_bias, prior_accel_bias_sd);
      belief_.covariance.diagonal().tail<3>() = noise.correlated_sd.cwiseAbs2();
      error_.col(constant).tail<9>() = error_between(knot.state, {}).tail<9>();
    } else {
      const Knot& before = knots_[k - 1];
      Stage& stage = stages_[k];
      const double t = knot.fix.time - before.fix.time;
      stage.optical_decay = (-t / noise.correlation_time.array()).exp();
      stage.imu.end.optical_error.array() *= stage.optical_decay.array();
      if (knot.bridged) follow(stage.imu);
      drift_errors(belief_.covariance, stage.imu.duration, stage.optical_decay, noise);
      error_.bottomRows<3>().array().colwise() *= stage.optical_decay.array();
      error_.col(constant) += error_between(knot.state, stage.imu.end);
    }
    if (knot.bridged) return;
    error_.topRows<9>().setZero();
    belief_.reset(error_at::position, loose_position_sd);
    belief_.reset(error_at::velocity, loose_velocity_sd);
    belief_.reset(error_at::attitude, loose_attitude_sd);
  }

  void follow(const Preintegration& imu) {
    ErrorMatrix& p = belief_.covariance;
    const Eigen::Matrix<double, error_size, 9> columns =
        p.leftCols<moved>().lazyProduct(imu.per_error.transpose());
    const Matrix9 corner = imu.per_error.lazyProduct(columns.topRows<moved>());
    p.leftCols<9>() = columns;
    p.topRows<9>() = columns.transpose();
    p.topLeftCorner<9, 9>() = corner + noise_shape(imu, imu.noise_rates(mounting_.noise.sd));
    const Affine<9> carried = imu.per_error.lazyProduct(error_.topRows<moved>());
    error_.topRows<9>() = carried;
    error_.topLeftCorner<9, parameter_count>() += imu.per_parameter;
  }

  void measure(std::size_t k) {
    const Knot& knot = knots_[k];
    Stage& stage = stages_[k];
    const ImuSample reading = reading_at(samples_, mounting_, imu_time(k));
    const Matrix3 attitude = knot.state.attitude.toRotationMatrix();
    stage.motion = motion_of(knot.state, reading.gyro - knot.state.gyro_bias, mounting_.lever_arm);
    stage.acceleration = attitude * (reading.accel - knot.state.accel_bias) + mounting_.gravity;
    const double since_epoch = knot.fix.time - mounting_.clock.epoch;
    const auto use = [&](Observation seen, const Matrix3& doubt, const Vector3& speed, int placed) {
      seen.noise += doubt;
      Affine<3> innovation = -seen.jacobian.transpose().lazyProduct(error_);
      innovation.col(constant) += seen.residual;
      innovation.col(parameter_at::offset) -= speed;
      innovation.col(parameter_at::drift) -= speed * since_epoch;
      innovation.middleCols<3>(placed) -= attitude;
      const Update update =
          update_covariance(belief_.covariance, seen, weigh(belief_.covariance, seen));
      error_ += update.gain.lazyProduct(innovation);
      const Eigen::Matrix<double, parameter_count + 1, 3> weighted =
          innovation.transpose().lazyProduct(update.weight);
      normal_ += weighted.lazyProduct(innovation);
      return Measured{update, innovation};
    };
    stage.position = use(observe_position(knot.state, mounting_, knot.fix, stage.motion),
                         knot.position_doubt, stage.motion.velocity, parameter_at::lever_arm);
    if (knot.fix.orientation) {
      stage.orientation =
          use(observe_orientation(knot.state, mounting_, *knot.fix.orientation, stage.motion),
              knot.orientation_doubt, stage.motion.rate, parameter_at::rotation);
    }
  }

  void solve(const ParameterPrior& prior) {
    const Matrix information = normal_.topLeftCorner<constant, constant>() + prior.information;
    require_converged(normal_.allFinite() ? StopReason::converged : StopReason::not_finite,
                      "the fit of the mounting", divergence_advice);
    result_.covariance = covariance_from_information(information);
    const Parameters pull = prior.pull - normal_.col(constant).head<constant>();
    result_.step = result_.covariance.lazyProduct(pull);
    solution_ << result_.step, 1;
  }

  /// Counts the fix's evidence on the noise, and judges it against all the other fixes.
  void weigh_fix(std::size_t k, Phase phase) {
    Knot& knot = knots_[k];
    Stage& stage = stages_[k];
    bool outlier = false;
    const auto step_back = [&](Measured& measured, Matrix3& doubt, const auto& visit_terms) {
      measured.update.residual = measured.innovation.lazyProduct(solution_);
      const auto [value, spread] = later_.step_back(measured.update);
      visit_terms([&, &u = value, &d = spread](NoiseTerm term, const Matrix3& shape) {
        count(term, u.dot(shape * u), d.cwiseProduct(shape).sum());
      });
      const Matrix3 with_doubt = spread.inverse();
      const Vector3 disagreement = with_doubt * value;
      const Matrix3 expected = with_doubt - doubt;
      const double chi_squared = disagreement.dot(expected.inverse() * disagreement);
      const double excess = std::min(square(chi_squared / discounted_chi_squared) - 1, most_doubt);
      if (phase != Phase::settling) {
        // Under a huge doubt, `expected` is a small difference that rounding may have spoilt.
        const bool sound = expected(0, 0) > 0 && expected.topLeftCorner<2, 2>().determinant() > 0 &&
                           expected.determinant() > 0;
        const Matrix3 fresh = sound && chi_squared > discounted_chi_squared
                                  ? Matrix3(excess * expected)
                                  : Matrix3::Zero();
        // The fixes on both sides of a step would otherwise be doubted and cleared in turns.
        constexpr double lingering = 0.2;
        doubt *= phase == Phase::seeding && sound ? 0 : lingering;
        if (fresh.trace() > doubt.trace()) doubt = (fresh + fresh.transpose()) / 2;
      }
      outlier = outlier || chi_squared > outlier_chi_squared;
      return chi_squared;
    };
    if (stage.orientation) {
      step_back(*stage.orientation, knot.orientation_doubt,
                [&](const auto& visit) { visit_orientation_terms(stage.motion, visit); });
    }
    result_.disagreements.push_back(
        step_back(stage.position, knot.position_doubt,
                  [&](const auto& visit) { visit_position_terms(knot.fix, stage.motion, visit); }));
    if (outlier) result_.outlier_share += 1.0 / knots_.size();
  }

  void count(NoiseTerm term, double seen, double expected) {
    result_.noise_seen[term] += square(mounting_.noise.sd[term]) * seen;
    result_.noise_expected[term] += square(mounting_.noise.sd[term]) * expected;
  }

  void correct_knot(std::size_t k) {
    const Stage& stage = stages_[k];
    ErrorVector error =
        stage.error.lazyProduct(solution_) + stage.covariance.lazyProduct(later_.vector);
    result_.largest_turn =
        std::max(result_.largest_turn, error.segment<3>(error_at::attitude).norm());
    // The new clock puts the knot at another instant of the IMU's motion.
    const double shift =
        result_.step[parameter_at::offset] +
        result_.step[parameter_at::drift] * (knots_[k].fix.time - mounting_.clock.epoch);
    error.segment<3>(error_at::position) += shift * knots_[k].state.velocity;
    error.segment<3>(error_at::velocity) += shift * stage.acceleration;
    error.segment<3>(error_at::attitude) += shift * stage.motion.rate;
    correct(knots_[k].state, error);
    if (k == 0) {
      result_.first_covariance = stage.covariance - propagate(stage.covariance, later_.matrix);
    }
  }

  void carry_back(std::size_t k) {
    const Preintegration& imu = stages_[k].imu;
    ErrorVector& r = later_.vector;
    ErrorMatrix& n = later_.matrix;
    for (const auto& [term, index] : {std::pair{NoiseTerm::gyro_walk, error_at::gyro_bias},
                                      std::pair{NoiseTerm::accel_walk, error_at::accel_bias}}) {
      count(term, imu.duration * r.segment<3>(index).squaredNorm(),
            imu.duration * n.diagonal().segment<3>(index).sum());
    }
    discount_score_.segment<6>(parameter_at::accel_matrix) +=
        imu.discount.transpose().lazyProduct(r.head<6>());
    if (knots_[k].bridged) count_imu_noise(imu, r.head<9>(), n.topLeftCorner<9, 9>());
    r = stages_[k].times_transition<1>(r.transpose()).transpose();
    n = stages_[k].times_transition<error_size>(stages_[k].times_transition(n).transpose());
  }

  void count_imu_noise(const Preintegration& imu, const Eigen::Matrix<double, 9, 1>& r,
                       const Matrix9& n) {
    const auto count_terms = [&](const Matrix9& shape,
                                 std::initializer_list<std::pair<NoiseTerm, double>> terms) {
      const double seen = r.dot(shape.lazyProduct(r));
      const double expected = n.cwiseProduct(shape).sum();
      for (const auto& [term, factor] : terms) count(term, factor * seen, factor * expected);
    };
    count_terms(noise_shape(imu, {1, 0}),
                {{NoiseTerm::gyro, 1}, {NoiseTerm::gyro_per_rate, imu.mean_rate_squared}});
    count_terms(noise_shape(imu, {0, 1}),
                {{NoiseTerm::accel, 1},
                 {NoiseTerm::accel_per_rate, imu.mean_rate_squared},
                 {NoiseTerm::accel_per_accel, imu.mean_acceleration_squared},
                 {NoiseTerm::accel_per_shake, imu.mean_shaking}});
  }

  void measure_scatter() {
    constexpr std::size_t stretches = 12;  // Enough for a variance, and long against correlation.
    // The discount of the readings' noise is exact where all their roughness is noise. Otherwise
    // the noise may be the model's, and that much of the discount's effect is in doubt.
    const double doubt = std::max(1 - mounting_.noise.sd[NoiseTerm::accel_per_shake], 0.0);
    result_.scatter = (doubt * result_.covariance.lazyProduct(discount_score_)).cwiseAbs2();
    for (std::size_t i = 0; i < stretches; ++i) {
      Parameters score = Parameters::Zero();
      const auto add = [&score](const Measured& m) {
        const Vector3 weighted = m.update.weight * m.update.residual;
        score += m.innovation.leftCols<parameter_count>().transpose().lazyProduct(weighted);
      };
      const std::size_t end = (i + 1) * stages_.size() / stretches;
      for (std::size_t k = i * stages_.size() / stretches; k < end; ++k) {
        add(stages_[k].position);
        if (stages_[k].orientation) add(*stages_[k].orientation);
      }
      result_.scatter += result_.covariance.lazyProduct(score).cwiseAbs2();
      const Matrix dependence = stages_[std::max<std::size_t>(end, 1) - 1].error.block<3, constant>(
          error_at::attitude, 0);
      result_.attitude_variance +=
          propagate(dependence, result_.covariance).trace() / (3 * stretches);
    }
  }

  std::vector<Knot>& knots_;
  Mounting& mounting_;
  const std::vector<ImuSample>& samples_;
  std::vector<Stage> stages_;
  Belief belief_;  ///< Only its covariance: the states are the knots'.
  Affine<error_size> error_ = Affine<error_size>::Zero();
  Affine<parameter_count + 1> normal_ = Affine<parameter_count + 1>::Zero();
  Coefficients solution_;
  Parameters discount_score_ = Parameters::Zero();
  Adjoint later_;
  Adjustment result_;
};

}  // namespace

Adjustment adjust(std::vector<Knot>& knots, Mounting& mounting,
                  const std::vector<ImuSample>& samples, const ParameterPrior& prior, Phase phase) {
  return Adjuster(knots, mounting, samples).run(prior, phase);
}

}  // namespace rigscope::fusion
