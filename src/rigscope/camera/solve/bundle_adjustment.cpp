#include <algorithm>
#include <utility>

#include "rigscope/camera/solve/normal_equations.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::camera {
namespace {

/// The median length of a two-dimensional normal error, in deviations: √(2 ln 2).
constexpr double median_distance_per_sd = 1.1774;
/// No detector is better than this; it keeps exact simulated corners from being split hairs over.
constexpr double least_noise_px = 0.005;
/// The dents couple every frame with every other, which costs the cube of their number.
constexpr int most_dented_corners = 400;
// The dents' standard deviation in squares: 0.1 mm on squares of 33 mm at first, and then between
// what no camera resolves and a crumpled board.
constexpr double first_dent_size = 3e-3;
constexpr double least_dent_size = 2e-5;
constexpr double most_dent_size = 0.03;

double total_cost(const Bundle& bundle, double soft_px) {
  double cost = prior_cost(bundle);
  for (const ViewFit& view : bundle.views) cost += view.kept ? view_cost(bundle, view, soft_px) : 0;
  return cost;
}

/// s² = Σ d² / Σ (1 − var d / s²): the dents' squares over the number of them that the data sets
/// (MacKay, "Bayesian interpolation", 1992). The two directions along the board share one size.
void learn_dent_size(const Matrix& information, Bundle& bundle) {
  const Vector variances = invert_information(information).diagonal().tail(bundle.dents.size());
  const Vector set = (1 - variances.array() / bundle.dent_deviations.array().square()).max(0);
  const Matrix3 shared{{1, 1, 0}, {1, 1, 0}, {0, 0, 1}};
  const auto total = [&](const Vector& v) {
    return Vector3(shared * v.reshaped(3, v.size() / 3).rowwise().sum());
  };
  const Vector3 size =
      (total(bundle.dents.cwiseAbs2()).array() / (1e-9 + total(set).array())).sqrt();
  const double side = bundle.board.square_m;
  bundle.dent_deviations = size.cwiseMax(least_dent_size * side)
                               .cwiseMin(most_dent_size * side)
                               .replicate(set.size() / 3, 1);
}

/// The damping follows Madsen, Nielsen and Tingleff, "Methods for non-linear least squares
/// problems" (2004), algorithm 3.16.
StopReason levenberg_marquardt(Bundle& bundle, const AdjustOptions& options) {
  constexpr double rounding = 1e-12;     // A gain in χ² that is nothing, even to an exact fit.
  constexpr double most_damping = 1e10;  // The step is then too short to change the cost.
  double damping = options.damping;
  double growth = 2;
  double cost = total_cost(bundle, options.soft_px);
  for (int steps = 0; steps < options.max_steps;) {
    if (!std::isfinite(cost)) return StopReason::not_finite;
    if (damping > most_damping) return StopReason::stalled;
    auto [rig, frames, frames_gain] =
        normal_equations(bundle, views_by_frame(bundle), options.soft_px, damping);
    add_priors(bundle, rig);
    const std::optional<Vector> step = solve_information(rig.information, -rig.gradient);
    Bundle moved = step ? stepped(bundle, *step, frames) : Bundle{};
    const double gain = step ? cost - total_cost(moved, options.soft_px) : -infinity;
    // Damping above 1 makes the gain small anywhere.
    if (std::abs(gain) <= options.tolerance * cost + rounding)
      return damping < 1 ? StopReason::converged : StopReason::stalled;
    if (!(gain > 0)) {
      damping *= std::exchange(growth, 2 * growth);
      continue;
    }
    bundle = std::move(moved);
    if (options.learn_dent_size) learn_dent_size(rig.information, bundle);
    if (gain < options.small_gain && damping <= options.damping) return StopReason::converged;
    const double ratio = gain / (frames_gain - rig.gradient.dot(*step));
    damping = std::max(damping * std::max(1.0 / 3, 1 - std::pow(2 * ratio - 1, 3)), least_damping);
    growth = 2;
    cost = options.learn_dent_size ? total_cost(bundle, options.soft_px) : cost - gain;
    ++steps;
  }
  return StopReason::iteration_limit;
}

/// Gives a view a board of its own if others share its frame, and otherwise rejects it.
void set_aside(Bundle& bundle, ViewFit& view) {
  view.kept = std::ranges::count_if(bundle.views, [&](const ViewFit& other) {
                return other.kept && other.frame == view.frame;
              }) > 1;
  if (!view.kept) return;
  const Pose pose = *bundle.world_from_board[view.frame];
  bundle.detached_from.push_back(std::exchange(view.frame, bundle.world_from_board.size()));
  bundle.world_from_board.emplace_back(pose);
  view.detached = true;
  for (CornerFit& corner : view.corners) corner.kept = true;
}

std::vector<double> distances_of(const ViewFit& view) {
  return values_of(view.corners, [](const CornerFit& c) { return c.residual.norm(); });
}

/// Sets aside the worst view of each frame in which most of some view's corners are outliers. One
/// at a time, since a wrong view drags the board away from the right ones too.
bool reject_views(Bundle& bundle, double sigmas) {
  std::vector<std::pair<double, ViewFit*>> worst(bundle.world_from_board.size(), {1, nullptr});
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    const double excess = median(distances_of(view)) /
                          std::max(sigmas * bundle.noise_px[view.camera], harmless_px / 2);
    if (excess > worst[view.frame].first) worst[view.frame] = {excess, &view};
  }
  std::erase_if(worst, [](const auto& entry) { return entry.second == nullptr; });
  for (const auto& [excess, view] : worst) set_aside(bundle, *view);
  return !worst.empty();
}

/// Judges every corner afresh, and returns how many verdicts changed.
std::size_t reject_corners(Bundle& bundle, double sigmas) {
  constexpr int least_corners = 5;  // Four fit some pose whatever they are.
  std::size_t changes = 0;
  for (ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (CornerFit& corner : view.corners) {
      const bool kept = corner.residual.norm() <=
                        std::max(sigmas * bundle.noise_px[view.camera], corner.slack_px);
      changes += std::exchange(corner.kept, kept) != kept ? 1 : 0;
    }
    view.kept = std::ranges::count(view.corners, true, &CornerFit::kept) >= least_corners;
  }
  return changes;
}

}  // namespace

// It is found from below, starting at the median, so that gross errors cannot hide one another.
std::vector<double> estimate_noise(const Bundle& bundle, double sigmas) {
  constexpr int rounds = 5;  // Each lets in only the few corners that the last one's gate cut off.
  std::vector<std::vector<double>> distances(bundle.cameras.size());
  for (const ViewFit& view : bundle.views) {
    if (!view.kept) continue;
    for (const CornerFit& c : view.corners) distances[view.camera].push_back(c.residual.norm());
  }
  std::vector<double> noise;
  for (const std::vector<double>& own : distances) {
    double sd = own.empty() ? 1 : std::max(median(own) / median_distance_per_sd, least_noise_px);
    for (int round = 0; round < rounds && !own.empty(); ++round) {
      double sum = 0;
      double count = 0;
      for (const double distance : own) {
        if (sigmas > 0 && distance > std::max(sigmas * sd, harmless_px)) continue;
        sum += square(distance);
        ++count;
      }
      sd = std::max(std::sqrt(sum / count / 2), least_noise_px);
    }
    noise.push_back(sd);
  }
  return noise;
}

StopReason adjust(Bundle& bundle, const AdjustOptions& options) {
  for (ViewFit& view : bundle.views)
    view.kept = view.kept && std::isfinite(view_cost(bundle, view, 0));
  bundle.reaches.assign(bundle.cameras.size(), 0);
  for (const ViewFit& view : bundle.views) {
    const Camera& camera = bundle.cameras[view.camera];
    if (!view.kept || camera.lens.model != LensModel::rational) continue;
    const Pose pose = camera.camera_from_world * *bundle.world_from_board[view.frame];
    double& reach = bundle.reaches[view.camera];
    for (const CornerFit& fit : view.corners)
      reach =
          std::max(reach, (pose * bundle.board.corner(fit.corner.id)).hnormalized().squaredNorm());
  }
  const StopReason stop = levenberg_marquardt(bundle, options);
  update_residuals(bundle);
  return stop;
}

void adjust_roughly(Bundle& bundle, double tolerance) {
  const double soft_px = rough_fit_softness_px(bundle.cameras.front().lens);
  static_cast<void>(adjust(bundle, {.soft_px = soft_px, .tolerance = tolerance}));
}

StopReason adjust_without_outliers(Bundle& bundle, double sigmas, bool fit_dents) {
  constexpr int most_rounds = 10;            // Corners at the gate may change sides for ever.
  constexpr int learning_rounds = 2;         // Of the dents' size; each costs an inverse.
  constexpr double robust_tolerance = 1e-4;  // Near enough to judge the corners by.
  // The step after one that gains this χ² would be a small part of a deviation.
  constexpr double small_gain = 20;
  // The fits before the last only seed it, and are not checked.
  bundle.noise_px = estimate_noise(bundle, sigmas);
  for (int round = 0; sigmas > 0 && round < most_rounds && reject_views(bundle, sigmas); ++round) {
    adjust_roughly(bundle);
    bundle.noise_px = estimate_noise(bundle, sigmas);
  }
  const auto soft_px = [&] { return sigmas * median(bundle.noise_px); };
  const bool has_dents = fit_dents && bundle.board.corner_count() <= most_dented_corners;
  AdjustOptions options;
  if (has_dents) {  // Steps are dear with dents: one a round, and undamped if that will do.
    bundle.dents.setZero(3 * bundle.board.corner_count());
    bundle.dent_deviations.setConstant(bundle.dents.size(),
                                       first_dent_size * bundle.board.square_m);
    options = {
        .tolerance = 1e-10, .small_gain = small_gain, .max_steps = 1, .damping = least_damping};
  } else {
    static_cast<void>(adjust(bundle, {.soft_px = soft_px(), .tolerance = robust_tolerance}));
  }
  for (int round = 0; round < most_rounds; ++round) {
    // A deep dent looks like outliers until it is fitted, so the first rounds reject no corners.
    const bool is_early = round < learning_rounds && has_dents;
    bundle.noise_px = estimate_noise(bundle, sigmas);
    const bool changed = sigmas > 0 && (reject_views(bundle, sigmas) ||
                                        (!is_early && reject_corners(bundle, sigmas) > 1));
    options.soft_px = is_early ? soft_px() : 0;
    options.learn_dent_size = is_early;
    const StopReason stop = adjust(bundle, options);
    const bool is_last = !changed || round + 1 == most_rounds;
    if (round >= learning_rounds && is_last && stop == StopReason::converged) return stop;
  }
  constexpr int patient_steps = 300;  // A rational lens creeps along a curved valley.
  return adjust(bundle, {.max_steps = patient_steps});
}

}  // namespace rigscope::camera
