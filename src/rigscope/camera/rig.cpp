#include "rigscope/camera/rig.hpp"

#include "rigscope/core/error.hpp"
#include "rigscope/core/text.hpp"

namespace rigscope {
namespace {

constexpr int block = camera_parameter_count;

Eigen::Index first_parameter(std::size_t camera) {
  return static_cast<Eigen::Index>(camera) * block;
}

}  // namespace

std::size_t Rig::index_of(std::string_view name) const {
  std::vector<std::string> names;
  for (const Camera& camera : cameras) {
    if (camera.name == name) return names.size();
    names.push_back(camera.name);
  }
  throw InputError("the rig has no camera named '{}'; it has {}", name, list_some(names, 12));
}

Rig Rig::subset(const std::vector<std::string>& names) const {
  Rig result{.warnings = warnings};
  std::vector<Eigen::Index> parameters;
  for (const std::string& name : names) {
    result.cameras.push_back(cameras[index_of(name)]);
    for (int i = 0; i < block; ++i) parameters.push_back(first_parameter(index_of(name)) + i);
  }
  if (covariance.size() > 0) result.covariance = covariance(parameters, parameters);
  return result;
}

LensParameters Rig::lens_deviations(std::size_t camera) const {
  if (covariance.size() == 0) return LensParameters::Zero();
  return covariance.diagonal().segment<lens_parameter_count>(first_parameter(camera)).cwiseSqrt();
}

PoseEstimate Rig::camera_from_world(std::size_t camera) const {
  PoseEstimate estimate{cameras[camera].camera_from_world};
  const Eigen::Index first = first_parameter(camera) + lens_parameter_count;
  if (covariance.size() > 0) estimate.covariance = covariance.block<6, 6>(first, first);
  return estimate;
}

std::pair<double, double> Rig::baseline(std::size_t a, std::size_t b) const {
  const Vector3 between = cameras[a].position() - cameras[b].position();
  if (covariance.size() == 0) return {between.norm(), 0};
  Matrix gradient = Matrix::Zero(1, covariance.cols());
  for (const std::size_t camera : {a, b}) {
    const Vector3 outwards = (camera == a ? between : Vector3(-between)).normalized();
    gradient.block<1, 6>(0, first_parameter(camera) + lens_parameter_count) =
        outwards.transpose() * inverse_jacobian(cameras[camera].camera_from_world).bottomRows<3>();
  }
  return {between.norm(), std::sqrt(std::max(0.0, propagate(gradient, covariance)(0, 0)))};
}

Pose look_at(const Vector3& position, const Vector3& target, const Vector3& up) {
  const Vector3 forward = (target - position).normalized();
  const Vector3 right = forward.cross(up).normalized();
  Pose world_from_camera{.translation = position};
  world_from_camera.rotation << right, forward.cross(right), forward;
  return world_from_camera.inverse();
}

}  // namespace rigscope
