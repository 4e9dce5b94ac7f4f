#include <algorithm>
#include <cmath>

#include "rigscope/core/linear_algebra.hpp"
#include "rigscope/core/statistics.hpp"
#include "rigscope/core/text.hpp"
#include "rigscope/inertial/procedures/procedures.hpp"

namespace rigscope::inertial {
namespace {

using Sensor = Vector3 ImuSample::*;

constexpr double rest_window = 0.4;     // s; longer finds rest more surely, but needs longer rests.
constexpr int fewest_in_window = 8;     // Samples, for a variance to mean something.
constexpr double quiet_quantile = 0.1;  // The IMU is taken to rest for this share of the time.
constexpr double rest_factor = 5;  // Times the quiet variance: clear of that variance's scatter.
constexpr double flattest = 0.01;  // Of the points' largest variance; thinner is a plane.
constexpr double most_off_sphere = 0.25;  // Of the radius: more than the axes' gains differ by.
constexpr double least_radius = 100;      // A position's deviations; smaller is a sphere of noise.
constexpr double ample_coverage = 0.5;    // Advice aims well above the coverage that prompts it.
constexpr double most_face_tilt = 10 * degree;  // Allows for rough directions and a skewed case.

/// For each sample, whether the variance of the `width` samples from it on is that of rest.
std::vector<bool> quiet_windows(const std::vector<ImuSample>& samples, Sensor sensor,
                                std::size_t width) {
  std::vector<double> variances;
  Vector3 sum = Vector3::Zero();
  double squares = 0;
  const Vector3 origin = samples.front().*sensor;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    sum += samples[i].*sensor - origin;
    squares += (samples[i].*sensor - origin).squaredNorm();
    if (i + 1 < width) continue;
    variances.push_back(std::max(0.0, squares / width - (sum / width).squaredNorm()));
    sum -= samples[i + 1 - width].*sensor - origin;
    squares -= (samples[i + 1 - width].*sensor - origin).squaredNorm();
  }
  // A few times the variance of the quietest tenth, and never so small that rounding passes it.
  const double limit =
      rest_factor * quantile(variances, quiet_quantile) + 1e-9 * std::ranges::max(variances);
  return values_of(variances, [limit](double variance) { return variance <= limit; });
}

StillPosition summarise(const std::vector<ImuSample>& samples, std::size_t session,
                        std::size_t first, std::size_t end) {
  StillPosition position{session, first, end};
  position.mean.time = (samples[first].time + samples[end - 1].time) / 2;
  for (const Sensor sensor : {&ImuSample::gyro, &ImuSample::accel}) {
    for (int axis = 0; axis < 3; ++axis) {
      const auto reading = [=](const ImuSample& sample) { return (sample.*sensor)[axis]; };
      const Moments rest = moments(values_of(std::span(&samples[first], end - first), reading));
      (position.mean.*sensor)[axis] = rest.mean;
      (position.error.*sensor)[axis] = rest.sd / std::sqrt(rest.count);
    }
  }
  return position;
}

/// How the length of the corrected reading changes with each parameter.
Vector parameter_slopes(const Vector3& d) {
  Vector slopes(9);
  slopes << d.cwiseAbs2(), 2 * d.x() * d.y(), 2 * d.y() * d.z(), 2 * d.z() * d.x(), d;
  return slopes;
}

Matrix information_of(const std::vector<Vector3>& directions) {
  Matrix information = 1e-9 * Matrix::Identity(9, 9);
  for (const Vector3& direction : directions) {
    const Vector slopes = parameter_slopes(direction);
    information += slopes.lazyProduct(slopes.transpose());
  }
  return information;
}

std::string direction_name(const Vector3& direction) {
  std::vector<std::string> axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (direction[axis] == 0) continue;
    axes.push_back({direction[axis] > 0 ? '+' : '-', static_cast<char>('x' + axis)});
  }
  return join(axes, " and ") + (axes.size() > 1 ? " equally up" : " up");
}

}  // namespace

std::vector<StillPosition> find_still_positions(const Sessions& sessions) {
  std::vector<StillPosition> positions;
  for (std::size_t session = 0; session < sessions.size(); ++session) {
    const std::vector<ImuSample>& samples = sessions[session].log.samples;
    if (samples.size() / 2 < fewest_in_window) continue;
    const std::size_t width = samples_in(rest_window, typical_step(samples), fewest_in_window);
    if (samples.size() < 2 * width) continue;
    const std::vector<bool> gyro = quiet_windows(samples, &ImuSample::gyro, width);
    const std::vector<bool> accel = quiet_windows(samples, &ImuSample::accel, width);
    for (std::size_t first = 0, i = 0; i <= gyro.size(); ++i) {
      if (i < gyro.size() && gyro[i] && accel[i]) continue;
      // The middles of the quiet windows: their edges may hold the start of a movement.
      if (i >= first + width) {
        positions.push_back(summarise(samples, session, first + width / 2, i + width / 2));
      }
      first = i + 1;
    }
  }
  return positions;
}

std::optional<Sphere> fit_sphere(const std::vector<StillPosition>& positions) {
  const auto count = static_cast<Eigen::Index>(positions.size());
  if (count < 4) return std::nullopt;
  Vector3 mean = Vector3::Zero();
  for (const StillPosition& position : positions) mean += position.mean.accel / count;
  // |p|² = 2 centre·p + radius² - |centre|².
  Matrix design(count, 4);
  Vector squares(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Vector3 point = positions[i].mean.accel - mean;
    design.row(i) << 2 * point.transpose(), 1;
    squares[i] = point.squaredNorm();
  }
  const Matrix points = design.leftCols(3);
  const Vector spread = symmetric_eigen(transpose_multiply(points, points)).values;
  if (!(spread[0] > flattest * spread[2])) return std::nullopt;
  const Vector solution = solve_least_squares(design, squares);
  Sphere sphere{mean + solution.head<3>(),
                std::sqrt(solution[3] + solution.head<3>().squaredNorm())};
  const auto off_sphere = [&sphere](const StillPosition& position) {
    return !(std::abs((position.mean.accel - sphere.centre).norm() / sphere.radius - 1) <
             most_off_sphere) ||
           sphere.radius < least_radius * position.error.accel.norm();
  };
  if (std::ranges::any_of(positions, off_sphere)) return std::nullopt;
  return sphere;
}

std::vector<Vector3> rough_directions(const std::vector<StillPosition>& positions) {
  const std::optional<Sphere> sphere = fit_sphere(positions);
  std::vector<Vector3> directions;
  for (const StillPosition& position : positions) {
    const Vector3& reading = position.mean.accel;
    // Without a sphere zero must serve as its centre, which it cannot for unsigned counts.
    if (!sphere && reading.minCoeff() > least_unsigned_count) return {};
    directions.push_back((sphere ? reading - sphere->centre : reading).normalized());
  }
  return directions;
}

double coverage(const std::vector<Vector3>& directions) {
  return symmetric_eigen(information_of(directions)).values[0];
}

std::string positions_to_add(std::vector<Vector3> directions) {
  std::vector<Vector3> choices;  // The faces and edges of a cube.
  for (int code = 0; code < 27; ++code) {
    const Vector3 direction =
        Eigen::Vector3i(code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1).cast<double>();
    if (!direction.isZero() && direction.squaredNorm() < 3)
      choices.push_back(direction.normalized());
  }
  std::vector<std::string> names;
  while (!choices.empty() && (names.empty() || directions.size() < enough_positions ||
                              coverage(directions) < ample_coverage)) {
    const Matrix covariance = covariance_from_information(information_of(directions));
    const auto doubt = [&covariance](const Vector3& direction) {
      return propagate(parameter_slopes(direction).transpose(), covariance)(0, 0);
    };
    const auto best = std::ranges::max_element(choices, {}, doubt);
    names.push_back(direction_name(*best));
    directions.push_back(*best);
    choices.erase(best);
  }
  return join(names, "; ");
}

std::optional<int> face_of(const Vector3& direction) {
  int axis = 0;
  if (direction.cwiseAbs().maxCoeff(&axis) < std::cos(most_face_tilt)) return std::nullopt;
  return 2 * axis + (direction[axis] < 0 ? 1 : 0);
}

}  // namespace rigscope::inertial
