#include "rigscope/camera/solve/timing.hpp"

#include "rigscope/camera/solve/normal_equations.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

constexpr double tail_freedom = 4;  ///< Of the t: a hand is now still, now fast.

Vector6 step_of(const Bundle& bundle, const ViewFit& view) {
  return bundle.world_from_board[view.frame]->step_to(*view.world_from_board);
}

Vector6 prior_roots(const PoseSpread& timing, std::size_t frame) {
  return std::sqrt(timing.weights[frame]) * timing.deviations.cwiseInverse();
}

/// By central differences within one camera, which its lag and this frame's jitter do not enter.
void estimate_velocities(Bundle& bundle, const std::vector<long>& ticks) {
  std::map<std::pair<std::size_t, long>, Pose> seen;
  for (const ViewFit& view : bundle.views) {
    if (view.kept) seen[{view.camera, ticks[view.frame]}] = *view.world_from_board;
  }
  for (std::size_t frame = 0; frame < ticks.size(); ++frame) {
    Vector6 sum = Vector6::Zero();
    int count = 0;
    for (std::size_t c = 0; c < bundle.cameras.size(); ++c) {
      const auto before = seen.find({c, ticks[frame] - 1});
      const auto after = seen.find({c, ticks[frame] + 1});
      if (before == seen.end() || after == seen.end()) continue;
      sum += before->second.step_to(after->second) / 2;
      ++count;
    }
    bundle.timing->velocities[frame] = sum / std::max(count, 1);
  }
}

/// Regresses the views' steps on the velocities. The first camera's lag stays 0.
void learn_lags(Bundle& bundle) {
  constexpr double lag_prior_ticks = 3;
  PoseSpread& timing = *bundle.timing;
  Matrix information =
      Matrix::Identity(timing.lags.size(), timing.lags.size()) / square(lag_prior_ticks);
  Vector right = -timing.lags / square(lag_prior_ticks);
  for (const auto& [frame, views] : views_by_frame(bundle)) {
    const Vector residuals = timing_residuals(bundle, views);
    const Vector6 slope = prior_roots(timing, frame).cwiseProduct(timing.velocities[frame]);
    for (Eigen::Index k = 0; k < std::ssize(views); ++k) {
      const auto own = static_cast<Eigen::Index>(bundle.views[views[k]].camera);
      right[own] += slope.dot(residuals.segment<6>(6 * k));
      information(own, own) += slope.squaredNorm();
      for (const std::size_t v : views)
        information(own, static_cast<Eigen::Index>(bundle.views[v].camera)) -=
            slope.squaredNorm() / views.size();
    }
  }
  const Eigen::Index others = timing.lags.size() - 1;
  const Matrix covariance = invert_information(information.bottomRightCorner(others, others));
  timing.lags.tail(others) += multiply(covariance, right.tail(others));
  timing.lag_deviations.setZero(timing.lags.size());
  timing.lag_deviations.tail(others) = covariance.diagonal().cwiseSqrt();
}

/// One round of MacKay's update for the deviations, as for the dents, and of EM for the weights.
void learn_spread(Bundle& bundle) {
  constexpr double least_spread = 1e-5;  // In radians and in squares: nothing resolves less.
  PoseSpread& timing = *bundle.timing;
  Eigen::Array2d squares = Eigen::Array2d::Zero();
  Eigen::Array2d determined = Eigen::Array2d::Constant(1e-9);
  const NormalEquations equations = normal_equations(bundle, views_by_frame(bundle),
                                                     rough_fit_softness_px(bundle.cameras[0].lens));
  for (const EliminatedFrame& frame : equations.frames) {
    if (frame.views.size() < 2) continue;
    const Vector residuals = timing_residuals(bundle, frame.views);
    const Vector unset =
        propagate(timing_jacobian(bundle, frame.views), frame.covariance).diagonal();
    const double freedom = residuals.size() - 6.0;
    determined += freedom / 2;
    for (Eigen::Index i = 0; i < residuals.size(); ++i) {
      squares[i / 3 % 2] += square(residuals[i]);
      determined[i / 3 % 2] -= unset[i];
    }
    double& weight = timing.weights[frame.frame];
    weight = (tail_freedom + freedom) /
             (tail_freedom + (residuals.squaredNorm() + unset.sum()) / weight);
  }
  const Eigen::Array2d factor = (squares / determined.max(1e-9)).sqrt();
  timing.deviations.head<3>().setConstant(std::max(timing.deviations[0] * factor[0], least_spread));
  timing.deviations.tail<3>().setConstant(
      std::max(timing.deviations[3] * factor[1], least_spread * bundle.board.square_m));
}

}  // namespace

Vector timing_residuals(const Bundle& bundle, std::span<const std::size_t> views) {
  if (views.size() < 2) return Vector6::Zero();
  const std::size_t frame = bundle.views[views[0]].frame;
  Eigen::Matrix<double, 6, Eigen::Dynamic> steps(6, std::ssize(views));
  for (Eigen::Index k = 0; k < steps.cols(); ++k) {
    const ViewFit& view = bundle.views[views[k]];
    steps.col(k) =
        step_of(bundle, view) - bundle.timing->lags[static_cast<Eigen::Index>(view.camera)] *
                                    bundle.timing->velocities[frame];
  }
  const Vector6 mean = steps.rowwise().mean();
  steps = prior_roots(*bundle.timing, frame).asDiagonal() * (steps.colwise() - mean);
  return steps.reshaped();
}

Matrix timing_jacobian(const Bundle& bundle, std::span<const std::size_t> views) {
  const Eigen::Index count = std::ssize(views);
  Matrix jacobian = Matrix::Zero(6 * count, 6 * count);
  for (Eigen::Index k = 0; k < count && count > 1; ++k) {
    const ViewFit& view = bundle.views[views[k]];
    Matrix6 own = prior_roots(*bundle.timing, view.frame).asDiagonal();
    own.topLeftCorner<3, 3>() *= left_jacobian(step_of(bundle, view).head<3>()).inverse();
    for (Eigen::Index j = 0; j < count; ++j)
      jacobian.block<6, 6>(6 * j, 6 * k) = ((j == k ? 1 : 0) - 1.0 / count) * own;
  }
  return jacobian;
}

bool looks_untriggered(const Bundle& bundle) {
  // Beyond this share of a typical view's squared error, weights would push it on to one camera.
  constexpr double notable_share = 0.25;
  constexpr double notable_px = 0.1;  // A board flexes by less.
  // A board that mostly stands still shows in the views that had to be set aside.
  constexpr double most_detached_share = 0.1;
  constexpr std::size_t few_detached = 3;
  std::vector<std::vector<double>> margins(bundle.cameras.size());
  std::size_t shared = 0;
  for (const auto& [frame, views] : views_by_frame(bundle)) {
    for (std::size_t k = 0; k < views.size() && views.size() > 1; ++k, ++shared) {
      const ViewFit& view = bundle.views[views[k]];
      const auto [gain, cost] = own_pose_gain(bundle, view);
      const double corners = std::ranges::count(view.corners, true, &CornerFit::kept);
      const double excess = gain - 6 * (cost - gain) / (2 * corners - 6);
      margins[view.camera].push_back(
          excess - std::max(notable_share * cost,
                            corners * square(notable_px / bundle.noise_px[view.camera])));
    }
  }
  const std::size_t detached = bundle.detached_from.size();
  return (detached >= few_detached && detached > most_detached_share * shared) ||
         std::ranges::any_of(margins, [](const auto& own) { return median(own) > 0; });
}

void fit_timing(Bundle& bundle, const std::vector<long>& ticks) {
  constexpr int rounds = 8;              // The deviations then change by a few percent.
  constexpr double first_spread = 0.02;  // In radians and in boards.
  PoseSpread& timing = bundle.timing.emplace();
  timing.deviations << Vector3::Constant(first_spread),
      Vector3::Constant(first_spread * bundle.board.extent().norm());
  timing.lags.setZero(std::ssize(bundle.cameras));
  timing.velocities.assign(ticks.size(), Vector6::Zero());
  timing.weights.assign(ticks.size(), 1);
  for (ViewFit& view : bundle.views) view.world_from_board = bundle.world_from_board[view.frame];
  for (int round = 0; round < rounds; ++round) {
    adjust_roughly(bundle);
    bundle.noise_px = estimate_noise(bundle, CalibrationOptions().reject_sigmas);
    settle_frames(bundle);
    if (bundle.is_video) {
      estimate_velocities(bundle, ticks);
      learn_lags(bundle);
    }
    learn_spread(bundle);
  }
}

void settle_frames(Bundle& bundle) {
  if (!bundle.timing) return;
  for (const auto& [frame, views] : views_by_frame(bundle))
    bundle.world_from_board[frame] = bundle.views[views[0]].world_from_board;
}

double typical_motion_m(const Bundle& bundle) {
  if (!bundle.timing) return 0;
  std::vector<double> distances;
  for (const auto& [frame, views] : views_by_frame(bundle)) {
    for (std::size_t k = 1; k < views.size(); ++k)
      distances.push_back(
          (step_of(bundle, bundle.views[views[k]]) - step_of(bundle, bundle.views[views[k - 1]]))
              .tail<3>()
              .norm());
  }
  return median(distances);
}

}  // namespace rigscope::camera
