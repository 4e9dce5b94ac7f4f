#include "rigscope/camera_imu/start/first_guess.hpp"

#include "rigscope/camera_imu/start/missing_motion.hpp"
#include "rigscope/core/error.hpp"
#include "rigscope/fusion/align/alignment.hpp"

namespace rigscope::camera_imu {
namespace {

constexpr double closest_knots_s = 0.02;  ///< The IMU's noise over less is far below a view's.
constexpr double edge_s =
    0.1;  ///< Kept clear at each end of the IMU's log, for the offset to move.
constexpr std::size_t fewest_knots = 50;

/// The search's advice is for `fuse`, whose flags and poses a user of this job does not have.
fusion::Alignment search_mounting(const ImuLog& imu, const OpticalTrack& fixes,
                                  std::optional<double> offset) try {
  return fusion::align(imu, fixes, {.time_offset = offset});
} catch (const UndeterminedError& error) {
  const std::string_view message = error.what();
  throw UndeterminedError(
      "{}. Check that the IMU and the cameras are of one rig and one recording, that the board "
      "stood still, and --square. If the motion repeats itself, give --time-offset",
      message.substr(0, message.find(". ")));
}

void place_knots(Problem& problem, const Vector3& gyro_bias) {
  std::vector<Knot>& knots = problem.knots;
  const ClockRelation& clock = problem.imu.clock;
  for (std::size_t v = 0; v < problem.views.size(); ++v) {
    PosedView& view = problem.views[v];
    const Pose& camera_from_imu = problem.cameras[view.camera].camera_from_imu;
    if (v > 0 && !problem.board.is_coded()) {
      // The gyro knows how the rig turned while the board was out of view.
      const Knot& before = knots.back();
      const Quaternion attitude =
          view.time > before.time
              ? fusion::preintegrate(problem.samples, problem.imu, before.state,
                                     clock.imu_time(before.time), clock.imu_time(view.time))
                    .end.attitude
              : before.state.attitude;
      turn_towards(view, problem.board, camera_from_imu.rotation * attitude.conjugate());
    }
    if (v == 0 || view.time > knots.back().time + closest_knots_s) {
      const Pose board_from_imu = view.camera_from_board.inverse() * camera_from_imu;
      Knot& knot = knots.emplace_back(Knot{.time = view.time, .first_view = v});
      knot.state.position = board_from_imu.translation;
      knot.state.attitude = board_from_imu.rotation;
      knot.state.gyro_bias = gyro_bias;
    }
    knots.back().end_view = v + 1;
  }
  for (std::size_t k = 1; k + 1 < knots.size(); ++k) {
    knots[k].state.velocity = (knots[k + 1].state.position - knots[k - 1].state.position) /
                              (knots[k + 1].time - knots[k - 1].time);
  }
}

}  // namespace

Problem first_guess(const CameraImuData& data, const CameraImuOptions& options,
                    TimeOrigins& origins, std::vector<std::string>& warnings) {
  BoardTrack track = track_board(data, warnings);
  ImuLog imu = data.imu;
  origins = {track.views.front().time, imu.samples.front().time};
  for (PosedView& view : track.views) view.time -= origins.camera;
  for (ImuSample& sample : imu.samples) sample.time -= origins.imu;
  const OpticalTrack fixes = track.fixes();
  require_turns(fixes, data.rig.cameras[track.lead].name);

  std::optional<double> offset = options.time_offset;
  if (offset) *offset += origins.camera - origins.imu;
  const fusion::Alignment rough = search_mounting(imu, fixes, offset);
  const Mounting& mounting = rough.mounting;
  warnings.insert(warnings.end(), rough.warnings.begin(), rough.warnings.end());
  if (!mounting.rotation_known || mounting.optical_factors.minCoeff() <= 0 ||
      mounting.convention != PoseConvention()) {
    throw UndeterminedError(
        "the camera's turns do not follow the gyro of {}. Check that the board stood still while "
        "the rig moved, and that the images are not mirrored",
        imu.source);
  }

  if (mounting.optical_factors.x() != 1) {
    throw UndeterminedError(
        "the IMU moves {:g} times as far as the camera; check the unit of --square",
        mounting.optical_factors.x());
  }

  Problem problem{data.board, track.views, std::move(imu.samples)};
  problem.sample_step_s = typical_step(problem.samples);
  problem.imu = mounting;
  problem.imu.gravity = standard_gravity * mounting.gravity.normalized();
  const Pose lead_from_imu = Pose{mounting.imu_from_body.matrix(), mounting.lever_arm}.inverse();
  for (std::size_t c = 0; c < data.rig.cameras.size(); ++c) {
    problem.cameras.push_back({data.rig.cameras[c].lens, track.camera_from_lead[c] * lead_from_imu,
                               0, track.corner_sd_px[c]});
  }
  std::erase_if(problem.views, [&](const PosedView& view) {
    const double time = mounting.clock.imu_time(view.time);
    return time < edge_s || time > problem.samples.back().time - edge_s;
  });
  place_knots(problem, rough.gyro_bias);
  if (problem.knots.size() < fewest_knots) {
    throw UndeterminedError("{} covers only {} of the frames. Record a minute of both together",
                            imu.source, problem.knots.size());
  }
  const double epoch = (problem.knots.front().time + problem.knots.back().time) / 2;
  problem.imu.clock = {mounting.clock.imu_time(epoch) - epoch, mounting.clock.drift, epoch};
  return problem;
}

}  // namespace rigscope::camera_imu
