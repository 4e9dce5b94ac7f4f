#include "rigscope/camera_imu/solve/elimination.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/parallel.hpp"

namespace rigscope::camera_imu {
namespace {

constexpr std::size_t stretches = 12;
/// A factor counts less beyond these χ², which chance gives once in 25,000 (6 and 15 dimensions).
constexpr double view_gate = 30, imu_gate = 46;

Matrix inverse_of(const Matrix& information) {
  const std::optional<Matrix> inverse =
      solve_positive(information, Matrix::Identity(information.rows(), information.cols()));
  if (inverse && inverse->allFinite()) return *inverse;
  throw UndeterminedError(
      "the fit of the cameras to the IMU broke down. Check that they are on one rigid body, and "
      "that the board stood still");
}

/// How far a view's own pose is from the fitted one: its χ² for a noise of 1 px.
double pose_misfit(const ViewFactor& view, const Vector6& gradient) {
  return gradient.dot(Matrix6(inverse_of(view.information.topLeftCorner<6, 6>())) * gradient);
}

/// For products whose sizes are small and known, which Eigen otherwise treats as large.
StateMatrix times(const StateMatrix& a, const StateMatrix& b) { return a.lazyProduct(b); }

}  // namespace

void Elimination::add_view(std::size_t index, StateMatrix& own, Border& border, Matrix& shared) {
  const ViewFactor& view = views[index];
  const PosedView& seen = problem_.views[index];
  const double variance = square(problem_.cameras[seen.camera].view_sd_px);
  const double misfit = pose_misfit(view, view.gradient.head<6>()) / variance;
  const double weight = view_weights_[index] = std::min(1.0, view_gate / misfit) / variance;
  if (misfit > view_gate) outlier_share += 1 / static_cast<double>(views.size());

  // The causes: the knot's state, the offset and the drift, and the camera's parameters.
  constexpr int clock = state_size, camera = clock + 2, causes = camera + camera_at::size;
  constexpr int own_columns = camera_at::size - camera_at::readout;
  Matrix chain = Matrix::Zero(camera_at::size, causes);
  chain.topLeftCorner<6, camera + 6>() << view.per_state, view.per_second,
      view.per_second * (seen.time - problem_.imu.clock.epoch), view.per_camera;
  chain.bottomRightCorner<own_columns, own_columns>().setIdentity();
  const Matrix information = weight * propagate(chain.transpose(), view.information);
  const Matrix gradient = weight * transpose_multiply(chain, view.gradient);

  std::array<int, causes - clock> place{fusion::parameter_at::offset, fusion::parameter_at::drift};
  for (int i = 0; i < camera_at::size; ++i) place[2 + i] = first_of_camera(seen.camera) + i;
  own += information.topLeftCorner<state_size, state_size>();
  border.rightCols<1>() += gradient.topRows<state_size>();
  for (int i = 0; i < causes - clock; ++i) {
    border.col(place[i]) += information.col(clock + i).head<state_size>();
    shared(place[i], shared.cols() - 1) += gradient(clock + i, 0);
    for (int j = 0; j < causes - clock; ++j) {
      shared(place[j], place[i]) += information(clock + j, clock + i);
    }
  }
}

Elimination::Elimination(const Problem& problem, bool doubt_imu)
    : views(problem.views.size()),
      intervals(problem.knots.size() - 1),
      problem_(problem),
      view_weights_(views.size()) {
  const std::size_t count = problem.knots.size();
  parallel_for(count, [&](std::size_t k) {
    const Knot& knot = problem.knots[k];
    for (std::size_t v = knot.first_view; v < knot.end_view; ++v) {
      views[v] = view_factor(problem, knot, problem.views[v]);
    }
    if (k + 1 < count) intervals[k] = imu_factor(problem, knot, problem.knots[k + 1]);
  });

  constexpr int imu_parameters = fusion::parameter_count;
  constexpr double free_sd = 3;  // m/s, rad/s and m/s²; keeps a lone knot's equations solvable.
  const int size = first_of_camera(problem.cameras.size());
  Matrix shared = Matrix::Zero(size, size + 1);
  StateMatrix own = StateMatrix::Identity() / square(free_sd);
  Border border = Border::Zero(state_size, size + 1);
  const auto reduced = [&](const Matrix& solved) {
    return transpose_multiply(border.leftCols(size), solved);
  };
  for (std::size_t k = 0;; ++k) {
    const Knot& knot = problem.knots[k];
    for (std::size_t v = knot.first_view; v < knot.end_view; ++v) add_view(v, own, border, shared);
    if ((k + 1) * stretches / count > cumulative.size()) {
      const Matrix covariance = inverse_of(own), solved = multiply(covariance, border);
      cumulative.emplace_back(shared - reduced(solved));
      if (k + 1 == count) {
        knots_.push_back({covariance, StateMatrix::Zero(), solved});
        break;
      }
    }
    // The factor is residual + δnext − transition δown − per_parameter δp.
    ImuFactor& imu = intervals[k];
    const double misfit = imu.residual.dot(imu.weight.lazyProduct(imu.residual));
    if (doubt_imu && misfit > imu_gate) imu.weight *= imu_gate / misfit;
    Matrix rest(state_size, imu_parameters + 1);
    rest << imu.per_parameter, imu.residual;
    const Matrix weighted = multiply(imu.weight, rest);
    const StateMatrix link = -times(imu.transition.transpose(), imu.weight);
    const auto add = [](auto&& target, const Matrix& part) {
      target.leftCols(imu_parameters) += part.leftCols(imu_parameters);
      target.rightCols(1) += part.rightCols(1);
    };
    own -= times(link, imu.transition);
    add(border, transpose_multiply(imu.transition, weighted));
    add(shared.topRows(imu_parameters), transpose_multiply(imu.per_parameter, weighted));

    const StateMatrix covariance = inverse_of(own);
    const Matrix solved = multiply(covariance, border);
    knots_.push_back({covariance, times(covariance, link), solved});
    shared -= reduced(solved);
    own = imu.weight - times(link.transpose(), knots_.back().per_next);
    if (!imu.bridged) own.diagonal().head<9>().array() += 1 / square(free_sd);
    border = -transpose_multiply(link, solved);
    add(border, -weighted);
  }
}

Elimination::Solution Elimination::back_substitute(const Vector& parameter_step) const {
  Vector given(parameter_step.size() + 1);
  given << -parameter_step, 1;
  Solution solution{std::vector<StateVector>(knots_.size()),
                    std::vector<Evidence>(problem_.cameras.size())};
  StateVector next_step = StateVector::Zero();
  StateMatrix next_covariance = StateMatrix::Zero();
  for (std::size_t k = knots_.size(); k-- > 0;) {
    const Eliminated& knot = knots_[k];
    const StateVector step = multiply(knot.border, given) - knot.per_next.lazyProduct(next_step);
    const StateMatrix covariance =
        knot.covariance + times(times(knot.per_next, next_covariance), knot.per_next.transpose());
    for (std::size_t v = problem_.knots[k].first_view; v < problem_.knots[k].end_view; ++v) {
      const ViewFactor& view = views[v];
      const std::size_t camera = problem_.views[v].camera;
      Eigen::Matrix<double, camera_at::size, 1> local =
          parameter_step.segment<camera_at::size>(first_of_camera(camera));
      const double later = parameter_step[fusion::parameter_at::offset] +
                           parameter_step[fusion::parameter_at::drift] *
                               (problem_.views[v].time - problem_.imu.clock.epoch);
      const Vector6 moved = view.per_camera * local.head<6>() + view.per_second * later +
                            view.per_state.lazyProduct(step);
      local.head<6>() = moved;
      const Vector6 left =
          view.gradient.head<6>() - view.information.topRows<6>().lazyProduct(local);
      const Matrix6 fitted = propagate(view.per_state, covariance);
      Evidence& evidence = solution.cameras[camera];
      evidence.seen += view_weights_[v] * pose_misfit(view, left);
      evidence.expected +=
          6 - view_weights_[v] * fitted.cwiseProduct(view.information.topLeftCorner<6, 6>()).sum();
    }
    if (k < intervals.size()) {
      const ImuFactor& imu = intervals[k];
      const StateVector left =
          imu.residual + next_step - imu.transition.lazyProduct(step) -
          imu.per_parameter.lazyProduct(parameter_step.head<fusion::parameter_count>());
      // δown = e − per_next δnext, with e independent of δnext.
      const StateMatrix per_next = StateMatrix::Identity() + times(imu.transition, knot.per_next);
      const StateMatrix fitted =
          times(times(per_next, next_covariance), per_next.transpose()) +
          times(times(imu.transition, knot.covariance), imu.transition.transpose());
      for (int row = imu.bridged ? 0 : fusion::error_at::gyro_bias; row < state_size; ++row) {
        Evidence& evidence = solution.imu[std::max(0, row / 3 - 1)];
        evidence.seen += left[row] * imu.weight.col(row).dot(left);
        evidence.expected += 1 - imu.weight.col(row).dot(fitted.col(row));
      }
    }
    solution.steps[k] = next_step = step;
    next_covariance = covariance;
  }
  return solution;
}

}  // namespace rigscope::camera_imu
