#include "rigscope/fusion/files/results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rigscope/files/pose_json.hpp"
#include "rigscope/inertial/files/estimates_json.hpp"

namespace rigscope {
namespace {

using namespace inertial;

constexpr std::string_view fuse_format = "rigscope.fuse";
constexpr int newest_version = 1;
/// Of gravity and of a clock's rate. Real ones are far closer, so beyond it the unit is wrong.
constexpr double plausible_error = 0.1;

constexpr std::array<std::string_view, 3> order_names{"wxyz", "xyzw", "zwxy"};
constexpr std::array<std::string_view, 3> inverse_names{"none", "orientation", "pose"};

/// The first of the names if the field is absent.
template <class Choice>
Choice choice_from(const Json& json, const std::string& key,
                   const std::array<std::string_view, 3>& names) {
  const auto found = std::ranges::find(names, json.value(key, std::string(names[0])));
  require(found != names.end(),
          fmt::format("'{}' must be {}, {} or {}", key, names[0], names[1], names[2]));
  return static_cast<Choice>(found - names.begin());
}

Json rotation_estimates(const Quaternion& rotation, const Matrix3& covariance) {
  return estimates(log_rotation(rotation), rodrigues_deviations(rotation, covariance));
}

Json noise_to_json(const FusionNoise& noise) {
  Json json;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    json[std::string(noise_term_names[i].name)] = noise.sd.values[i];
  }
  json["systematic_share"] = noise.systematic_share;
  json["correlated_sd"] = matrix_to_json(noise.correlated_sd);
  json["correlation_time"] = matrix_to_json(noise.correlation_time);
  return json;
}

FusionNoise noise_from_json(const Json& json) {
  FusionNoise noise;
  // Noise that was fitted without this term holds the shaking in the others.
  noise.sd[NoiseTerm::accel_per_shake] = 0.01;
  for (std::size_t i = 0; i < noise_term_count; ++i) {
    const std::string name(noise_term_names[i].name);
    if (json.contains(name)) noise.sd.values[i] = json.at(name).get<double>();
    require(noise.sd.values[i] > 0, "the noise '" + name + "' must be positive");
  }
  noise.systematic_share = std::clamp(json.value("systematic_share", 0.0), 0.0, 1.0);
  if (json.contains("correlated_sd")) {
    noise.correlated_sd = matrix_from_json(json, "correlated_sd", 3);
    noise.correlation_time = matrix_from_json(json, "correlation_time", 3);
    require(noise.correlation_time.minCoeff() > 0, "'correlation_time' must be positive");
  }
  return noise;
}

Json start_to_json(const StartingState& start) {
  const NavigationState& state = start.state;
  Json json;
  json["time"] = start.time;
  json["fix"] = matrix_to_json(start.fix_position);
  json["world_from_imu"] = Pose{state.attitude.toRotationMatrix(), state.position};
  json["attitude"] = rotation_estimates(state.attitude, start.attitude_covariance);
  json["attitude_covariance"] = matrix_to_json(start.attitude_covariance);
  json["velocity"] = matrix_to_json(state.velocity);
  json["gyro_bias"] = estimates(state.gyro_bias, Vector3::Constant(start.gyro_bias_sd));
  json["accel_bias"] = estimates(state.accel_bias, Vector3::Constant(start.accel_bias_sd));
  return json;
}

StartingState start_from_json(const Json& json) {
  StartingState start{json.at("time").get<double>(), matrix_from_json(json, "fix", 3)};
  const Pose pose = json.at("world_from_imu").get<Pose>();
  start.state.attitude = Quaternion(pose.rotation);
  start.state.position = pose.translation;
  start.state.velocity = matrix_from_json(json, "velocity", 3);
  start.attitude_covariance = matrix_from_json(json, "attitude_covariance", 3, 3);
  Vector3 sd = Vector3::Constant(start.gyro_bias_sd);
  read_estimates(json, "gyro_bias", start.state.gyro_bias, sd);
  start.gyro_bias_sd = sd.maxCoeff();
  sd.setConstant(start.accel_bias_sd);
  read_estimates(json, "accel_bias", start.state.accel_bias, sd);
  start.accel_bias_sd = sd.maxCoeff();
  return start;
}

Json mounting_to_json(const MountingFit& fit) {
  const Mounting& mounting = fit.mounting;
  const MountingUncertainty& sd = fit.uncertainty;
  Json json;
  json["lever_arm"] =
      estimates(mounting.lever_arm, sd.imu_from_body.diagonal().tail<3>().cwiseSqrt());
  json["rotation"] = nullptr;
  if (mounting.rotation_known) {
    json["rotation"] =
        rotation_estimates(mounting.imu_from_body, sd.imu_from_body.topLeftCorner<3, 3>());
  }
  json["imu_from_body"] = PoseEstimate{
      {mounting.imu_from_body.toRotationMatrix(), mounting.lever_arm}, sd.imu_from_body};
  json["gravity"] = estimates(mounting.gravity, sd.gravity.diagonal().cwiseSqrt());
  json["gyro_scale"] = estimates(fit.gyro_scale, sd.gyro_scale);
  json["accel_scale"] = estimates(fit.accel_scale, sd.accel_scale);
  json["accel_delay"] = Estimate::from_deviation(mounting.accel_delay, sd.accel_delay);
  json["gyro_matrix"] = matrix_to_json(mounting.gyro_matrix);
  json["accel_matrix"] = matrix_to_json(mounting.accel_matrix);
  json["optical_factors"] = matrix_to_json(mounting.optical_factors);
  json["optical_scale"] = Estimate::from_deviation(fit.optical_scale, sd.optical_scale);
  json["quaternion_order"] = order_names.at(static_cast<std::size_t>(mounting.convention.order));
  json["inverse"] = inverse_names.at(static_cast<std::size_t>(mounting.convention.inverse));
  json["attitude_sd"] = std::sqrt(mounting.attitude_variance);
  json["noise"] = noise_to_json(mounting.noise);
  if (mounting.start) json["start"] = start_to_json(*mounting.start);
  return json;
}

void read_geometry(const Json& json, MountingFit& fit) {
  Mounting& mounting = fit.mounting;
  MountingUncertainty& sd = fit.uncertainty;
  const auto pose = json.at("imu_from_body").get<PoseEstimate>();
  mounting.imu_from_body = Quaternion(pose.pose.rotation);
  mounting.lever_arm = pose.pose.translation;
  mounting.rotation_known = !json.contains("rotation") || !json.at("rotation").is_null();
  sd.imu_from_body = pose.covariance;
  Vector3 gravity_sd = Vector3::Zero();
  read_estimates(json, "gravity", mounting.gravity, gravity_sd);
  sd.gravity = gravity_sd.cwiseAbs2().asDiagonal();
  const Estimate scale = estimate_from(json.value("optical_scale", Json(1)));
  fit.optical_scale = scale.value;
  sd.optical_scale = scale.deviation();
  mounting.convention = {choice_from<PoseConvention::Order>(json, "quaternion_order", order_names),
                         choice_from<PoseConvention::Inverse>(json, "inverse", inverse_names)};
  const double strength = mounting.gravity.norm() / standard_gravity;
  require(std::min(std::abs(strength - 1), std::abs(strength / scale.value - 1)) < plausible_error,
          "'gravity' must be about 9.8 m/s² long");
  read_estimates(json, "gyro_scale", fit.gyro_scale, sd.gyro_scale);
  read_estimates(json, "accel_scale", fit.accel_scale, sd.accel_scale);
  const Estimate delay = estimate_from(json.value("accel_delay", Json(0)));
  mounting.accel_delay = delay.value;
  sd.accel_delay = delay.deviation();
  for (const auto& [key, matrix] : {std::pair{"gyro_matrix", &mounting.gyro_matrix},
                                    std::pair{"accel_matrix", &mounting.accel_matrix}}) {
    if (json.contains(key)) *matrix = matrix_from_json(json, key, 3, 3);
    require(invertible(*matrix), std::string("'") + key + "' must be invertible");
  }
  if (json.contains("optical_factors")) {
    mounting.optical_factors = matrix_from_json(json, "optical_factors", 3);
  }
  mounting.attitude_variance = square(json.value("attitude_sd", 0.0));
  if (json.contains("noise")) mounting.noise = noise_from_json(json.at("noise"));
  if (json.contains("start")) mounting.start = start_from_json(json.at("start"));
}

}  // namespace

Json score_to_json(const Score& score) {
  return {{"samples", score.samples},           {"withheld_only", score.withheld_only},
          {"position_rms", score.position_rms}, {"position_variance", score.position_variance},
          {"position_max", score.position_max}, {"valid_position_rms", score.valid_position_rms},
          {"angle_rms", score.angle_rms},       {"coverage", score.coverage}};
}

Json fusion_to_json(const Fusion& fusion) {
  const MountingFit& fit = fusion.fit;
  const ClockRelation& clock = fit.mounting.clock;
  Json json = result_header(fuse_format, newest_version, fusion.warnings);
  json["filter"] = filter_name(fusion.kind);
  json["smoothed"] = fusion.smoothed;
  json["samples"] = fusion.run.points.size();
  json["time_offset"] = Estimate::from_deviation(clock.offset, fit.uncertainty.offset);
  json["clock_drift"] = Estimate::from_deviation(fit.drift, fit.uncertainty.drift);
  json["clock_drift_applied"] = clock.drift != 0;
  json["clock_epoch"] = clock.epoch;
  json["mounting"] = mounting_to_json(fit);
  json["undetermined"] = Json::array();
  for (const Undetermined& open : fit.undetermined) {
    json["undetermined"].push_back({{"name", open.name}, {"advice", open.advice}});
  }
  const InnovationSummary& seen = fusion.innovations;
  json["innovations"] = {{"fixes", seen.fixes},         {"rejected", seen.rejected},
                         {"restarts", seen.restarts},   {"position_rms", seen.position_rms},
                         {"angle_rms", seen.angle_rms}, {"chi_squared", seen.chi_squared}};
  json["valid_share"] = fusion.valid_share;
  json["position_sd"] = fusion.typical_position_sd;
  json["angle_sd"] = fusion.typical_angle_sd;
  if (fusion.score) json["score"] = score_to_json(*fusion.score);
  json["noise_converged"] = fit.noise_stop == StopReason::converged;
  json["bad_spells"] = Json::array();
  for (const auto& [from, to] : fit.bad_spells)
    json["bad_spells"].push_back({{"from", from}, {"to", to}});
  json["not_valid"] = Json::object();
  for (std::size_t reason = 1; reason < reason_names.size(); ++reason) {
    json["not_valid"][std::string(reason_names[reason])] =
        std::ranges::count(fusion.run.points, static_cast<Reason>(reason), &TrackPoint::reason);
  }
  return json;
}

MountingFit mounting_from_json(const Json& json, const std::string& source) {
  check_format(json, source, fuse_format, newest_version);
  return convert_json(source, [&json] {
    MountingFit fit;
    const Estimate offset = estimate_from(json.at("time_offset"));
    const Estimate drift = estimate_from(json.value("clock_drift", Json(0)));
    require(std::abs(drift.value) < plausible_error, "'clock_drift' must be a small fraction");
    fit.drift = drift.value;
    if (!json.value("noise_converged", true)) fit.noise_stop = StopReason::iteration_limit;
    fit.uncertainty.offset = offset.deviation();
    fit.uncertainty.drift = drift.deviation();
    fit.mounting.clock = {offset.value, json.value("clock_drift_applied", true) ? drift.value : 0,
                          json.value("clock_epoch", 0.0)};
    read_geometry(json.at("mounting"), fit);
    return fit;
  });
}

MountingFit read_mounting(const std::string& path) {
  return mounting_from_json(read_result(path, fuse_format, newest_version), path);
}

}  // namespace rigscope
