#include "rigscope/laser/advice/mc_gmm.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/sequences.hpp"
#include "rigscope/laser/solve/sampling.hpp"

namespace rigscope::laser {
namespace {

constexpr int max_iterations = 12;  ///< The planner fits hundreds of mixtures for each view.
constexpr double settled = 0.05;    ///< Change of the mean log likelihood.
constexpr double shrinkage = 0.05;  ///< In units of the total weight.
/// While the proposal is far too wide, a handful of samples hold all the weight. The weights are
/// then tempered, by this factor at a time, until their effective number 1 / Σ w² is this share of
/// all.
constexpr double tempering_step = 0.6, least_effective_share = 1.0 / 6, least_power = 1e-9;
constexpr double least_cluster_weight = 0.1;  ///< A lighter cluster's mean error is mostly chance.

struct WeightedSums {
  double weight = 0;
  Vector6 first = Vector6::Zero();
  Matrix6 second = Matrix6::Zero();

  void add(const Vector6& point, double share) {
    const Vector6 weighted = share * point;
    weight += share;
    first += weighted;
    second.noalias() += weighted * point.transpose();
  }
  [[nodiscard]] Vector6 mean() const { return first / std::max(weight, 1e-300); }
  [[nodiscard]] Matrix6 scatter() const { return second - first * mean().transpose(); }
};

Mixture::Cluster make_cluster(double weight, const Vector6& mean, const Matrix6& covariance) {
  const Eigen::LLT<Matrix6> factor(covariance);
  if (factor.info() != Eigen::Success) return {};  // A cluster without weight.
  Mixture::Cluster cluster{weight, mean, covariance, factor.matrixL()};
  for (auto column : cluster.information.colwise()) factor.solveInPlace(column);
  cluster.peak = weight / (std::pow(2 * pi, 3) * cluster.root.diagonal().prod());
  return cluster;
}

/// Weights that add up to one, from their logarithms times `power`.
Vector normalised(const Vector& logarithms, double power) {
  const double largest = logarithms.maxCoeff();
  const Vector weights =
      logarithms.unaryExpr([&](double value) { return std::exp(power * (value - largest)); });
  return weights / weights.sum();
}

std::size_t noisiest_cluster(const Mixture& mixture, const std::vector<Vector6>& points,
                             const Vector& weighted_errors) {
  std::vector<double> totals(mixture.clusters().size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (weighted_errors[i] == 0) continue;
    const double share = weighted_errors[i] / (mixture.density(points[i]) + 1e-300);
    for (std::size_t m = 0; m < totals.size(); ++m) {
      const Mixture::Cluster& cluster = mixture.clusters()[m];
      totals[m] +=
          share * cluster.density(points[i]) / std::max(cluster.weight, least_cluster_weight);
    }
  }
  return static_cast<std::size_t>(std::ranges::max_element(totals) - totals.begin());
}

}  // namespace

double Mixture::Cluster::density(const Vector6& point) const {
  const Vector6 offset = point - mean;
  return peak * std::exp(-offset.dot(information * offset) / 2);
}

Mixture::Mixture(std::span<const Vector6> points, std::span<const double> weights, int clusters) {
  WeightedSums all;
  for (std::size_t i = 0; i < points.size(); ++i) all.add(points[i], weights[i]);
  const Matrix6 overall = all.scatter() / all.weight + 1e-9 * Matrix6::Identity();
  Eigen::Index widest = 0;
  const double widest_sd = std::sqrt(overall.diagonal().maxCoeff(&widest));
  for (int m = 0; m < clusters; ++m) {
    const double place = m - (clusters - 1) / 2.0;
    clusters_.push_back(make_cluster(
        1.0 / clusters, all.mean() + place / widest_sd * overall.col(widest), overall));
  }

  std::vector<double> densities(clusters_.size());
  double previous = -infinity;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    std::vector<WeightedSums> sums(clusters_.size());
    double log_likelihood = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (weights[i] == 0) continue;
      double total = 1e-300;
      for (std::size_t m = 0; m < clusters_.size(); ++m) {
        total += densities[m] = clusters_[m].density(points[i]);
      }
      log_likelihood += weights[i] / all.weight * std::log(total);
      for (std::size_t m = 0; m < clusters_.size(); ++m) {
        sums[m].add(points[i], weights[i] / all.weight * densities[m] / total);
      }
    }
    if (log_likelihood - previous < settled) break;
    previous = log_likelihood;
    for (std::size_t m = 0; m < clusters_.size(); ++m) {
      clusters_[m] =
          make_cluster(sums[m].weight, sums[m].mean(),
                       (sums[m].scatter() + shrinkage * overall) / (sums[m].weight + shrinkage));
    }
  }
}

double Mixture::density(const Vector6& point) const {
  double total = 0;
  for (const Cluster& cluster : clusters_) total += cluster.density(point);
  return total;
}

Vector6 Mixture::draw(double uniform, const Vector6& normal) const {
  std::size_t m = 0;
  for (; m + 1 < clusters_.size() && uniform >= clusters_[m].weight; ++m) {
    uniform -= clusters_[m].weight;
  }
  return clusters_[m].mean + clusters_[m].root * normal;
}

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
  auto points =
      values_of(uniform_, [&](const Vector6& unit) -> Vector6 { return half_width * unit; });
  Vector log_proposal = Vector::Zero(count);
  Vector errors(count);
  for (int round = 1;; ++round) {
    std::ranges::transform(points, errors.data(), error);
    const Vector log_weights = -errors / 2 - log_proposal;
    Vector weights = normalised(log_weights, 1);
    double power = 1;
    while (1 / weights.squaredNorm() < least_effective_share * n && power > least_power) {
      weights = normalised(log_weights, power *= tempering_step);
    }
    const double integral = weights.dot(errors);
    const double variance = (weights.array() * (errors.array() - integral)).square().sum();
    weights = (n * weights.array() < options_.smallest_weight).select(0.0, weights);
    Mixture mixture(points, {weights.data(), count}, options_.clusters);
    const bool is_settled = power == 1 && variance < options_.integral_variance * square(integral);
    if (is_settled || round == options_.max_rounds) {
      const std::size_t noisiest = noisiest_cluster(mixture, points, weights.cwiseProduct(errors));
      return {std::move(mixture), noisiest, integral};
    }
    for (std::size_t i = 0; i < count; ++i) {
      points[i] = mixture.draw((static_cast<double>(i) + 0.5) / n, normal_[i]);
      log_proposal[i] = std::log(mixture.density(points[i]) + 1e-300);
    }
  }
}

}  // namespace rigscope::laser
