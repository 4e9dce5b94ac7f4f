#include "rigscope/fusion/fit/knots.hpp"

#include <algorithm>
#include <cmath>

#include "rigscope/core/statistics.hpp"
#include "rigscope/fusion/align/clock_search.hpp"

namespace rigscope::fusion {
namespace {

/// Longer gaps between knots are not bridged by the IMU.
double longest_link(const std::vector<Knot>& knots) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < knots.size(); ++i) {
    steps.push_back(knots[i].fix.time - knots[i - 1].fix.time);
  }
  return std::max(2.0, 4 * median(std::move(steps)));
}

void link_knots(std::vector<Knot>& knots, const std::vector<ImuSample>& samples,
                const ClockRelation& clock) {
  const double longest = longest_link(knots);
  const double longest_step = std::max(0.025, 3.5 * typical_step(samples));
  for (std::size_t k = 1; k < knots.size(); ++k) {
    knots[k].linked = knots[k].fix.time - knots[k - 1].fix.time <= longest;
    const std::size_t last = step_holding(samples, clock.imu_time(knots[k].fix.time));
    std::size_t i = step_holding(samples, clock.imu_time(knots[k - 1].fix.time));
    for (; knots[k].linked && i <= last; ++i) {
      knots[k].linked = samples[i + 1].time - samples[i].time <= longest_step;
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
  const auto posed = std::find_if(knots.begin(), knots.end(),
                                  [](const Knot& knot) { return knot.fix.orientation; });
  Quaternion world_from_path = posed != knots.end() ? frame_of(*posed) : Quaternion::Identity();
  std::size_t accepted = 0;
  for (std::size_t k = 0; k < knots.size(); ++k) {
    if (knots[k].fix.orientation) {
      const Quaternion frame = frame_of(knots[k]);
      if (frame.angularDistance(world_from_path) < 0.3 || !knots[k].linked ||
          knots[k].fix.time - knots[accepted].fix.time > 1.5) {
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
  constexpr double block_time = 2;
  const double start = knots.front().fix.time;
  const auto block_of = [start](double time) {
    return static_cast<int>((time - start) / block_time);
  };
  const int count = block_of(knots.back().fix.time) + 1;
  std::vector<Matrix3> jerks(count, Matrix3::Zero());
  std::vector<Matrix3> verticals(count, Matrix3::Zero());
  std::vector<Fix> fixes;
  for (const Knot& knot : knots) fixes.push_back(knot.fix);
  for (const SeenMotion& seen : seen_motion(thin_fixes(fixes, 0.19, -infinity, infinity))) {
    const double time = seen.stencil.middle();
    const FeltMotion felt = felt_motion(path, seen.stencil, mounting.clock.imu_time(time) - time);
    const Vector3 jerk = felt.jerk + felt.jerk_per_lever * mounting.lever_arm;
    const Vector3 force = felt.force + felt.force_per_lever * mounting.lever_arm;
    // The felt size, which no outlier inflates, with the seen direction.
    jerks[block_of(time)] += seen.jerk.normalized() * jerk.norm() * jerk.transpose();
    verticals[block_of(time)] +=
        (seen.acceleration - mounting.gravity).normalized() * force.normalized().transpose();
  }
  const int busiest = static_cast<int>(
      std::max_element(jerks.begin(), jerks.end(),
                       [](const Matrix3& a, const Matrix3& b) { return a.norm() < b.norm(); }) -
      jerks.begin());
  const double scale = 1 / (jerks[busiest].norm() + 1e-300);
  std::vector<Matrix3> frames(count);
  const auto fit = [&](int block, const Matrix3& neighbour) {
    frames[block] = nearest_rotation(scale * jerks[block] + verticals[block] + 0.02 * neighbour);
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
  if (mounting.rotation_known) {
    attitudes_from_fixes(knots, path, mounting);
  } else {
    attitudes_from_motion(knots, path, mounting);
  }
  // Positions and velocities enter linearly, so any guess serves.
  for (Knot& knot : knots) {
    knot.state.position = knot.fix.position - knot.state.attitude * mounting.lever_arm;
    knot.state.gyro_bias = gyro_bias;
  }
}

}  // namespace

std::vector<Knot> seed_knots(const std::vector<ImuSample>& samples, const std::vector<Fix>& fixes,
                             const Mounting& mounting, const Vector3& gyro_bias) {
  std::vector<Knot> knots;
  for (const Fix& fix : fixes) {
    const double time = mounting.clock.imu_time(fix.time);
    // A little beyond the ends, since the offset is still to be refined.
    if (time < samples.front().time - 0.02 || time > samples.back().time + 0.02) continue;
    knots.push_back({mounting.to_si(fix)});
  }
  if (knots.size() < 2) return {};
  link_knots(knots, samples, mounting.clock);
  const double longest = longest_link(knots);
  for (std::size_t first = 0, k = 1; k <= knots.size(); ++k) {
    if (k < knots.size() && knots[k].fix.time - knots[k - 1].fix.time <= 3 * longest) continue;
    seed_run(std::span(knots).subspan(first, k - first), samples, mounting, gyro_bias);
    first = k;
  }
  return knots;
}

}  // namespace rigscope::fusion
