#include "rigscope/laser/advice/mc_gmm.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope::laser {
namespace {

/// Weights that add up to one, from their logarithms times `power`.
std::vector<double> normalised(const std::vector<double>& logarithms, double power) {
  const double largest = *std::ranges::max_element(logarithms);
  std::vector<double> weights;
  double total = 0;
  for (const double value : logarithms) {
    total += weights.emplace_back(std::exp(power * (value - largest)));
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

double effective_count(const std::vector<double>& weights) {
  double sum = 0;
  for (const double weight : weights) sum += square(weight);
  return 1 / sum;
}

std::size_t noisiest_cluster(const Mixture& mixture, const std::vector<Vector6>& points,
                             const std::vector<double>& weights,
                             const std::vector<double>& errors) {
  std::vector<double> totals(mixture.clusters().size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (weights[i] == 0) continue;
    const double share = weights[i] * errors[i] / (mixture.density(points[i]) + 1e-300);
    for (std::size_t m = 0; m < totals.size(); ++m) {
      const Mixture::Cluster& cluster = mixture.clusters()[m];
      totals[m] += share * cluster.density(points[i]) / std::max(cluster.weight, 0.1);
    }
  }
  return static_cast<std::size_t>(std::ranges::max_element(totals) - totals.begin());
}

}  // namespace

McGmm::McGmm(Random& random, const McGmmOptions& options) : options_(options) {
  for (std::size_t i = 0; i < options.samples; ++i) {
    for (double& value : uniform_.emplace_back()) value = random.uniform(-1, 1);
    normal_.push_back(random_step(Matrix6::Identity(), random));
  }
}

McGmm::Result McGmm::run(const std::function<double(const Vector6&)>& error,
                         double half_width) const {
  const std::size_t count = options_.samples;
  const auto n = static_cast<double>(count);
  std::vector<Vector6> points;
  for (const Vector6& unit : uniform_) points.emplace_back(half_width * unit);
  std::vector<double> log_proposal(count, 0.0);
  std::vector<double> errors(count);
  std::vector<double> log_weights(count);
  for (int round = 1;; ++round) {
    for (std::size_t i = 0; i < count; ++i) {
      errors[i] = error(points[i]);
      log_weights[i] = -errors[i] / 2 - log_proposal[i];
    }
    // While the proposal is far too wide a handful of samples hold all the weight. Flattening the
    // weights then narrows it in stages.
    std::vector<double> weights = normalised(log_weights, 1);
    double power = 1;
    while (effective_count(weights) < n / 6 && power > 1e-9) {
      weights = normalised(log_weights, power *= 0.6);
    }
    double integral = 0;
    double variance = 0;
    for (std::size_t i = 0; i < count; ++i) integral += weights[i] * errors[i];
    for (std::size_t i = 0; i < count; ++i) {
      variance += square(weights[i] * (errors[i] - integral));
      if (weights[i] * n < options_.smallest_weight) weights[i] = 0;
    }
    Mixture mixture(points, weights, options_.clusters);
    const bool is_settled = power == 1 && variance < options_.integral_variance * square(integral);
    if (is_settled || round == options_.max_rounds) {
      const std::size_t noisiest = noisiest_cluster(mixture, points, weights, errors);
      return {std::move(mixture), noisiest, integral};
    }
    for (std::size_t i = 0; i < count; ++i) {
      points[i] = mixture.draw((static_cast<double>(i) + 0.5) / n, normal_[i]);
      log_proposal[i] = std::log(mixture.density(points[i]) + 1e-300);
    }
  }
}

}  // namespace rigscope::laser
