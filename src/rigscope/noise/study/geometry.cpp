#include "rigscope/noise/study/geometry.hpp"

#include <cmath>

#include "rigscope/core/constants.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/core/pose.hpp"
#include "rigscope/core/statistics.hpp"

namespace rigscope::noise {
namespace {

Vector3 point(const Track& track, std::size_t i) { return {track[0][i], track[1][i], track[2][i]}; }

Quaternion quaternion(const QuaternionTrack& track, std::size_t i) {
  return {track[3][i], track[0][i], track[1][i], track[2][i]};
}

bool is_rotation(const Quaternion& q) { return q.squaredNorm() > 0.25; }  // False for NaN too.

template <class Value>
void tabulate(std::span<double> out, const Value& value) {
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = value(i);
}

/// The median of each coordinate over a few hundred frames, so that no single frame matters.
template <class Value>
Vector3 typical(std::size_t count, const Value& value) {
  std::array<std::vector<double>, 3> coordinates;
  for (std::size_t i = 0; i < count;) {
    const Vector3 sample = value(i);
    i += sample.allFinite() ? count / 500 + 1 : 1;
    for (int k = 0; k < 3 && sample.allFinite(); ++k) coordinates[k].push_back(sample[k]);
  }
  return {median(coordinates[0]), median(coordinates[1]), median(coordinates[2])};
}

/// The markers of one frame, about their centre; false if one is missing.
bool centred_shape(const std::vector<Track>& markers, std::size_t frame,
                   std::vector<Vector3>& shape) {
  shape.clear();
  Vector3 centre = Vector3::Zero();
  for (const Track& marker : markers) centre += shape.emplace_back(point(marker, frame));
  for (Vector3& position : shape) position -= centre / static_cast<double>(markers.size());
  return centre.allFinite();
}

/// The body's markers in its typical pose. Frames are aligned first, because the body may move.
std::vector<Vector3> typical_shape(const std::vector<Track>& markers) {
  const std::size_t count = markers[0][0].size();
  std::vector<Vector3> first;
  std::size_t frame = 0;
  while (frame < count && !centred_shape(markers, frame, first)) ++frame;
  if (frame == count)
    throw UndeterminedError("the rigid body's markers are never all seen at once");
  std::vector<Vector3> shape;
  std::vector<Vector3> result;
  for (std::size_t k = 0; k < markers.size(); ++k) {
    result.push_back(typical(count, [&](std::size_t i) -> Vector3 {
      if (!centred_shape(markers, i, shape)) return Vector3::Constant(missing_value);
      return fit_rigid(shape, first).rotation * shape[k];
    }));
  }
  return result;
}

}  // namespace

void distances(const Track& first, const Track& second, std::span<double> out) {
  tabulate(out, [&](std::size_t i) { return (point(first, i) - point(second, i)).norm(); });
}

void along_line(const Track& track, const Track& first, const Track& second,
                std::span<double> out) {
  const std::size_t count = track[0].size();
  Vector3 direction = typical(count, [&](std::size_t i) -> Vector3 {
                        return point(second, i) - point(first, i);
                      }).normalized();
  Eigen::Index largest = 0;
  direction.cwiseAbs().maxCoeff(&largest);
  if (direction[largest] < 0) direction = -direction;  // For a bar along x, this is plain x.
  tabulate(out, [&](std::size_t i) { return direction.dot(point(track, i)); });
}

void continuous_component(const QuaternionTrack& track, std::size_t component,
                          std::span<double> out) {
  Eigen::Vector4d previous = Eigen::Vector4d::Zero();
  tabulate(out, [&](std::size_t i) {
    const Quaternion q = quaternion(track, i);
    if (!is_rotation(q)) return track[component][i];
    previous = q.coeffs() * (q.coeffs().dot(previous) < 0 ? -1 : 1);
    return previous[static_cast<Eigen::Index>(component)];
  });
}

void rotation_angles(const QuaternionTrack& track, std::size_t axis, std::span<double> out) {
  const std::size_t count = track[0].size();
  Quaternion reference = Quaternion::Identity();
  const auto rotation = [&](std::size_t i) -> Vector3 {
    const Quaternion q = quaternion(track, i);
    return is_rotation(q) ? log_rotation(q * reference.conjugate())
                          : Vector3::Constant(missing_value);
  };
  std::size_t frame = 0;
  while (frame < count && !is_rotation(quaternion(track, frame))) ++frame;
  if (frame < count) {
    reference = quaternion(track, frame).normalized();
    reference = exp_quaternion(typical(count, rotation)) * reference;
  }
  tabulate(out, [&](std::size_t i) { return rotation(i)[static_cast<Eigen::Index>(axis)]; });
}

void rotation_angles(const std::vector<Track>& markers, std::size_t axis, std::span<double> out) {
  constexpr double collinear = 1e-5;    // det / trace³ of the inertia: 1% as wide as long.
  constexpr double tiny_motion = 1e-5;  // Of its trace: 5 mrad, where sin θ is θ to 4 in 10⁶.
  const std::vector<Vector3> reference = typical_shape(markers);
  Matrix3 inertia = Matrix3::Zero();
  for (const Vector3& p : reference)
    inertia += p.squaredNorm() * Matrix3::Identity() - p * p.transpose();
  if (!(inertia.determinant() > collinear * std::pow(inertia.trace(), 3))) {
    throw UndeterminedError(
        "the rigid body's markers lie on a line, so its rotation about that line is undetermined: "
        "add a marker off the line");
  }
  const Matrix3 inverse_inertia = inertia.inverse();
  std::vector<Vector3> shape;
  tabulate(out, [&](std::size_t i) {
    if (!centred_shape(markers, i, shape)) return missing_value;
    // For the tiny rotations of a still body, the linear solution is exact enough and far quicker.
    Vector3 torque = Vector3::Zero();
    double moved = 0;
    for (std::size_t k = 0; k < shape.size(); ++k) {
      torque += reference[k].cross(shape[k]);
      moved += (shape[k] - reference[k]).squaredNorm();
    }
    const Vector3 rotation = moved < tiny_motion * inertia.trace()
                                 ? Vector3(inverse_inertia * torque)
                                 : log_rotation(fit_rigid(reference, shape).rotation);
    return rotation[static_cast<Eigen::Index>(axis)];
  });
}

}  // namespace rigscope::noise
