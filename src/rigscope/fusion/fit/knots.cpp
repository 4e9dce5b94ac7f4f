#include <algorithm>

#include "rigscope/core/sequences.hpp"
#include "rigscope/fusion/align/clock_search.hpp"
#include "rigscope/fusion/fit/adjustment.hpp"
#include "rigscope/fusion/limits.hpp"
#include "rigscope/inertial/series.hpp"

namespace rigscope::fusion {
namespace {

// The IMU bridges neither a long gap between knots, nor more than a few lost samples.
constexpr double bridged_time = 2, bridged_steps = 4;        // s, or typical steps if longer.
constexpr double imu_gap_time = 0.025, imu_gap_steps = 3.5;  // Likewise: two lost samples pass.
constexpr double reseeding_gaps = 3;  // Longest bridges; after that the inertial path starts anew.
constexpr double flip_angle = 0.3;    // rad; beyond the noise of a fix and the drift of a gyro.
constexpr double longest_flip = 1.5;  // s; an orientation that lasts longer is believed.

void bridge_knots(std::vector<Knot>& knots, const std::vector<ImuSample>& samples,
                  const ClockRelation& clock, double longest) {
  const double longest_step = std::max(imu_gap_time, imu_gap_steps * typical_step(samples));
  for (std::size_t k = 1; k < knots.size(); ++k) {
    knots[k].bridged = knots[k].fix.time - knots[k - 1].fix.time <= longest;
    const std::size_t last = step_holding(samples, clock.imu_time(knots[k].fix.time));
    std::size_t i = step_holding(samples, clock.imu_time(knots[k - 1].fix.time));
    for (; knots[k].bridged && i <= last; ++i) {
      knots[k].bridged = samples[i + 1].time - samples[i].time <= longest_step;
    }
  }
}

/// The fixes' orientations, except for brief flips that the gyro does not share.
void attitudes_from_fixes(std::span<Knot> knots, const InertialPath& path,
                          const Mounting& mounting) {
  const auto relative = [&](const Knot& knot) {
    return path.at(mounting.clock.imu_time(knot.fix.time)).attitude;
  };
  const auto frame_of = [&](const Knot& knot) {
    return *knot.fix.orientation * (relative(knot) * mounting.imu_from_body).conjugate();
  };
  const auto posed =
      std::ranges::find_if(knots, [](auto& k) { return k.fix.orientation.has_value(); });
  Quaternion world_from_path = posed != knots.end() ? frame_of(*posed) : Quaternion::Identity();
  std::size_t accepted = 0;
  for (std::size_t k = 0; k < knots.size(); ++k) {
    if (knots[k].fix.orientation) {
      const Quaternion frame = frame_of(knots[k]);
      if (frame.angularDistance(world_from_path) < flip_angle || !knots[k].bridged ||
          knots[k].fix.time - knots[accepted].fix.time > longest_flip) {
        world_from_path = frame;
        accepted = k;
      }
    }
    knots[k].state.attitude = world_from_path * relative(knots[k]);
  }
}

/// Turns the inertial path into the world a few seconds at a time: gravity gives the tilt and
/// jerk the heading. Quiet stretches keep their neighbour's, so it works outwards from the busiest.
void attitudes_from_motion(std::span<Knot> knots, const InertialPath& path,
                           const Mounting& mounting) {
  constexpr double block_time = 2;  // s; holds a few movements, and little of the gyro's drift.
  constexpr double neighbour_weight = 0.02;  // Of the busiest block's jerk: it only breaks ties.
  const double start = knots.front().fix.time;
  const auto block_of = [start](double time) {
    return static_cast<int>((time - start) / block_time);
  };
  const int count = block_of(knots.back().fix.time) + 1;
  std::vector<Matrix3> jerks(count, Matrix3::Zero());
  std::vector<Matrix3> verticals(count, Matrix3::Zero());
  const std::vector<Fix> fixes = values_of(knots, &Knot::fix);
  for (const SeenMotion& seen : seen_motion(thin_fixes(fixes, jerk_spacing, -infinity, infinity))) {
    const double time = seen.stencil.middle();
    const FeltMotion felt = felt_motion(path, seen.stencil, mounting.clock.imu_time(time) - time);
    const Vector3 jerk = felt.jerk + felt.jerk_per_lever * mounting.lever_arm;
    const Vector3 force = felt.force + felt.force_per_lever * mounting.lever_arm;
    // The felt size, which no outlier inflates, with the seen direction.
    jerks[block_of(time)] += seen.jerk.normalized() * jerk.norm() * jerk.transpose();
    verticals[block_of(time)] +=
        (seen.acceleration - mounting.gravity).normalized() * force.normalized().transpose();
  }
  const auto size = [](const Matrix3& jerk) { return jerk.norm(); };
  const auto busiest = static_cast<int>(std::ranges::max_element(jerks, {}, size) - jerks.begin());
  const double scale = 1 / (jerks[busiest].norm() + 1e-300);
  std::vector<Matrix3> frames(count);
  const auto fit = [&](int block, const Matrix3& neighbour) {
    frames[block] =
        nearest_rotation(scale * jerks[block] + verticals[block] + neighbour_weight * neighbour);
  };
  fit(busiest, Matrix3::Identity());
  for (int block = busiest + 1; block < count; ++block) fit(block, frames[block - 1]);
  for (int block = busiest - 1; block >= 0; --block) fit(block, frames[block + 1]);
  for (Knot& knot : knots) {
    knot.state.attitude = Quaternion(frames[block_of(knot.fix.time)]) *
                          path.at(mounting.clock.imu_time(knot.fix.time)).attitude;
  }
}

void seed_run(std::span<Knot> knots, const std::vector<ImuSample>& samples,
              const Mounting& mounting, const Vector3& gyro_bias) {
  const InertialPath path(samples, mounting, mounting.clock.imu_time(knots.front().fix.time),
                          mounting.clock.imu_time(knots.back().fix.time), gyro_bias);
  (mounting.rotation_known ? attitudes_from_fixes : attitudes_from_motion)(knots, path, mounting);
  // Positions and velocities enter linearly, so any guess serves.
  for (Knot& knot : knots) {
    knot.state.position = knot.fix.position - knot.state.attitude * mounting.lever_arm;
    knot.state.gyro_bias = gyro_bias;
  }
}

}  // namespace

std::vector<Knot> seed_knots(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                             const Mounting& mounting, const Vector3& gyro_bias) {
  std::vector<Fix> covered = values_of(fixes, [&](const Fix& fix) { return mounting.to_si(fix); });
  std::erase_if(covered, [&](const Fix& fix) {
    const double time = mounting.clock.imu_time(fix.time);
    return !fix.position.allFinite() || time < samples.front().time - offset_slack ||
           time > samples.back().time + offset_slack;
  });
  std::vector<Knot> knots = values_of(covered, [](const Fix& fix) { return Knot{fix}; });
  const double longest = std::max(bridged_time, bridged_steps * inertial::median_step(covered));
  bridge_knots(knots, samples, mounting.clock, longest);
  for (std::size_t first = 0, k = 1; k <= knots.size(); ++k) {
    if (k < knots.size() && knots[k].fix.time - knots[k - 1].fix.time <= reseeding_gaps * longest)
      continue;
    seed_run(std::span(knots).subspan(first, k - first), samples, mounting, gyro_bias);
    first = k;
  }
  return knots;
}

}  // namespace rigscope::fusion
