#include "rigscope/laser/advice/mixture.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/laser/solve/small_algebra.hpp"

namespace rigscope::laser {
namespace {

constexpr int max_iterations = 12;
constexpr double settled = 0.05;    ///< Change of the mean log likelihood.
constexpr double shrinkage = 0.05;  ///< In units of the total weight.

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
  const Matrix6 root = root_of_six(covariance);
  const double volume = std::pow(2 * pi, 3) * root.diagonal().prod();
  return {weight, mean, covariance, root, invert_six(covariance), weight / volume};
}

}  // namespace

double Mixture::Cluster::density(const Vector6& point) const {
  const Vector6 offset = point - mean;
  return peak * std::exp(-offset.dot(information * offset) / 2);
}

Mixture::Mixture(std::span<const Vector6> points, std::span<const double> weights, int clusters) {
  WeightedSums all;
  for (std::size_t i = 0; i < points.size(); ++i) all.add(points[i], weights[i]);
  const Matrix6 overall = all.scatter() / all.weight + pose_diagonal(1e-9, 1e-9);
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

}  // namespace rigscope::laser
